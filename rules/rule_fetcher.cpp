#include "rules/rule_fetcher.hpp"

#include <algorithm>

namespace hc::rules {
namespace {

constexpr Duration kFirstPause = std::chrono::milliseconds(5);
constexpr Duration kLongestPause = std::chrono::seconds(1);

}  // namespace

RuleFetcher::RuleFetcher(ee::Context& context, ee::Environment& environment, OnCode on_code)
    : context_(context),
      environment_(environment),
      on_code_(std::move(on_code)),
      retry_(context.clock, [this] { ask_again(); }) {}

void RuleFetcher::wish(const std::string& site, const ee::Fingerprint& program, ee::FaceId from) {
  if (from == ee::FaceId::none) return;
  const auto [wish, is_new] = wishes_.try_emplace(program, Wish{from});
  wish->second.sites.push_back(site);
  if (is_new && !asked_.contains(program)) unasked_.push_back(program);
  ask_more();
}

void RuleFetcher::forget_wishes() {
  wishes_.clear();
  unasked_.clear();
  refused_.clear();
  pause_ = {};
}

void RuleFetcher::ask_more() {
  const std::uint64_t most = std::max<std::uint64_t>(context_.limits.parked_capsules / 2, 1);
  while (!unasked_.empty() && asked_.size() < most) {
    const ee::Fingerprint program = unasked_.front();
    const auto waiter = [this, program](const ee::CodePtr& code) { on_answer(program, code != nullptr); };
    if (!environment_.code().fetch(program, wishes_.at(program).from, waiter))
      return retry_.ring_within(std::max(pause_, kFirstPause));
    unasked_.pop_front();
    asked_.insert(program);
  }
}

void RuleFetcher::on_answer(const ee::Fingerprint& program, bool has_come) {
  asked_.erase(program);
  const auto wish = wishes_.find(program);
  if (wish != wishes_.end() && !has_come) put_off(program);
  ask_more();
  if (wish != wishes_.end() && has_come) on_code_(wishes_.extract(wish).mapped().sites);
}

// The neighbour may still be fetching the code too.
void RuleFetcher::put_off(const ee::Fingerprint& program) {
  refused_.push_back(program);
  retry_.ring_within(std::max(pause_, kFirstPause));
}

void RuleFetcher::ask_again() {
  pause_ = std::clamp(2 * pause_, 2 * kFirstPause, kLongestPause);
  for (const ee::Fingerprint& program : std::exchange(refused_, {})) unasked_.push_back(program);
  ask_more();
}

}  // namespace hc::rules
