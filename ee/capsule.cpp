#include "ee/capsule.hpp"

#include <algorithm>
#include <array>

namespace hc::ee {

bool Deployment::is_valid() const {
  return !history.empty() && history.size() <= kMostHistory &&
         std::ranges::all_of(
             history, [](const auto& sites) { return sites.contains("") && sites.size() <= kMostSites; });
}

std::string rules_slot(std::string_view site, std::uint64_t choice) {
  return std::string("rules/").append(site).append("/").append(std::to_string(choice));
}

unsigned status_for(Failure failure) {
  switch (failure) {
    case Failure::overloaded:
      return 503;
    case Failure::server_timeout:
    case Failure::not_cached:
    case Failure::cannot_revalidate:
      return 504;
    default:
      return 502;
  }
}

std::string_view name_of(Outcome outcome) {
  switch (outcome) {
    case Outcome::hit:
      return "hit";
    case Outcome::stale_hit:
      return "stale";
    case Outcome::revalidated:
      return "revalidated";
    case Outcome::stale_on_error:
      return "stale-on-error";
    case Outcome::fetched:
      break;
  }
  return "miss";
}

std::string_view name_of(Forwarded reason) {
  constexpr std::array<std::string_view, 5> kNames{"miss", "stale", "request", "method", "bypass"};
  return kNames.at(static_cast<std::size_t>(reason));
}

}  // namespace hc::ee
