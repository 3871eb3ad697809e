// The figures of one run, gathered the same way from simulated and from live nodes.
#pragma once

#include <functional>
#include <map>
#include <string>
#include <vector>

#include "lab/experiment.hpp"
#include "overlay/mesh/measures.hpp"

namespace hc::lab {

/// By name, in the order in which they are shown.
using Figures = std::vector<std::pair<std::string, double>>;

struct Cooperation {
  std::uint64_t sibling_hits = 0;
  std::uint64_t false_hits = 0;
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
  /// What it holds now.
  std::uint64_t objects = 0;
  ByteCount bytes = 0;

  NodeTotals& operator+=(const NodeTotals& more);
};

/// By place in the Network.
struct Totals {
  std::vector<NodeTotals> nodes;
  std::vector<ByteCount> link_bytes;
};

struct RunResult {
  std::string heuristic;
  std::string eviction;
  Figures figures;
  std::vector<Figures> timeline;
  /// Less the warm-up.
  Totals totals;
  std::vector<std::string> notes;
  /// A program was switched off for its faults, so the figures are not its own.
  bool is_invalid = false;
  bool was_walked = false;
};

enum class Answer : std::uint8_t { cache_hit, origin_hit, collapsed, failed };

class Recorder {
 public:
  /// `read_totals` is called at the end of the warm-up, at each step of the timeline, and at the end.
  Recorder(const Experiment& experiment, std::function<Totals()> read_totals);

  /// For nodes that have run before. The faults of a warm-up count, since they can disable a heuristic.
  void leave_out_earlier_faults();
  /// The next time at which `mark` is due, before any request of that time; Duration::max() if none is.
  Duration next_mark() const;
  void mark();
  /// Right before a request is made, and after the marks that are due by its time.
  void begin(const Demand& demand) {
    if (demand.counts && marks_.empty()) mark();
  }
  /// Right after the last request is made, since copies are paid for until then.
  void mark_last_request();

  /// `outdated` says that the page had changed by the time of the request.
  void record(const Demand& demand, Answer answer, Duration latency, bool outdated = false);
  RunResult finish();

 private:
  struct Counts {
    std::array<std::uint64_t, 4> answers{};
    double bytes = 0;
    double hit_bytes = 0;
    double latency = 0;
    double miss_time = 0;
  };
  struct Bucket {
    std::uint64_t count = 0;
    Duration longest{};
  };

  static Figures figures_of(const Counts& counts, const NodeTotals& before, const NodeTotals& after);
  void extend_sample(Figures& figures) const;
  Duration start_of(std::size_t step) const;
  double percentile_ms(double share) const;

  const Experiment& experiment_;
  std::function<Totals()> read_totals_;
  Totals baseline_;
  /// The sum over the nodes at the start of each step.
  std::vector<NodeTotals> marks_;
  double holding_cost_ = 0;
  std::uint64_t stale_reads_ = 0;
  NodeTotals at_start_;
  Counts all_;
  /// Of a sample's busiest page.
  Counts busiest_;
  std::vector<Counts> steps_;
  std::vector<Duration> starts_;
  /// Latencies that agree to a thousandth share a bucket.
  boost::unordered_flat_map<std::uint32_t, Bucket> latencies_;
};

}  // namespace hc::lab
