#include "capsules/coherence/page_rates.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/hash.hpp"
#include "http/date.hpp"

namespace hc::capsules {
namespace {

/// The thesis's sizes, in bytes.
constexpr double kHeader = 290;
constexpr double kInvalidation = 60;

constexpr double kFewestAges = 8;
constexpr double kFewestIntervals = 4;
/// After so many validations, what was learnt as a subscriber is out of date.
constexpr std::uint32_t kAgesThatOutweigh = 128;
/// Counts are halved when they reach this.
constexpr double kMemory = 1024;

}  // namespace

ee::Interest cheapest_interest(double requests_per_update, bool is_periodic, double size) {
  const double x = requests_per_update;
  const double asked = is_periodic ? -std::expm1(-x) : x / (1 + x);
  const double validation = asked * size + x * kHeader;
  const double invalidation = asked * (size + kHeader) + kInvalidation;
  if (validation <= std::min(invalidation, size)) return ee::Interest::none;
  return invalidation <= size ? ee::Interest::invalidations : ee::Interest::versions;
}

void PageRates::Moments::add(Duration duration) {
  if (count >= kMemory) *this = {count / 2, sum / 2, squares / 2};
  const double seconds = std::max(to_seconds(duration), 0.0);
  *this = {count + 1, sum + seconds, squares + seconds * seconds};
}

void PageRates::note_requests(Time now, std::uint64_t count) {
  if (requests_ >= kMemory) {
    requests_ /= 2;
    counted_since_ += (now - counted_since_) / 2;
  }
  requests_ += static_cast<double>(count);
  if (!last_notice_ || !std::exchange(is_waiting_, false)) return;
  waited_ += to_seconds(now - *last_notice_);
  ++waits_ended_;
}

void PageRates::note_response(Time now, const http::Response& response, Time born, bool is_validating) {
  if (response.length) size_ = static_cast<double>(*response.length);
  const auto modified = http::date_field(response.fields, "Last-Modified");
  const auto date = http::date_field(response.fields, "Date");
  const std::uint64_t version = quick_hash(response.fields.find("ETag").value_or(""));
  if (modified && date) {
    changed_ = born - (*date - *modified);
  } else if (version != version_) {
    changed_ = version_ == 0 ? now : seen_ + (now - seen_) / 2;
  }
  version_ = version;
  seen_ = now;
  if (!is_validating) return;
  ages_.add(now - changed_);
  if (++ages_since_notice_ == kAgesThatOutweigh) intervals_ = {};
}

void PageRates::note_change(Time now) {
  if (last_notice_) {
    if (intervals_.count >= kMemory) {
      waited_ /= 2;
      waits_ended_ /= 2;
    }
    intervals_.add(now - *last_notice_);
    if (is_waiting_) waited_ += to_seconds(now - *last_notice_);
  }
  last_notice_ = now;
  is_waiting_ = true;
  ages_since_notice_ = 0;
}

ee::Interest PageRates::best(Time now, bool subscribed_below) const {
  double period = 0;
  bool is_periodic = false;
  if (intervals_.count >= kFewestIntervals) {
    is_periodic = intervals_.spread() < 0.25;
    period = intervals_.mean();
  } else if (ages_.count >= kFewestAges) {
    // A request finds a periodic page half a period old, on average, and a random one a whole period.
    is_periodic = ages_.spread() < 0.6;
    period = ages_.mean() * (is_periodic ? 2 : 1);
  } else {
    return ee::Interest::none;
  }
  constexpr double kInstant = 1e-3;
  double rate = requests_ / std::max(to_seconds(now - counted_since_), kInstant);
  if (subscribed_below) rate = std::max(rate, waits_ended_ / std::max(waited_, kInstant));
  return cheapest_interest(rate * period, is_periodic, size_);
}

}  // namespace hc::capsules
