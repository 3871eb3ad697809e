#pragma once

#include <string>
#include <vector>

#include "lab/advice/switchover.hpp"

namespace hc::cli {

/// The advice as lines for people. `testbed` is the path to show in the command that would apply it.
std::vector<std::string> advice_lines(const lab::Advice& advice, const std::vector<std::string>& target);
std::vector<std::string> switchover_lines(const lab::Advice& advice, const lab::Switchover& outcome);

}  // namespace hc::cli
