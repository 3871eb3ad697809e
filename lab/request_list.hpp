#pragma once

#include <functional>
#include <string>
#include <utility>
#include <vector>

#include "lab/run_meter.hpp"

namespace hc::lab {

/// What has become of one request.
struct Fate {
  Answer answer = Answer::failed;
  Duration latency{};
  /// These two are for a request that has not failed: the node that answered, and the links from there.
  std::string_view answered_by{};
  std::uint32_t hops = 0;
};

/// Lists the requests of one run after another as CSV, each when it is answered. It is for one thread.
class RequestList {
 public:
  /// The names and values of what tells runs with one label apart. All runs must have the same names.
  using Circumstances = std::vector<std::pair<std::string, std::string>>;

  /// `write` may throw, and only `flush` calls it.
  explicit RequestList(std::function<void(std::string_view)> write) : write_(std::move(write)) {}

  void begin_run(std::string_view label, const Circumstances& circumstances = {});
  /// The run starts again, and will repeat the requests so far exactly.
  void restart_run() { listed_ = std::exchange(seen_, 0); }
  /// Leaves out the warm-up, as every figure does.
  void add(const Experiment& experiment, const Demand& demand, const Fate& fate);
  /// Call it after each request is made, and at the end of a run.
  void flush() { write_(std::exchange(rows_, {})); }

 private:
  std::function<void(std::string_view)> write_;
  std::string rows_;
  /// The cells with which each row of this run starts and ends. The first is empty before any run.
  std::string first_cell_;
  std::string last_cells_;
  std::uint64_t seen_ = 0;
  /// How many requests an earlier start of this run has listed.
  std::uint64_t listed_ = 0;
};

}  // namespace hc::lab
