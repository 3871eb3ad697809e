#include "lab/run_meter.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace hc::lab {
namespace {

NodeTotals sum_of(const Totals& totals) {
  NodeTotals sum;
  for (const NodeTotals& node : totals.nodes) sum += node;
  return sum;
}

/// A live node that restarts counts from zero again.
template <class Number>
Number since(Number before, Number after) {
  return after - std::min(before, after);
}

double ratio(double part, double whole) { return whole > 0 ? part / whole : 0; }

}  // namespace

NodeTotals& NodeTotals::operator+=(const NodeTotals& more) {
  requests += more.requests;
  hits += more.hits;
  server_requests += more.server_requests;
  measures.hops += more.measures.hops;
  measures.traffic += more.measures.traffic;
  measures.delivery_cost += more.measures.delivery_cost;
  measures.holding_cost += more.measures.holding_cost;
  cooperation.sibling_hits += more.cooperation.sibling_hits;
  cooperation.false_hits += more.cooperation.false_hits;
  cooperation.forwards_looped += more.cooperation.forwards_looped;
  cooperation.forwards_failed += more.cooperation.forwards_failed;
  cooperation.budgets_spent += more.cooperation.budgets_spent;
  cooperation.deliveries += more.cooperation.deliveries;
  cooperation.satellite_bytes += more.cooperation.satellite_bytes;
  faults += more.faults;
  programs_disabled += more.programs_disabled;
  objects += more.objects;
  bytes += more.bytes;
  return *this;
}

RunMeter::RunMeter(const Experiment& experiment, std::function<Totals()> read_totals)
    : experiment_(experiment),
      read_totals_(std::move(read_totals)),
      steps_(experiment.end > experiment.warm_up ? experiment.timeline_steps : 1) {
  for (std::size_t step = 0; step < steps_.size(); ++step) starts_.push_back(start_of(step));
}

void RunMeter::leave_out_earlier_faults() { at_start_ = sum_of(read_totals_()); }

Duration RunMeter::start_of(std::size_t step) const {
  const double share = static_cast<double>(step) / static_cast<double>(steps_.size());
  return experiment_.warm_up + std::chrono::floor<Duration>((experiment_.end - experiment_.warm_up) * share);
}

Duration RunMeter::next_mark() const {
  if (marks_.empty() && experiment_.warm_up_requests > 0) return Duration::max();  // `begin` makes it
  return marks_.size() < steps_.size() ? starts_[marks_.size()] : Duration::max();
}

void RunMeter::keep_mark(const Totals& totals) {
  marks_.push_back(sum_of(totals));
  auto& sums = observed_marks_.emplace_back();
  for (const auto& [name, numbers] : totals.observed) sums[name] = {numbers.count(), numbers.sum()};
}

void RunMeter::mark() {
  Totals totals = read_totals_();
  keep_mark(totals);
  if (marks_.size() == 1) baseline_ = std::move(totals);
}

void RunMeter::mark_last_request() {
  holding_cost_ = since(marks_.at(0).measures.holding_cost, sum_of(read_totals_()).measures.holding_cost);
}

void RunMeter::count_answer(const Demand& demand, Answer answer, Duration latency, bool outdated) {
  if (!demand.counts) return;
  const ByteCount size = experiment_.pages[demand.page].size;
  if (demand.page == experiment_.sample.busiest) ++busiest_.answers.at(static_cast<std::size_t>(answer));
  stale_reads_ += outdated ? 1 : 0;
  std::size_t step = marks_.size() - 1;
  while (demand.time < starts_[step]) --step;
  for (Counts* counts : {&all_, &steps_[step]}) {
    ++counts->answers.at(static_cast<std::size_t>(answer));
    if (answer == Answer::failed) continue;
    counts->bytes += static_cast<double>(size);
    counts->latency += static_cast<double>(latency.count());
    if (answer == Answer::cache_hit) counts->hit_bytes += static_cast<double>(size);
    if (answer == Answer::origin_hit) counts->miss_time += static_cast<double>(latency.count());
  }
  if (answer != Answer::failed) latencies_.add(static_cast<double>(latency.count()));
}

void RunMeter::count_instant_answers(Answer answer, std::uint64_t count, ByteCount bytes) {
  if (count == 0) return;
  for (Counts* counts : {&all_, &steps_[marks_.size() - 1]}) {
    counts->answers.at(static_cast<std::size_t>(answer)) += count;
    counts->bytes += static_cast<double>(bytes);
    if (answer == Answer::cache_hit) counts->hit_bytes += static_cast<double>(bytes);
  }
  latencies_.add(0, static_cast<std::int64_t>(count));
}

void RunMeter::add_observed_means(Figures& figures, std::size_t step) const {
  for (const auto& [name, after] : observed_marks_[step + 1]) {
    const auto earlier = observed_marks_[step].find(name);
    const Sum before = earlier != observed_marks_[step].end() ? earlier->second : Sum();
    if (after.count <= before.count) continue;
    figures.emplace_back(std::string(kObservedPrefix) + name + ".mean",
                         (after.sum - before.sum) / static_cast<double>(after.count - before.count));
  }
}

Figures RunMeter::figures_of(const Counts& counts, const NodeTotals& before, const NodeTotals& after) {
  const auto count = [&](Answer answer) {
    return static_cast<double>(counts.answers.at(static_cast<std::size_t>(answer)));
  };
  const double requests = std::accumulate(counts.answers.begin(), counts.answers.end(), 0.0,
                                          [](double sum, auto n) { return sum + static_cast<double>(n); });
  const auto hops = static_cast<double>(since(before.measures.hops, after.measures.hops));
  const auto origin_requests = static_cast<double>(since(before.server_requests, after.server_requests));
  return {{"requests", requests},
          {"cache_hits", count(Answer::cache_hit)},
          {"origin_hits", count(Answer::origin_hit)},
          {"collapsed", count(Answer::collapsed)},
          {"failed", count(Answer::failed)},
          {"origin_requests", origin_requests},
          {"hops", hops},
          {"traffic", since(before.measures.traffic, after.measures.traffic)},
          {"hit_ratio", ratio(count(Answer::cache_hit), requests)},
          {"byte_hit_ratio", ratio(counts.hit_bytes, counts.bytes)},
          {"origin_load", ratio(origin_requests, requests)},
          {"mean_hops", ratio(hops, requests)},
          {"mean_latency_ms", ratio(counts.latency / 1000, requests - count(Answer::failed))}};
}

// After Waldspurger et al.'s adjustment of SHARDS. The requests that a sample has too few or too many of are
// taken to fare as those for its busiest page do.
void RunMeter::extend_sample(Figures& figures) const {
  const auto total = [](const Counts& counts) {
    return static_cast<double>(
        std::accumulate(counts.answers.begin(), counts.answers.end(), std::uint64_t{0}));
  };
  const auto busiest = [&](Answer answer) {
    return ratio(static_cast<double>(busiest_.answers.at(static_cast<std::size_t>(answer))), total(busiest_));
  };
  const auto extend = [](double& share, double sampled, double due, double share_of_rest) {
    share =
        std::clamp(ratio(share * sampled + share_of_rest * (due - sampled), due), 0.0, std::max(share, 1.0));
  };
  const Sample& sample = experiment_.sample;
  for (auto& [name, value] : figures) {
    if (name == "hit_ratio") extend(value, total(all_), sample.requests, busiest(Answer::cache_hit));
    if (name == "byte_hit_ratio") extend(value, all_.bytes, sample.bytes, busiest(Answer::cache_hit));
    if (name == "origin_load") extend(value, total(all_), sample.requests, busiest(Answer::origin_hit));
  }
}

RunResult RunMeter::finish() {
  while (next_mark() != Duration::max()) mark();  // a sample may end before the whole does
  RunResult result{.totals = read_totals_()};
  keep_mark(result.totals);
  for (const auto& [name, earlier] : baseline_.observed) result.totals.observed[name].add(earlier, -1);
  std::vector<double>& percentiles = result.latency_percentiles_ms = latencies_.percentiles();
  for (double& value : percentiles) value /= 1000;
  const double delivery_cost =
      since(marks_.front().measures.delivery_cost, marks_.back().measures.delivery_cost);
  result.figures = figures_of(all_, marks_.front(), marks_.back());
  const auto counted = [&](std::uint64_t Cooperation::* count) {
    return static_cast<double>(since(marks_.front().cooperation.*count, marks_.back().cooperation.*count));
  };
  result.figures.insert(
      result.figures.end(),
      {{"p50_latency_ms", percentiles[50]},
       {"p90_latency_ms", percentiles[90]},
       {"p99_latency_ms", percentiles[99]},
       {"stale_reads", static_cast<double>(stale_reads_)},
       {"total_miss_time_s", all_.miss_time / 1e6},
       {"cost", delivery_cost + holding_cost_},
       {"holding_cost", holding_cost_},
       {"sibling_hits", counted(&Cooperation::sibling_hits)},
       {"false_hits", counted(&Cooperation::false_hits)},
       {"deliveries", counted(&Cooperation::deliveries)},
       {"satellite_bytes", counted(&Cooperation::satellite_bytes)},
       {"faults", static_cast<double>(since(at_start_.faults, marks_.back().faults))},
       {"forwards_looped", counted(&Cooperation::forwards_looped)},
       {"forwards_failed", counted(&Cooperation::forwards_failed)},
       {"budgets_spent", static_cast<double>(since(at_start_.cooperation.budgets_spent,
                                                   marks_.back().cooperation.budgets_spent))}});
  result.is_invalid = marks_.back().programs_disabled > at_start_.programs_disabled;
  if (experiment_.sample.share < 1) extend_sample(result.figures);
  for (std::size_t step = 0; step < steps_.size(); ++step) {
    Figures& figures = result.timeline.emplace_back(figures_of(steps_[step], marks_[step], marks_[step + 1]));
    figures.emplace(figures.begin(), "time_s", to_seconds(start_of(step + 1)));
    add_observed_means(figures, step);
  }
  for (std::size_t node = 0; node < baseline_.nodes.size(); ++node) {
    NodeTotals& after = result.totals.nodes[node];
    after.requests = since(baseline_.nodes[node].requests, after.requests);
    after.hits = since(baseline_.nodes[node].hits, after.hits);
  }
  for (std::size_t link = 0; link < baseline_.link_bytes.size(); ++link) {
    result.totals.link_bytes[link] = since(baseline_.link_bytes[link], result.totals.link_bytes[link]);
  }
  return result;
}

}  // namespace hc::lab
