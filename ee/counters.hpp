#pragma once

#include <sys/single_threaded.h>

#include <array>
#include <atomic>
#include <cstdint>
#include <functional>
#include <string_view>

#include "base/time.hpp"

// Every event that a node counts, with the level at which it is logged. `status --json` uses these names.
// clang-format off
#define HOPCACHE_COUNTERS(X)                                                                        \
  X(requests, debug) X(hits, debug) X(server_requests, debug) X(renewals, debug)                    \
  X(responses_received, debug)                                                                      \
  X(collapsed, debug) X(released_unshareable, debug) X(released_other_variant, debug)               \
  X(released_timeout, warning) X(stale_served, debug) X(readers_resumed, debug)                     \
  X(stored, debug) X(evicted, debug) X(dropped, debug) X(invalidated, debug)                        \
  X(not_stored_method, debug) X(not_stored_status, debug) X(not_stored_no_store, debug)             \
  X(not_stored_private, debug) X(not_stored_authorization, debug) X(not_stored_vary, debug)         \
  X(not_stored_never_reusable, debug) X(not_stored_too_large, debug)                                \
  X(pushes_sent, debug) X(pushes_received, debug) X(pushes_off_route, debug)                        \
  X(failed_no_site, warning) X(failed_no_route, warning) X(failed_link_lost, warning)               \
  X(failed_overloaded, warning) X(failed_server, warning) X(failed_fell_behind, warning)            \
  X(budget_spent, warning) X(capsules_unroutable, warning) X(capsules_duplicate, debug)             \
  X(capsules_refused, warning) X(capsules_parked, debug) X(parking_full, warning)                   \
  X(program_not_active, warning) X(code_fetched, info) X(code_unavailable, warning)                 \
  X(code_mismatch, warning) X(code_rejected, warning) X(hook_faults, warning)                       \
  X(programs_disabled, error) X(program_messages, info) X(extension_failures, error)                \
  X(frames_malformed, warning) X(frames_oversized, warning) X(frames_unknown, warning)              \
  X(links_refused, warning) X(links_lost, warning) X(links_overrun, warning)                        \
  X(adverts_refused, warning) X(admin_refused, warning) X(accept_failures, warning)                 \
  X(client_errors, debug) X(client_timeouts, debug) X(server_retries, debug)                        \
  X(access_log_failures, error)                                                                     \
  X(purges, debug) X(purges_missed, warning) X(purged, debug) X(not_stored_purged, debug)           \
  X(notices_sent, debug) X(polls, debug) X(subscriptions_lapsed, debug) X(passed_overloaded, debug) \
  X(offers_sent, debug) X(offers_refused, debug) X(detours, debug) X(detours_failed, debug)         \
  X(sibling_hits, debug) X(false_hits, debug) X(requests_retried, debug)                            \
  X(signatures_refused, warning) X(replays_refused, warning) X(certificates_refused, warning)       \
  X(protocol_mismatches, error) X(state_failures, error) X(features_lacking, error)                 \
  X(not_stored_cookie, debug) X(not_stored_memory, debug) X(variants_evicted, debug)                \
  X(renewals_mismatched, debug) X(fills, debug) X(fills_abandoned, debug) X(clients_gone, debug)    \
  X(dns_failures, warning) X(log_lines_dropped, debug) X(access_log_lines_dropped, warning)        \
  X(program_notes, warning) X(prefetches, debug) X(prefetches_refused, debug)                       \
  X(bodies_unreadable, error) X(failed_rules, warning) X(rules_answers, debug)                     \
  X(not_stored_passed, debug) X(servers_ejected, warning) X(origins_retried, debug)                      \
  X(purges_refused, warning) X(reloads, debug) X(reloads_refused, error)                           \
  X(disk_hits, debug) X(disk_errors, error) X(disk_records_damaged, warning)                        \
  X(disk_writes_deferred, debug) X(not_stored_disk_budget, debug) X(restored, debug)                \
  X(slice_requests, debug) X(slices_mismatched, warning)                                            \
  X(http2_connections, debug) X(http2_errors, warning) X(compressed, debug)                      \
  X(recorded_lines_dropped, debug) X(secrets_refused, warning) X(names_refused, warning) \
  X(restarts_failed, error) X(forwards, debug) X(forwards_looped, debug) X(forwards_failed, debug)    \
  X(deliveries_unheard, debug) X(capsules_lost, debug)
// clang-format on

namespace hc::ee {

enum class Level : std::uint8_t { debug, info, warning, error };

#define HOPCACHE_NAME(name, level) name,
enum class Counter : std::uint8_t { HOPCACHE_COUNTERS(HOPCACHE_NAME) };
#undef HOPCACHE_NAME

#define HOPCACHE_NAME(name, level) std::string_view(#name),
inline constexpr std::array kCounterNames{HOPCACHE_COUNTERS(HOPCACHE_NAME)};
#undef HOPCACHE_NAME

#define HOPCACHE_LEVEL(name, level) Level::level,
inline constexpr std::array kCounterLevels{HOPCACHE_COUNTERS(HOPCACHE_LEVEL)};
#undef HOPCACHE_LEVEL

/// A node's counters and its log. Any thread may count, report and log.
class Counters {
 public:
  /// Gets the log's lines, which are safe to print.
  using Sink = std::function<void(Level, std::string_view)>;

  Counters(const Clock& clock, Sink sink, Level least = Level::info)
      : clock_(clock), sink_(std::move(sink)), least_(least) {}

  void count(Counter counter, std::uint64_t times = 1) {
    std::atomic<std::uint64_t>& count = slot(counter).count;
    if (__libc_single_threaded == 0) {
      count.fetch_add(times, std::memory_order_relaxed);
    } else {
      count.store(count.load(std::memory_order_relaxed) + times, std::memory_order_relaxed);
    }
  }
  /// Counts, and logs up to ten lines a second for each counter.
  void report(Counter counter, std::string_view detail) {
    count(counter);
    if (kCounterLevels.at(static_cast<std::size_t>(counter)) >= least_) log_sparingly(counter, detail);
    if (follows(detail)) watcher_->on_event(counter);
  }
  /// Logs what a program has printed.
  void print(std::string_view program, std::string_view text);

  /// In an experiment: takes all that programs print, and all that happens to one page.
  class Watcher {
   public:
    virtual void on_print(std::string_view text) = 0;
    virtual void on_event(Counter counter) = 0;
    /// An event that is worth a warning or more, whatever it is about.
    virtual void on_trouble(Counter counter, std::string_view detail) = 0;
    virtual void on_hook(std::string_view account) = 0;

   protected:
    ~Watcher() = default;
  };
  /// The watcher and the key must outlive the counters. With an empty key, no page is followed.
  void watch(Watcher& watcher, std::string_view key) {
    watcher_ = &watcher;
    followed_ = key;
  }
  bool follows(std::string_view key) const { return !followed_.empty() && key == followed_; }
  Watcher* watcher() const { return watcher_; }

  void log(Level level, std::string_view message) const;

  std::uint64_t operator[](Counter counter) const {
    return slots_.at(static_cast<std::size_t>(counter)).count.load(std::memory_order_relaxed);
  }

 private:
  struct Slot {
    std::atomic<std::uint64_t> count;
    std::atomic<std::uint32_t> second;
    std::atomic<std::uint32_t> lines;
  };
  void log_sparingly(Counter counter, std::string_view detail);
  Slot& slot(Counter counter) { return slots_.at(static_cast<std::size_t>(counter)); }

  const Clock& clock_;
  Sink sink_;
  Level least_;
  std::string_view followed_;
  Watcher* watcher_ = nullptr;
  std::array<Slot, kCounterNames.size()> slots_{};
};

}  // namespace hc::ee
