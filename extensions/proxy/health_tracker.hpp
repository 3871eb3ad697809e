#pragma once

#include <algorithm>
#include <atomic>
#include <cstdint>

#include "base/time.hpp"

namespace hc::proxy {

/// Judges one server by its answers and failures. Two failed requests in a row eject the server, and so do
/// two failed health checks. Only an answer, to a client or a check, readmits it. Every function but
/// `is_clean` must be called under one lock.
class HealthTracker {
 public:
  bool is_up() const { return std::max(failed_requests_.load(), failed_checks_) < kFailuresToEject; }
  /// True if a good answer would change nothing, and so need not be noted.
  bool is_clean() const { return failed_requests_ == 0 && errors_in_a_row_ == 0 && !is_doubted_; }
  /// Whether a server without health checks should be asked something, to see whether it answers.
  bool needs_trial(Time now) const { return is_up() ? is_doubted_.load() : now >= rests_until_; }
  /// How many requests the server has got wrong in this second. They count as still in flight, or else a
  /// server that fails quickly would look the least busy.
  std::uint64_t recent_errors(Time now) const { return second_of(now) == errors_second_ ? errors_ : 0; }

  void note_answer() {
    failed_requests_ = errors_in_a_row_ = ejections_ = 0;
    is_doubted_ = false;
  }
  /// For an error that is more likely the request's than the server's. Only a run of them counts as failures.
  void note_error(Time now) { ++errors_in_a_row_ > kErrorsForgiven ? note_failure(now) : count_error(now); }
  void note_failure(Time now) {
    count_error(now);
    if (++failed_requests_ != kFailuresToEject) return;
    // A server that passes its checks and fails its requests stays out for longer each time.
    rests_until_ = now + std::chrono::seconds((1U << ejections_) - 1);
    ejections_ = std::min(ejections_ + 1, kMostDoublings);
  }
  /// A client has given up waiting for the server, which calls for a trial.
  void doubt() { is_doubted_ = true; }

  /// A readmitted server is ejected again by its first failure, until it has answered a client.
  void note_good_check(Time now) {
    failed_checks_ = 0;
    is_doubted_ = false;
    if (now >= rests_until_) failed_requests_ = std::min(failed_requests_.load(), kFailuresToEject - 1);
  }
  void note_failed_check() { ++failed_checks_; }
  void forget_checks() { failed_checks_ = 0; }

 private:
  static constexpr unsigned kFailuresToEject = 2;
  static constexpr unsigned kErrorsForgiven = 3;
  static constexpr unsigned kMostDoublings = 5;

  static std::int64_t second_of(Time time) { return time.time_since_epoch() / std::chrono::seconds(1); }
  void count_error(Time now) {
    errors_ = recent_errors(now) + 1;
    errors_second_ = second_of(now);
  }

  /// These three count failures in a row.
  std::atomic<unsigned> failed_requests_ = 0;
  unsigned failed_checks_ = 0;
  std::atomic<unsigned> errors_in_a_row_ = 0;
  std::atomic<bool> is_doubted_ = false;
  /// How often the server has been ejected since it last answered a client, up to kMostDoublings.
  unsigned ejections_ = 0;
  /// No check readmits a server that has failed its requests before this time.
  Time rests_until_;
  std::uint64_t errors_ = 0;
  std::int64_t errors_second_ = 0;
};

}  // namespace hc::proxy
