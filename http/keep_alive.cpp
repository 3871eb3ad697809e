#include "http/keep_alive.hpp"

#include <algorithm>

#include "http/fields.hpp"

namespace hc::http {
namespace {

/// For the response's way here, the next request's way back, and a server's coarse timer.
constexpr Duration kMarginBeforeClose = std::chrono::seconds(1);
/// Servers that announce nothing close after as little as one or two seconds.
constexpr Duration kSafeIdleTime = std::chrono::milliseconds(500);
constexpr std::uint64_t kLongestAnnouncedSeconds = 86400;

}  // namespace

void KeepAlive::note_response(std::string_view terms, Time now) {
  answered_ = now;
  for (const auto term : Members(terms)) {
    const auto equals = term.find('=');
    if (equals == std::string_view::npos) continue;
    const std::string_view name = trim(term.substr(0, equals));
    const auto number = parse_digits(trim(term.substr(equals + 1)));
    if (!number) continue;
    if (same_name(name, "timeout"))
      timeout_ = std::chrono::seconds(std::min(*number, kLongestAnnouncedSeconds));
    if (same_name(name, "max")) requests_left_ = std::min(requests_left_, *number);
  }
  // Some servers count `max` down, and others repeat the total, which includes this request.
  if (requests_left_ > 0) --requests_left_;
}

Time KeepAlive::announced_end() const {
  if (requests_left_ == 0) return answered_;
  return timeout_ ? answered_ + *timeout_ - std::min(kMarginBeforeClose, *timeout_ / 2) : Time::max();
}

Time KeepAlive::end() const { return std::min(announced_end(), opened_ + kGreatestAge); }

Time KeepAlive::end_for_unrepeatable() const {
  return timeout_ ? end() : std::min(end(), answered_ + kSafeIdleTime);
}

}  // namespace hc::http
