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

}  // namespace hc::capsules
