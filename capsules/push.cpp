#include "capsules/push.hpp"

#include <algorithm>

namespace hc::capsules {

void on_push(ee::Context& context, ee::Environment& environment, ee::FaceId from, ee::Push push) {
  if (from != context.upstream(push.site))
    return context.counters.report(ee::Counter::pushes_off_route, push.key);
  context.counters.report(ee::Counter::pushes_received, push.key);
  const ee::Fingerprint program = push.program;
  auto run = [&environment, from, push = std::move(push)](const ee::InstancePtr& heuristic) mutable {
    if (!heuristic) return;
    ee::Event event{.hook = ee::Hook::push, .key = push.key, .site = push.site, .hops = push.hops + 1};
    environment.runner().run(*heuristic, event,
                             {from, std::min(push.budget, ee::kLargestBudget), &push.notes});
  };
  environment.with_heuristic(program, from, std::move(run));
}

void on_holding(ee::Context& context, ee::Environment& environment, Cache& cache, ee::FaceId from,
                const ee::Holding& notice) {
  if (from == context.upstream(notice.site)) {
    return context.counters.report(ee::Counter::capsules_refused, "word from upstream about " + notice.key);
  }
  const bool was_covered = cache.downstream.covered(notice.site, notice.key);
  cache.downstream.note_covered(from, notice.key, notice.covered);
  if (!cache.holds(notice.key) && cache.downstream.covered(notice.site, notice.key) != was_covered) {
    cache.notify_upstream(notice.site, notice.key);
  }
  environment.with_heuristic(
      notice.program, from, [&environment, from, notice](const ee::InstancePtr& heuristic) {
        ee::Event event{
            .hook = ee::Hook::holding, .key = notice.key, .site = notice.site, .held = notice.held};
        if (heuristic) environment.runner().run(*heuristic, event, {.from = from});
      });
}

}  // namespace hc::capsules
