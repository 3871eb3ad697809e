#pragma once

#include <cstdint>
#include <string_view>

namespace hc::lab {

/// Stands for an object's name. Among 200 million names, two have the same hash once in 10^12 traces.
struct NameHash {
  std::uint64_t low = 0;
  std::uint32_t high = 0;

  bool operator==(const NameHash&) const = default;
};

NameHash hash_name(std::string_view name);

}  // namespace hc::lab
