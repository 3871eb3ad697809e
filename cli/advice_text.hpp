#pragma once

#include <string>
#include <vector>

#include "lab/advice/switchover.hpp"

namespace hc::cli {

/// Lines for people. `testbed` goes in the command that they give.
std::vector<std::string> advice_lines(const lab::Advice& advice, const std::string& testbed);
std::vector<std::string> switchover_lines(const lab::Advice& advice, const lab::Switchover& outcome);

}  // namespace hc::cli
