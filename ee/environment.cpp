#include "ee/environment.hpp"

#include <algorithm>

#include "base/error.hpp"

namespace hc::ee {

Environment::Environment(Context& context, PageAccess& pages, const CodePtr& first_heuristic,
                         std::function<void()> before_switch, std::function<void()> after_switch)
    : context_(context),
      code_(context),
      runner_(context, pages),
      heuristics_(context, code_, runner_, first_heuristic, std::move(before_switch),
                  std::move(after_switch)) {}

void Environment::with_heuristic(const Fingerprint& program, FaceId from,
                                 std::function<void(const InstancePtr&)> then) {
  auto resume = [this, program, then = std::move(then)](const CodePtr& /*code*/) {
    const InstancePtr instance = heuristics_.find(program);
    if (!instance) context_.counters.report(Counter::program_not_active, abbreviated(program));
    then(instance);
  };
  if (!heuristics_.is_coming(program) || !code_.fetch(program, from, resume)) resume(nullptr);
}

void Environment::on_custom(FaceId from, Custom capsule) {
  if (!context_.faces.is_neighbour(from)) {
    if (!admit_from_application(from, capsule)) return;
  } else if (capsule.type.empty()) {
    return runner_.pass_report(std::move(capsule));
  } else {
    ++capsule.hops;
  }
  capsule.budget = std::min(capsule.budget, kLargestBudget);

  if (capsule.application_node.empty()) {
    return with_heuristic(capsule.program, from, [this, from, capsule](const InstancePtr& heuristic) {
      if (heuristic) runner_.run_capsule(*heuristic, from, capsule);
    });
  }
  if (const CodePtr code = code_.find(capsule.program)) return run_guest(from, capsule, code);
  const auto resume = [this, from, capsule](const CodePtr& code) { run_guest(from, capsule, code); };
  if (!code_.fetch(capsule.program, from, resume))
    runner_.report_back(capsule, "too many capsules are parked");
}

/// An application cannot speak for a node or for a heuristic. A capsule without a type only listens.
bool Environment::admit_from_application(FaceId from, Custom& capsule) {
  runner_.listen(from, capsule.program);
  capsule.source = capsule.application_node = context_.name;
  capsule.application = from;
  capsule.site.clear();
  capsule.hops = 0;
  capsule.reserve = {};
  if (capsule.destination.empty()) capsule.destination = context_.name;
  return !capsule.type.empty();
}

void Environment::run_guest(FaceId from, const Custom& capsule, const CodePtr& code) {
  if (!code) return runner_.report_back(capsule, "its code did not come from the previous hop");
  try {
    runner_.run_capsule(guest(code), from, capsule);
  } catch (const Error& error) {
    context_.counters.report(Counter::code_rejected, error.what());
    runner_.report_back(capsule, error.what());
  }
}

Instance& Environment::guest(const CodePtr& code) {
  const auto found = std::ranges::find_if(
      guests_, [&](const InstancePtr& guest) { return guest->code->fingerprint() == code->fingerprint(); });
  if (found != guests_.end()) {
    guests_.splice(guests_.end(), guests_, found);
  } else {
    guests_.push_back(std::make_shared<Instance>(code, Standing::guest, context_.limits, context_.clock));
    if (guests_.size() > kMostGuests) guests_.pop_front();
  }
  return *guests_.back();
}

}  // namespace hc::ee
