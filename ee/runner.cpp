#include "ee/runner.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "ee/api/hook_account.hpp"
#include "ee/api/invocation.hpp"
#include "ee/hook_names.hpp"

namespace hc::ee {

/// A capsule on its way out, before the budget is shared.
struct Runner::Spawn {
  Capsule capsule;
  /// None for one that is sent to this node.
  FaceId face;
  /// The links to where it is going.
  std::uint32_t needs;
  bool is_parent = false;
  /// It gets what it needs, and no share of the rest.
  bool is_capped = false;
  Time leaves{};
  /// As Action::line.
  int line = 0;
};

Runner::Runner(Context& context, PageAccess& pages)
    : context_(context),
      pages_(pages),
      broadcasts_seen_(kMiB),
      waiting_due_(context.clock, [this] { release_waiting(); }) {}

Verdict Runner::run(Instance& instance, Event& event, const Parent& parent) {
  if (!instance.calls(event.hook)) return {};
  event.from = context_.faces.name_of(parent.from);
  event.notes = parent.notes;
  if (parent.cause != nullptr) event.asked = parent.cause;
  Invocation call(context_, pages_, instance, event, via_);
  Verdict verdict{.faulted = true};
  try {
    instance.program->run(call);
    verdict = call.capsule().verdict();
  } catch (const lua::Fault& error) {
    fault(instance, error.what(), error.traceback());
  } catch (const std::exception& error) {
    fault(instance, error.what());
  } catch (...) {
    fault(instance, "it threw something that is no std::exception");
  }
  const std::span<Action> actions = call.actions();
  if (context_.counters.follows(event.key)) narrate(instance, event, verdict, actions);
  if (verdict.faulted) return verdict;

  if (parent.notes != nullptr) call.capsule().move_notes_to(*parent.notes);
  const bool goes_on = parent.custom != nullptr && !event.arrived && !verdict.discard;
  if (goes_on || !actions.empty()) carry_out(instance, event, parent, actions, goes_on);
  return verdict;
}

[[gnu::cold]] void Runner::narrate(const Instance& instance, const Event& event, const Verdict& verdict,
                                   std::span<const Action> actions) const {
  context_.counters.watcher()->on_hook(
      verdict.faulted ? fmt::format("{}: fails: {}", name_of(event.hook), instance.last_fault)
                      : account_of(event, verdict, actions));
}

[[gnu::noinline]] void Runner::carry_out(Instance& instance, const Event& event, const Parent& parent,
                                         std::span<Action> actions, bool parent_goes_on) {
  std::vector<Spawn> spawns;
  for (Action& action : actions) {
    const std::size_t before = spawns.size();
    apply(instance, event, parent, action, spawns);
    for (Spawn& spawn : std::span(spawns).subspan(before)) spawn.line = action.line;
  }
  if (parent_goes_on) route(*parent.custom, true, spawns);
  if (spawns.empty()) return;
  share_budget(instance, spawns, parent);
  launch(instance, spawns);
}

void Runner::run_capsule(Instance& instance, FaceId from, Custom capsule) {
  if (capsule.destination.empty() && !is_new_broadcast(capsule)) {
    return context_.counters.report(Counter::capsules_duplicate, capsule.type);
  }
  if (instance.disabled)
    return report_back(capsule, "disabled after too many faults: " + instance.last_fault);
  if (!instance.has_capsule_type(capsule.type)) {
    const auto problem = fmt::format("{} has no capsule type '{}'", instance.name, capsule.type);
    context_.counters.report(Counter::capsules_refused, problem);
    return report_back(capsule, problem);
  }
  Event event{.hook = Hook::capsule,
              .site = capsule.site,
              .hops = capsule.hops,
              .type = capsule.type,
              .source = capsule.source,
              .destination = capsule.destination,
              .arrived = capsule.destination.empty() || capsule.destination == context_.name};
  if (run(instance, event, {from, capsule.budget, &capsule.notes, &capsule}).faulted) {
    report_back(capsule, instance.last_fault);
  }
}

void Runner::start_timers(Instance& instance) {
  instance.timers.emplace(context_.clock, context_.limits.soft_state,
                          [this, &instance](auto key, auto site, const http::Fields* cause) {
                            Event event{.hook = Hook::timer, .key = key, .site = site};
                            run(instance, event, {.cause = cause});
                          });
}

void Runner::fault(Instance& instance, std::string_view message, std::string_view traceback) {
  constexpr std::size_t kLongest = 512;
  instance.last_fault = message.substr(0, kLongest);
  context_.counters.report(Counter::hook_faults,
                           traceback.empty()
                               ? instance.last_fault
                               : fmt::format("{}; traceback: {}", instance.last_fault, traceback));
  if (++instance.faults < context_.limits.program_faults) return;
  instance.disabled = true;
  context_.counters.report(Counter::programs_disabled, fmt::format("{} is no longer called, after {} faults",
                                                                   instance.name, instance.faults));
}

void Runner::apply(Instance& instance, const Event& event, const Parent& parent, Action& action,
                   std::vector<Spawn>& spawns) {
  switch (action.kind) {
    case Action::Kind::put:
      return instance.state.put(action.subject, std::move(action.value), action.when);
    case Action::Kind::count:
      return instance.state.set_count(action.subject, action.count);
    case Action::Kind::wake:
      if (instance.timers) instance.timers->set(action.subject, event.site, action.when, parent.cause);
      return;
    case Action::Kind::hold:
      return pages_.hold(event.site, action.subject);
    case Action::Kind::drop:
      return pages_.drop(action.subject);
    case Action::Kind::weigh:
      return pages_.weigh(action.subject, std::get<double>(action.value.content));
    case Action::Kind::push: {
      const FaceId upstream = context_.upstream(event.site);
      const Push push{instance.code->fingerprint(),
                      std::string(event.site),
                      std::move(action.subject),
                      0,
                      event.hook == Hook::push ? event.hops : 0,
                      std::move(action.value)};
      for (const auto& [name, face] : context_.faces.neighbours()) {
        if (face != upstream) spawns.push_back({push, face, 1});
      }
      return context_.counters.report(Counter::pushes_sent, push.key);
    }
    case Action::Kind::send: {
      const std::size_t before = spawns.size();
      route(child(instance, event, parent, action), false, spawns);
      if (spawns.size() == before) return;
      Spawn& spawn = spawns.back();
      spawn.leaves = action.when;
      spawn.is_capped = action.budget.has_value();
      spawn.needs = std::max(spawn.needs, action.budget.value_or(0));
      return;
    }
    case Action::Kind::broadcast:
      return broadcast(child(instance, event, parent, action), parent, spawns);
    case Action::Kind::deliver:
      return deliver(child(instance, event, parent, action));
    case Action::Kind::sketch:
      return instance.state.sketch().add(quick_hash(action.subject), action.amount, action.period);
    case Action::Kind::fetch:
      return pages_.fetch(event.site, action.subject, parent.cause);
    case Action::Kind::observe:
      return instance.observations_in(context_).add(action.subject, std::get<double>(action.value.content));
  }
}

Custom Runner::child(const Instance& instance, const Event& event, const Parent& parent,
                     Action& action) const {
  Custom capsule{.program = instance.code->fingerprint(),
                 .type = std::move(action.subject),
                 .site = std::string(event.site),
                 .source = context_.name,
                 .destination = std::move(action.to),
                 .notes = std::move(action.value)};
  if (parent.custom != nullptr) {
    capsule.application_node = parent.custom->application_node;
    capsule.application = parent.custom->application;
  }
  return capsule;
}

void Runner::route(Custom capsule, bool is_parent, std::vector<Spawn>& spawns) {
  const auto route = context_.routes.route_to(capsule.destination);
  const FaceId face = context_.face_towards(capsule.destination);
  if (!route || (face == FaceId::none && capsule.destination != context_.name)) {
    const std::string problem = "no route to " + capsule.destination;
    context_.counters.report(Counter::capsules_unroutable, problem);
    return report_back(capsule, problem);
  }
  spawns.push_back({std::move(capsule), face, std::max(route->hops, 1U), is_parent});
}

void Runner::broadcast(Custom capsule, const Parent& parent, std::vector<Spawn>& spawns) {
  const Custom* received = parent.custom;
  if (received != nullptr && received->destination.empty() && received->type == capsule.type) {
    capsule.source = received->source;  // it is the same broadcast, going further
    capsule.broadcast = received->broadcast;
    capsule.hops = received->hops;
  } else {
    capsule.broadcast = context_.random();
    is_new_broadcast(capsule);
  }
  for (const auto& [name, face] : context_.faces.neighbours()) {
    if (face != parent.from) spawns.push_back({capsule, face, 1});
  }
}

// Each capsule gets what it needs to arrive. The rest stays with the parent if that goes on, and is
// otherwise shared equally, so that no hook leaves more budget in the overlay than it was given.
void Runner::share_budget(const Instance& instance, std::vector<Spawn>& spawns, const Parent& parent) {
  std::uint32_t budget = parent.budget;
  Reserve reserve = parent.custom != nullptr ? parent.custom->reserve : Reserve();
  std::erase_if(spawns, [&](const Spawn& spawn) {
    if (spawn.needs <= budget) {
      budget -= spawn.needs;
      return false;
    }
    if (reserves_.draw(reserve, spawn.needs)) return false;
    context_.counters.report(
        Counter::budget_spent,
        fmt::format("{}{}: a capsule of {} has spent its hop budget", instance.code->file(),
                    spawn.line != 0 ? fmt::format(":{}", spawn.line) : "", instance.name));
    if (const auto* custom = std::get_if<Custom>(&spawn.capsule))
      report_back(*custom, "its hop budget is spent");
    return true;
  });
  const bool parent_goes_on = !spawns.empty() && spawns.back().is_parent;
  const auto may_flood = [](const Spawn& spawn) {
    return !spawn.is_capped && std::holds_alternative<Custom>(spawn.capsule);
  };
  if (reserve.id == 0 && !parent_goes_on && std::ranges::count_if(spawns, may_flood) > 1)
    reserve = reserves_.set_aside(budget);
  const auto sharers = static_cast<std::uint32_t>(std::ranges::count(spawns, false, &Spawn::is_capped));
  for (Spawn& spawn : spawns) {
    const std::uint32_t equal_share = spawn.is_capped ? 0 : budget / sharers;
    const std::uint32_t parents_share = spawn.is_parent ? budget : 0;
    const std::uint32_t after_link = spawn.needs - 1 + (parent_goes_on ? parents_share : equal_share);
    if (auto* push = std::get_if<Push>(&spawn.capsule)) push->budget = after_link;
    if (auto* custom = std::get_if<Custom>(&spawn.capsule)) {
      custom->budget = after_link;
      custom->reserve = may_flood(spawn) ? reserve : Reserve();
    }
  }
}

void Runner::launch(Instance& instance, std::vector<Spawn>& spawns) {
  const Time now = context_.clock.now();
  for (Spawn& spawn : spawns) {
    if (spawn.face != FaceId::none && spawn.leaves <= now) {
      context_.faces.send(spawn.face, {std::move(spawn.capsule)});
    } else if (waiting_.size() < context_.limits.parked_capsules) {
      const Time due = std::max(spawn.leaves, now);
      waiting_.emplace(due, std::pair(instance.weak_from_this(), std::get<Custom>(std::move(spawn.capsule))));
      waiting_due_.ring_by(due);
    } else {
      context_.counters.report(Counter::parking_full, "a capsule of " + instance.name + " that has to wait");
      report_back(std::get<Custom>(spawn.capsule), "too many capsules are parked");
    }
  }
}

void Runner::release_waiting() {
  const Time now = context_.clock.now();
  // Those that are sent meanwhile get their turn after whatever else is ready.
  for (auto due = std::distance(waiting_.begin(), waiting_.upper_bound(now)); due > 0; --due) {
    auto [program, capsule] = std::move(waiting_.extract(waiting_.begin()).mapped());
    const InstancePtr instance = program.lock();
    const FaceId face = context_.face_towards(capsule.destination);
    if (!instance) {
      report_back(capsule, "its program was unloaded while it waited");
    } else if (capsule.destination == context_.name) {
      run_capsule(*instance, FaceId::none, std::move(capsule));
    } else if (face != FaceId::none) {
      context_.faces.send(face, {std::move(capsule)});
    } else {
      context_.counters.report(Counter::capsules_unroutable, "no route to " + capsule.destination);
      report_back(capsule, "no route to " + capsule.destination);
    }
  }
  if (!waiting_.empty()) waiting_due_.ring_by(waiting_.begin()->first);
}

bool Runner::is_new_broadcast(const Custom& capsule) {
  const std::string name = fmt::format("{} {}", capsule.broadcast, capsule.source);
  if (broadcasts_seen_.peek(name) != nullptr) return false;
  broadcasts_seen_.put(name, true);
  return true;
}

void Runner::listen(FaceId application, const Fingerprint& program) { listening_[application] = program; }

void Runner::deliver(const Custom& delivery) {
  if (delivery.application_node == context_.name)
    return context_.faces.send(delivery.application, {delivery});
  bool is_heard = false;
  for (const auto& [application, program] : listening_) {
    if (program != delivery.program) continue;
    context_.faces.send(application, {delivery});
    is_heard = true;
  }
  if (is_heard || !delivery.application_node.empty()) return;
  context_.counters.count(Counter::deliveries_unheard);
  if (Counters::Watcher* watcher = context_.counters.watcher())
    watcher->on_print("delivers " + delivery.notes.to_text());
}

void Runner::report_back(const Custom& capsule, std::string_view fault) {
  if (capsule.application_node.empty()) return;
  pass_report({.program = capsule.program,
               .source = context_.name,
               .destination = capsule.application_node,
               .application_node = capsule.application_node,
               .application = capsule.application,
               .fault = std::string(fault)});
}

void Runner::pass_report(Custom report) {
  if (report.application_node == context_.name) return deliver(report);
  if (report.budget-- == 0) return context_.counters.report(Counter::budget_spent, "a report of a fault");
  const FaceId face = context_.face_towards(report.application_node);
  context_.faces.send(face, {std::move(report)});
}

}  // namespace hc::ee
