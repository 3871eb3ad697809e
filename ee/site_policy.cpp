#include "ee/site_policy.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "base/error.hpp"
#include "base/quantity.hpp"

namespace hc::ee {

void SitePolicy::set(std::string_view name, std::string_view text) {
  if (name == "consistency") {
    constexpr std::array<std::string_view, 5> kNames{"http", "validate", "invalidate", "replicate",
                                                     "adaptive"};
    const auto* found = std::ranges::find(kNames, text);
    if (found == kNames.end())
      throw Error(fmt::format("'{}' is not one of {}", text, fmt::join(kNames, ", ")));
    consistency = static_cast<Consistency>(found - kNames.begin());
    return;
  }
  const Duration value = parse_duration(text);
  if (value < std::chrono::milliseconds(100) || value > std::chrono::hours(24))
    throw Error(fmt::format("'{}' is not from 100ms to 24h", text));
  (name == "lease" ? lease : poll) = value;
}

void SitePolicy::set_if_of_use(std::string_view name, std::string_view text) {
  set(name, text);
  if (name != "consistency" && consistency < Consistency::invalidate)
    throw Error(fmt::format("{} needs consistency to be invalidate, replicate or adaptive", name));
}

}  // namespace hc::ee
