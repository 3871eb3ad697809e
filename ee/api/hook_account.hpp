// A call of a hook in words, for `hopcache sim --follow`.
#pragma once

#include <span>
#include <string>

#include "ee/api/effects.hpp"

namespace hc::ee {

/// Such as "on_data from r1: store, put 3".
std::string account_of(const Event& event, const Verdict& verdict, std::span<const Action> actions);

}  // namespace hc::ee
