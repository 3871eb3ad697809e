#include "ee/heuristics.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <ranges>

#include "base/error.hpp"

namespace hc::ee {
namespace {

constexpr std::size_t kMostDraining = 16;
constexpr Duration kRetryDelay = std::chrono::seconds(1);

bool names(const Deployment& deployment, const Fingerprint& program) {
  return std::ranges::count(deployment.history.back().programs(), program) != 0;
}

}  // namespace

Heuristics::Heuristics(Context& context, CodeStore& code, Runner& runner, const CodePtr& first,
                       std::function<void()> before_switch, std::function<void()> after_switch)
    : context_(context),
      code_(code),
      runner_(runner),
      before_switch_(std::move(before_switch)),
      after_switch_(std::move(after_switch)),
      deployment_{0, {Assignment{{{"", first->fingerprint()}}}}},
      retry_(context.clock, [this] { advance(); }),
      discard_(context.clock, [this] { discard_drained(); }) {
  code_.add(first);
  load(first);
  put_in_force();
}

const InstancePtr& Heuristics::own_or_usual(std::string_view site) const {
  const auto own = in_force_.find(site);
  return own != in_force_.end() ? own->second : usual_;
}

InstancePtr Heuristics::find(const Fingerprint& program) const {
  if (usual_->code->fingerprint() == program) return usual_;
  const auto found = loaded_.find(program);
  return found == loaded_.end() ? nullptr : found->second.instance;
}

bool Heuristics::is_coming(const Fingerprint& program) const {
  return coming_ && names(*coming_, program) && !code_.find(program);
}

std::string Heuristics::check(const CodePtr& code) {
  if (context_.is_replica && code->has_native() && !code_.find(code->fingerprint()))
    throw Error("a replica takes native code only from its own files; name it there, and restart");
  const Instance trial(code, Standing::heuristic, context_.limits, context_.clock);
  for (const auto& [name, face] : context_.faces.neighbours()) {
    if (const std::string lack = lack_of(face, trial); !lack.empty()) throw Error(lack);
  }
  code_.add(code);
  return trial.name;
}

std::string Heuristics::lack_of(FaceId neighbour, const Instance& program) const {
  const FaceInfo& face = *context_.faces.find(neighbour);
  const Features lacking = program.needs & ~face.features;
  return lacking == 0 ? std::string() : describe_lack(program.name, face.name, lacking);
}

void Heuristics::announce_to(FaceId neighbour) const {
  for (const auto& [site, program] : in_force_) {
    if (const std::string lack = lack_of(neighbour, *program); !lack.empty())
      return context_.counters.report(Counter::features_lacking, lack);
  }
  const FaceInfo& face = *context_.faces.find(neighbour);
  const Features lacking = feature_named("rules") & ~face.features;
  const auto has_rules = [](const Assignment& assignment) { return !assignment.rules.empty(); };
  if (lacking != 0 && std::ranges::any_of(deployment_.history, has_rules))
    return context_.counters.report(Counter::features_lacking,
                                    describe_lack("the deployment", face.name, lacking));
  context_.faces.send(neighbour, {deployment_});
}

void Heuristics::take(Deployment deployment, FaceId from) {
  if (!is_news(deployment)) return;
  coming_ = std::move(deployment);
  coming_from_ = from;
  advance();
}

bool Heuristics::restore(const Deployment& deployment, const std::vector<CodePtr>& code) {
  for (const CodePtr& program : code) code_.add(program);
  take(deployment, FaceId::none);
  coming_.reset();
  return deployment_ == deployment;
}

void Heuristics::load(const CodePtr& code) {
  if (loaded_.contains(code->fingerprint())) return;
  auto instance = std::make_shared<Instance>(code, Standing::heuristic, context_.limits, context_.clock,
                                             context_.shared_sandboxes);
  instance->introduce(context_.counters);
  loaded_.emplace(code->fingerprint(), Loaded{std::move(instance), Time::max()});
}

void Heuristics::advance() {
  if (!coming_) return;
  bool complete = true;
  try {
    for (const auto& [site, program] : coming_->history.back().heuristics) {
      if (const CodePtr code = code_.find(program)) load(code);
    }
    for (const Fingerprint& program : coming_->history.back().programs()) {
      if (code_.find(program)) continue;
      complete = false;
      // Without a neighbour to ask, it waits for one to announce the same deployment.
      if (context_.faces.find(coming_from_) == nullptr || asked_for_.contains(program)) continue;
      const bool asked = code_.fetch(program, coming_from_, [this, wanted = program](const CodePtr& code) {
        asked_for_.erase(wanted);
        code ? advance() : retry_.ring_within(kRetryDelay);
      });
      if (asked) {
        asked_for_.insert(program);
      } else {
        retry_.ring_within(kRetryDelay);
      }
    }
  } catch (const Shortage& error) {
    context_.counters.report(Counter::code_unavailable, fmt::format("{}; trying again", error.what()));
    return retry_.ring_within(kRetryDelay);
  } catch (const Error& error) {
    context_.counters.report(Counter::code_rejected, error.what());
    coming_.reset();
    return discard_drained();
  }
  if (complete) switch_to(*std::exchange(coming_, std::nullopt));  // NOLINT(*-unchecked-optional-access)
}

void Heuristics::switch_to(Deployment deployment) {
  before_switch_();
  deployment_ = std::move(deployment);
  superseded_.reset();
  put_in_force();
  if (observer_) observer_();
  // Neighbours hear of it before they see any capsule that names it.
  for (const auto& [name, face] : context_.faces.neighbours()) announce_to(face);
  after_switch_();
  for (const auto& [site, instance] : in_force_) {
    context_.counters.log(Level::info, fmt::format("heuristic {} {} is in force{}{}", instance->name,
                                                   abbreviated(instance->code->fingerprint()),
                                                   site.empty() ? "" : " for ", site));
  }
}

void Heuristics::put_in_force() {
  in_force_.clear();
  for (const auto& [site, program] : deployment_.history.back().heuristics) {
    Loaded& loaded = loaded_.at(program);
    Instance& instance = *loaded.instance;
    loaded.discard_at = Time::max();
    instance.faults = 0;
    instance.disabled = false;
    instance.last_fault.clear();
    in_force_.emplace(site, loaded.instance);
    if (!instance.timers) runner_.start_timers(instance);
  }

  usual_ = in_force_.begin()->second;

  std::vector<CodePtr> kept;
  for (const Assignment& assignment : std::views::reverse(deployment_.history)) {
    for (const Fingerprint& program : assignment.programs()) {
      CodePtr code = code_.find(program);
      if (code && std::ranges::count(kept, code) == 0) kept.push_back(std::move(code));
    }
  }
  kept_ = std::move(kept);
  discard_drained();
}

void Heuristics::discard_drained() {
  const Time now = context_.clock.now();
  std::vector<std::pair<Time, Fingerprint>> draining;
  for (auto& [program, loaded] : loaded_) {
    if (names(deployment_, program) || (coming_ && names(*coming_, program))) continue;
    loaded.instance->timers.reset();
    loaded.discard_at = std::min(loaded.discard_at, now + kDrainTime);
    draining.emplace_back(loaded.discard_at, program);
  }
  std::ranges::sort(draining);
  std::size_t left = draining.size();
  for (const auto& [discard_at, program] : draining) {
    if (discard_at > now && left-- <= kMostDraining) return discard_.ring_by(discard_at);
    loaded_.erase(program);
  }
}

}  // namespace hc::ee
