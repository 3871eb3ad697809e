#include "ee/capsule.hpp"

#include <array>

namespace hc::ee {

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
