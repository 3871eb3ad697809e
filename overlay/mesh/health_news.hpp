#pragma once

#include <functional>
#include <map>
#include <string>

#include "base/time.hpp"
#include "overlay/mesh/link_state.hpp"

namespace hc::mesh {

/// Puts into an origin node's advert which of its sites are down. An advert lists every site, so news is
/// gathered for a short time, and the sites whose servers fail together share one advert.
class HealthNews {
 public:
  static constexpr Duration kPause = std::chrono::milliseconds(100);

  /// `clock` and `link_state` must outlive this object. `on_advertised` is called after each new advert.
  HealthNews(Clock& clock, LinkState& link_state, std::function<void()> on_advertised)
      : clock_(clock), link_state_(link_state), on_advertised_(std::move(on_advertised)) {}

  /// The advert follows from an alarm, at least kPause after the last advert of health.
  void note(std::string_view site, bool is_down);

 private:
  void advertise();

  Clock& clock_;
  LinkState& link_state_;
  std::function<void()> on_advertised_;
  /// Whether each site is down, for the sites that were noted since the last advert.
  std::map<std::string, bool, std::less<>> news_;
  Time next_advert_ = Time::min();
  Alarm due_{clock_, [this] { advertise(); }};
};

}  // namespace hc::mesh
