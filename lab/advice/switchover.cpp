#include "lab/advice/switchover.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "base/error.hpp"
#include "client/admin_client.hpp"
#include "client/edge_taps.hpp"

namespace hc::lab {
namespace {

/// Since a watch began.
struct LiveCounts {
  double requests = 0;
  double hits = 0;
  double bytes = 0;
  double hit_bytes = 0;
  double server_requests = 0;
  double hops = 0;
  double traffic = 0;
};

Figures figures_between(const LiveCounts& from, const LiveCounts& to) {
  const auto ratio = [&](double LiveCounts::* part, double LiveCounts::* whole = &LiveCounts::requests) {
    return (to.*part - from.*part) / std::max(to.*whole - from.*whole, 1.0);
  };
  return {{"requests", to.requests - from.requests},
          {"origin_load", ratio(&LiveCounts::server_requests)},
          {"hit_ratio", ratio(&LiveCounts::hits)},
          {"byte_hit_ratio", ratio(&LiveCounts::hit_bytes, &LiveCounts::bytes)},
          {"mean_hops", ratio(&LiveCounts::hops)},
          {"traffic", to.traffic - from.traffic}};
}

void require_all(const std::vector<status::Status>& nodes) {
  for (const status::Status& node : nodes) {
    if (!node.was_reached()) throw Error(fmt::format("{} is out of reach: {}", node.name, node.error));
  }
}

class LiveWatch {
 public:
  LiveWatch(const config::Testbed& testbed, const std::function<bool()>& is_interrupted)
      : testbed_(testbed), admin_(testbed), is_interrupted_(is_interrupted) {}

  /// The figures of all but the first `skipped` share of the requests; nothing if those are too few.
  std::optional<Figures> watch(std::uint64_t requests, Duration longest, double skipped) {
    constexpr double kFewestRequests = 100;
    constexpr int kSteps = 12;
    client::EdgeTaps taps(testbed_, 1);
    LiveCounts counts;
    std::vector<LiveCounts> marks{with_totals(counts)};
    const auto count = [&](const ee::NodeName& /*edge*/, const pages::Tapped& request) {
      ++counts.requests;
      counts.hits += request.is_hit ? 1 : 0;
      counts.bytes += static_cast<double>(request.size);
      counts.hit_bytes += request.is_hit ? static_cast<double>(request.size) : 0;
    };
    const auto goal = static_cast<double>(requests);
    const auto start = std::chrono::steady_clock::now();
    const Duration step = std::max<Duration>(longest / kSteps, std::chrono::seconds(1));
    for (auto marked = start; marks.back().requests < goal && marked < start + longest;) {
      taps.listen(count);
      if (is_interrupted_()) break;
      const double fresh = counts.requests - marks.back().requests;
      const auto now = std::chrono::steady_clock::now();
      if (fresh < goal / kSteps && now < marked + step) continue;
      if (fresh == 0) break;
      marks.push_back(with_totals(counts));
      marked = now;
    }
    taps.finish([](const ee::NodeName& /*edge*/, const pages::Tapped& /*request*/) {});
    if (is_interrupted_()) throw Error("the trial was interrupted");
    if (taps.lost() > 0) throw Error("the edges have more requests than can be counted");
    const auto from = std::ranges::find_if(marks.rbegin(), marks.rend(), [&](const LiveCounts& mark) {
      return mark.requests <= skipped * marks.back().requests;
    });
    if (marks.back().requests - from->requests < kFewestRequests) return std::nullopt;
    return figures_between(*from, marks.back());
  }

  /// From now on, a node without it fails the watch.
  std::optional<ee::Fingerprint> expected;

 private:
  LiveCounts with_totals(LiveCounts counts) const {
    const std::vector<status::Status> nodes = admin_.status();
    require_all(nodes);
    for (const status::Status& node : nodes) {
      if (expected && node.heuristic.fingerprint != *expected)
        throw Error(fmt::format("{} has been given another heuristic meanwhile", node.name));
      if (expected && node.heuristic.disabled)
        throw Error(
            fmt::format("{} has switched it off for its faults: {}", node.name, node.heuristic.last_fault));
      counts.server_requests += static_cast<double>(node.counters.at("server_requests"));
      counts.hops += static_cast<double>(node.measures.hops);
      counts.traffic += node.measures.traffic;
    }
    return counts;
  }

  const config::Testbed& testbed_;
  client::AdminClient admin_;
  const std::function<bool()>& is_interrupted_;
};

/// Somebody else's later load is not ours to undo.
void undo(const client::AdminClient& admin, const ee::Fingerprint& loaded) {
  const auto runs_it = [&](const status::Status& node) { return node.heuristic.fingerprint == loaded; };
  const std::vector<status::Status> nodes = admin.status();
  if (std::ranges::none_of(nodes, &status::Status::was_reached) || std::ranges::any_of(nodes, runs_it))
    admin.rollback();
}

}  // namespace

Switchover switch_over(const config::Testbed& testbed, const Advice& advice, Duration longest,
                       const std::function<bool()>& is_interrupted) {
  Switchover outcome{advice.goal.key() == "mean_latency_ms" ? Goal("mean_hops") : advice.goal};
  const Goal& goal = outcome.goal;
  const ee::CodePtr& code = advice.best().candidate.entrant.code;
  const client::AdminClient admin(testbed);
  LiveWatch live(testbed, is_interrupted);
  try {
    require_all(admin.status());
    if (const auto figures = live.watch(advice.whole.requests / 2, longest / 2, 0))
      outcome.before = goal.loss(*figures);
    const std::vector<status::Status> nodes = admin.load(code);
    outcome.was_loaded = true;
    require_all(nodes);
    live.expected = code->fingerprint();
    if (const auto figures = live.watch(advice.whole.requests, longest, 0.5))
      outcome.after = goal.loss(*figures);
    if (outcome.after > outcome.before.value_or(goal.loss(advice.current.result.figures)))
      outcome.failure = "it did worse than the old one";
  } catch (const Error& error) {
    outcome.failure = error.what();
  }
  try {
    if (outcome.was_loaded && !outcome.failure.empty()) undo(admin, code->fingerprint());
  } catch (const Error& error) {
    throw Error(fmt::format("{}, and then the rollback failed; run `hopcache rollback`: {}", outcome.failure,
                            error.what()));
  }
  return outcome;
}

}  // namespace hc::lab
