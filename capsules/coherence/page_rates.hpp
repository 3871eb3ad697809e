// SPREAD's choice between validation, invalidation and replication: Rodriguez, "Scalable Content Distribution
// in the Internet", section 5.4.
#pragma once

#include <optional>

#include "ee/control.hpp"
#include "http/message.hpp"

namespace hc::capsules {

/// The interest that takes the fewest bytes on a link, for a page of this size with so many requests per
/// update.
ee::Interest cheapest_interest(double requests_per_update, bool is_periodic, double size);

/// Estimates how often one page is asked for at one node, and how often the page changes. Old observations
/// fade.
class PageRates {
 public:
  explicit PageRates(Time now) : counted_since_(now) {}

  void note_requests(Time now, std::uint64_t count);
  /// A current response, whose age was zero at `born`. Only the ages that validation sees are a fair sample.
  void note_response(Time now, const http::Response& response, Time born, bool is_validating);
  /// For a subscriber, which hears of every change.
  void note_change(Time now);
  void note_unsubscribed() { last_notice_.reset(); }

  /// The cheapest interest, or none while there are too few observations. A subscriber below asks at most
  /// once for each update, so with `subscribed_below` the rate is also judged from how soon a request follows
  /// a notice.
  ee::Interest best(Time now, bool subscribed_below) const;

 private:
  /// The count, sum and sum of squares of some durations in seconds, the older ones fading.
  struct Moments {
    double count = 0;
    double sum = 0;
    double squares = 0;

    void add(Duration duration);
    double mean() const { return sum / count; }
    /// The variance over the square of the mean: 0 for equal durations, 1/3 for uniform, 1 for exponential.
    double spread() const { return sum > 0 ? squares * count / (sum * sum) - 1 : 0; }
  };

  double requests_ = 0;
  Time counted_since_;
  double size_ = 0;

  /// The time since the page changed, at each validation.
  Moments ages_;
  std::uint32_t ages_since_notice_ = 0;
  /// For a page without Last-Modified: its ETag's hash, when that was last seen, and when the page seems to
  /// have changed.
  std::uint64_t version_ = 0;
  Time seen_;
  Time changed_;

  /// The times between notices.
  Moments intervals_;
  std::optional<Time> last_notice_;
  /// The waits from a notice to the next request, and how many of them a request ended.
  double waited_ = 0;
  double waits_ended_ = 0;
  bool is_waiting_ = false;
};

}  // namespace hc::capsules
