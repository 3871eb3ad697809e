// The figures of one run, gathered the same way from simulated and from live nodes.
#pragma once

#include <functional>
#include <map>
#include <string>
#include <vector>

#include "ee/observations.hpp"
#include "lab/experiment.hpp"
#include "overlay/mesh/measures.hpp"

namespace hc::lab {

/// The name and value of each figure, in the order in which figures are shown.
using Figures = std::vector<std::pair<std::string, double>>;

/// What starts the name of a figure that a program has observed.
inline constexpr std::string_view kObservedPrefix = "observed.";

struct Cooperation {
  std::uint64_t sibling_hits = 0;
  std::uint64_t false_hits = 0;
  std::uint64_t forwards_looped = 0;
  std::uint64_t forwards_failed = 0;
  std::uint64_t budgets_spent = 0;
  /// These two are known only in a simulation.
  std::uint64_t deliveries = 0;
  ByteCount satellite_bytes = 0;
};

/// What one node has done since it started.
struct NodeTotals {
  std::uint64_t requests = 0;
  std::uint64_t hits = 0;
  std::uint64_t server_requests = 0;
  mesh::Measures measures;
  Cooperation cooperation;
  std::uint64_t faults = 0;
  std::uint64_t programs_disabled = 0;
  /// What the node's cache holds.
  std::uint64_t objects = 0;
  ByteCount bytes = 0;

  NodeTotals& operator+=(const NodeTotals& more);
};

/// What every node and link has done, by its place in the Network.
struct Totals {
  std::vector<NodeTotals> nodes;
  std::vector<ByteCount> link_bytes;
  ee::Distributions observed{};
};

struct RunResult {
  std::string heuristic;
  std::string eviction;
  Figures figures;
  std::vector<Figures> timeline;
  /// At the end of the run. The nodes' requests and hits, the links' bytes and what was observed leave out
  /// the warm-up.
  Totals totals;
  std::vector<std::string> notes;
  /// A program was switched off for its faults, so the figures do not show what the program would do.
  bool is_invalid = false;
  bool was_walked = false;
  bool was_looped = false;
  /// As Distribution::percentiles.
  std::vector<double> latency_percentiles_ms{};
};

enum class Answer : std::uint8_t { cache_hit, origin_hit, collapsed, failed };

/// Turns the answers of one run, and the nodes' totals, into a RunResult. A mark is a reading of the totals
/// at the start of a step of the timeline; the first ends the warm-up. The experiment must outlive the meter.
class RunMeter {
 public:
  /// `read_totals` is called at the end of the warm-up, at each step of the timeline, and at the end.
  RunMeter(const Experiment& experiment, std::function<Totals()> read_totals);

  /// Call it first if the nodes have run before. The faults of a warm-up still count, since they can disable
  /// a heuristic.
  void leave_out_earlier_faults();
  /// The next time at which `mark` is due, before any request of that time; Duration::max() if none is.
  Duration next_mark() const;
  void mark();
  /// Call it right before a request is made, and after the marks that are due by its time.
  void begin(const Demand& demand) {
    if (demand.counts && marks_.empty()) mark();
  }
  /// Call it right after the last request is made, since copies are paid for until then.
  void mark_last_request();

  /// `outdated` says that the page had changed by the time of the request.
  void count_answer(const Demand& demand, Answer answer, Duration latency, bool outdated = false);
  /// For answers that took no time, to requests that count, have come since the latest mark, and were not
  /// for Sample::busiest.
  void count_instant_answers(Answer answer, std::uint64_t count, ByteCount bytes);
  /// Call it once, last.
  RunResult finish();

 private:
  struct Counts {
    std::array<std::uint64_t, 4> answers{};
    double bytes = 0;
    double hit_bytes = 0;
    double latency = 0;
    double miss_time = 0;
  };
  /// What a mark keeps of the numbers that have been observed under one name.
  struct Sum {
    std::int64_t count = 0;
    double sum = 0;
  };

  static Figures figures_of(const Counts& counts, const NodeTotals& before, const NodeTotals& after);
  void extend_sample(Figures& figures) const;
  Duration start_of(std::size_t step) const;
  void keep_mark(const Totals& totals);
  void add_observed_means(Figures& figures, std::size_t step) const;

  const Experiment& experiment_;
  std::function<Totals()> read_totals_;
  /// The totals at the end of the warm-up.
  Totals baseline_;
  /// The sum over the nodes at the start of each step.
  std::vector<NodeTotals> marks_;
  std::vector<std::map<std::string, Sum>> observed_marks_;
  double holding_cost_ = 0;
  std::uint64_t stale_reads_ = 0;
  NodeTotals at_start_;
  Counts all_;
  /// The answers for Sample::busiest.
  Counts busiest_;
  std::vector<Counts> steps_;
  std::vector<Duration> starts_;
  /// In microseconds.
  Distribution latencies_;
};

}  // namespace hc::lab
