#include "ee/observations.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cctype>
#include <cmath>

#include "base/error.hpp"
#include "base/text.hpp"

namespace hc::ee {

void Observations::admit(std::string_view name, double value) {
  constexpr std::size_t kLongestName = 64;
  const bool is_in_range = std::abs(value) <= Distribution::kLargest;
  if (!is_in_range) {
    throw Error(fmt::format("{} cannot be observed; give a number from {:g} to {:g}", value,
                            -Distribution::kLargest, Distribution::kLargest));
  }
  if (by_name_.contains(name)) return;
  const auto is_allowed = [](unsigned char c) { return std::isalnum(c) != 0 || c == '_'; };
  if (name.empty() || name.size() > kLongestName || !std::ranges::all_of(name, is_allowed) ||
      std::isdigit(name.front()) != 0) {
    throw Error(
        fmt::format("'{}' cannot be observed; a name has up to {} letters, digits and '_', and does not "
                    "start with a digit",
                    printable(name.substr(0, kLongestName + 1)), kLongestName));
  }
  if (by_name_.size() == kMostNames)
    throw Error(fmt::format("'{}' cannot be observed, since there are {} names already", name, kMostNames));
  by_name_.emplace(name, empty_);
}

void Observations::clear() {
  for (auto& [name, numbers] : by_name_) numbers.clear();
}

}  // namespace hc::ee
