#pragma once

#include <array>
#include <string_view>

#include "ee/program.hpp"

namespace hc::ee {

/// The hooks' names in Lua, in the order of Hook.
inline constexpr std::array<std::string_view, 9> kHookNames{"on_request", "on_hit",     "on_data",
                                                            "on_push",    "on_store",   "on_evict",
                                                            "on_full",    "on_holding", "on_timer"};

inline std::string_view name_of(Hook hook) {
  return hook == Hook::capsule ? "a capsule's function" : kHookNames.at(static_cast<std::size_t>(hook));
}

}  // namespace hc::ee
