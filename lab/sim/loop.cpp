#include "lab/sim/loop.hpp"

#include "lab/sim/foresight.hpp"
#include "lab/sim/one_cache.hpp"

namespace hc::lab {
namespace {

/// The nodes of a scenario without a topology, whose two links each cost 1.
enum : NodeIndex { kOriginNode, kCacheNode, kClientNode };

struct Amount {
  std::uint64_t requests = 0;
  ByteCount bytes = 0;

  void add(ByteCount size) {
    ++requests;
    bytes += size;
  }
};

class Loop {
 public:
  Loop(const Experiment& experiment, const Entrant& entrant, RequestList* list)
      : experiment_(experiment),
        list_(list),
        cache_(experiment, experiment.capacities[kCacheNode],
               entrant.eviction.name.empty() ? entrant.eviction_name : entrant.eviction.name),
        foresight_(entrant.foresees ? std::optional<Foresight>(experiment) : std::nullopt),
        meter_(experiment, [this] { return totals(); }),
        next_mark_(meter_.next_mark()) {}

  RunResult run(const Progress& progress) {
    const auto on_request = [&](const Demand& demand) {
      cache_.expect(demand.later);
      advance_to(demand.time);
      if (demand.counts && !std::exchange(has_warmed_up_, true)) {
        meter_.begin(demand);
        next_mark_ = meter_.next_mark();
      }
      ask(demand);
      if (all_.requests % kRequestsPerReport == 0 && progress)
        progress(static_cast<double>(all_.requests) / static_cast<double>(experiment_.requests));
    };
    const auto on_write = [&](const Demand& write) {
      advance_to(write.time);
      cache_.invalidate(write.page);
    };
    experiment_.for_each_demand(on_request, experiment_.has_writes ? on_write : Survey::Visitor());
    hand_in();
    meter_.mark_last_request();
    RunResult result = meter_.finish();
    result.was_walked = result.was_looped = true;
    return result;
  }

 private:
  void advance_to(Duration time) {
    for (; next_mark_ <= time; next_mark_ = meter_.next_mark()) {
      hand_in();
      cache_.advance_to(next_mark_);
      meter_.mark();
    }
    cache_.advance_to(time);
  }

  [[gnu::always_inline]] void ask(const Demand& demand) {
    if (foresight_) {
      foresight_->pass(demand.page);
      cache_.weigh(latest_, foresight_->weight(latest_));
      latest_ = demand.page;
    }
    const auto [found, size, is_outdated] = cache_.request(demand);
    const bool is_hit = found == OneCache::Found::fresh;
    all_.add(size);
    if (!is_hit) fetched_.add(size);
    if (found == OneCache::Found::nothing) unheld_bytes_ += size;
    const Answer answer = is_hit ? Answer::cache_hit : Answer::origin_hit;
    if (demand.page == experiment_.sample.busiest || is_outdated) {
      meter_.count_answer(demand, answer, {}, is_outdated);
    } else if (demand.counts) {
      (is_hit ? new_hits_ : new_misses_).add(size);
    }
    if (list_ == nullptr) return;
    const std::string& answered_by = experiment_.layout.network.nodes[is_hit ? kCacheNode : kOriginNode].name;
    list_->add(experiment_, demand, {answer, {}, answered_by, is_hit ? 1U : 2U});
    list_->flush();
  }

  void hand_in() {
    meter_.count_instant_answers(Answer::cache_hit, new_hits_.requests, new_hits_.bytes);
    meter_.count_instant_answers(Answer::origin_hit, new_misses_.requests, new_misses_.bytes);
    new_hits_ = new_misses_ = {};
  }

  Totals totals() {
    const NodeTotals origin{.requests = fetched_.requests, .server_requests = fetched_.requests};
    const NodeTotals cache{
        .requests = all_.requests,
        .hits = all_.requests - fetched_.requests,
        .measures = {fetched_.requests, static_cast<double>(fetched_.bytes), 0, cache_.holding_cost()},
        .objects = cache_.objects(),
        .bytes = cache_.bytes()};
    const NodeTotals client{.requests = all_.requests,
                            .measures = {all_.requests, static_cast<double>(all_.bytes),
                                         static_cast<double>(all_.bytes + unheld_bytes_)}};
    return {{origin, cache, client}, {fetched_.bytes, all_.bytes}};
  }

  const Experiment& experiment_;
  RequestList* list_;
  OneCache cache_;
  /// For belady, with the page of the latest request.
  std::optional<Foresight> foresight_;
  PageIndex latest_ = 0;
  RunMeter meter_;
  Duration next_mark_;
  bool has_warmed_up_ = false;
  Amount all_;
  Amount fetched_;
  /// Of the requests that found no copy, not even a stale one.
  ByteCount unheld_bytes_ = 0;
  /// The answers that the meter has yet to hear of.
  Amount new_hits_;
  Amount new_misses_;
};

}  // namespace

bool can_be_looped(const Experiment& experiment, const Entrant& entrant) {
  const Layout& layout = experiment.layout;
  const bool is_one_cache = !layout.has_topology() && layout.origins == std::vector<NodeIndex>{kOriginNode} &&
                            layout.is_client == std::vector{false, false, true} &&
                            experiment.caches() == std::vector<NodeIndex>{kCacheNode};
  const bool is_plain = !layout.is_live && !experiment.slices && experiment.request_size == 0 &&
                        experiment.policy == ee::SitePolicy() && !experiment.reports_changes;
  return experiment.carrier == Carrier::loop && is_one_cache && is_plain && !entrant.eviction.program &&
         entrant.sends.empty() &&
         entrant.code->fingerprint() == capsules::read_program("leave-copy-everywhere")->fingerprint();
}

RunResult run_as_loop(const Experiment& experiment, const Entrant& entrant, const Progress& progress,
                      RequestList* list) {
  return Loop(experiment, entrant, list).run(progress);
}

}  // namespace hc::lab
