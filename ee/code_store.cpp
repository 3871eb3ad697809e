#include "ee/code_store.hpp"

#include <algorithm>

namespace hc::ee {
namespace {

constexpr std::size_t kMostRecent = 64;
constexpr ByteCount kMostRecentBytes = 32 * kMiB;

}  // namespace

CodeStore::CodeStore(Context& context) : context_(context), alarm_(context.clock, [this] { expire(); }) {}

void CodeStore::add(const CodePtr& code) {
  // The copy that is known may be the one that others keep alive, so it stays.
  const CodePtr known = find(code->fingerprint());
  recent_.push_back(known ? known : code);
  recent_bytes_ += code->wire_bytes().size();
  known_[code->fingerprint()] = recent_.back();
  while (recent_.size() > kMostRecent || recent_bytes_ > kMostRecentBytes) {
    recent_bytes_ -= recent_.front()->wire_bytes().size();
    recent_.pop_front();
  }
  if (known_.size() < crowded_at_) return;
  std::erase_if(known_, [](const auto& entry) { return entry.second.expired(); });
  crowded_at_ = 2 * known_.size();
}

CodePtr CodeStore::find(const Fingerprint& program) const {
  const auto found = known_.find(program);
  return found == known_.end() ? nullptr : found->second.lock();
}

bool CodeStore::fetch(const Fingerprint& program, FaceId from, Waiter waiter) {
  if (parked_ >= context_.limits.parked_capsules) {
    context_.counters.report(Counter::parking_full, abbreviated(program));
    return false;
  }
  const Time deadline = context_.clock.now() + context_.limits.code_timeout;
  const auto [wanted, is_new] = wanted_.try_emplace(program, Wanted{from, deadline, {}});
  wanted->second.waiters.push_back(std::move(waiter));
  ++parked_;
  context_.counters.report(Counter::capsules_parked, abbreviated(program));
  if (is_new) {
    context_.faces.send(from, {CodeRequest{program}});
    alarm_.ring_by(deadline);
  }
  return true;
}

void CodeStore::on_request(FaceId from, const CodeRequest& request) const {
  CodePtr code = find(request.program);
  // An older node would take the attachments for a part of the source.
  const FaceInfo* face = context_.faces.find(from);
  if (code && code->has_attachments() && face != nullptr &&
      (face->features & feature_named("attachments")) == 0)
    code = nullptr;
  context_.faces.send(from, {CodeReply{request.program, code}});
}

void CodeStore::on_reply(FaceId from, const CodeReply& reply) {
  const auto wanted = wanted_.find(reply.program);
  const std::string name = abbreviated(reply.program);
  if (wanted == wanted_.end() || wanted->second.asked != from) {
    context_.counters.report(Counter::capsules_refused, "code that was not asked for: " + name);
  } else if (!reply.code) {
    context_.counters.report(Counter::code_unavailable, "the previous hop lacks " + name);
    wake(reply.program, nullptr);
  } else if (reply.code->fingerprint() != reply.program) {
    context_.counters.report(Counter::code_mismatch, "the code that came does not hash to " + name);
    wake(reply.program, nullptr);
  } else if (context_.is_replica && reply.code->has_native()) {
    context_.counters.report(Counter::code_rejected, "a replica takes no native code from another: " + name);
    wake(reply.program, nullptr);
  } else {
    context_.counters.report(Counter::code_fetched, reply.code->file() + " " + name);
    add(reply.code);
    wake(reply.program, find(reply.program));
  }
}

void CodeStore::wake(Fingerprint program, const CodePtr& code) {
  const auto waiters = std::move(wanted_.extract(program).mapped().waiters);
  parked_ -= waiters.size();
  for (const Waiter& waiter : waiters) waiter(code);
}

void CodeStore::expire() {
  std::vector<std::pair<Time, Fingerprint>> overdue;
  for (const auto& [program, wanted] : wanted_) {
    if (wanted.deadline > context_.clock.now()) {
      alarm_.ring_by(wanted.deadline);
    } else {
      overdue.emplace_back(wanted.deadline, program);
    }
  }
  std::ranges::sort(overdue);
  for (const auto& [deadline, program] : overdue) {
    context_.counters.report(Counter::code_unavailable, "no answer in time for " + abbreviated(program));
    wake(program, nullptr);
  }
}

}  // namespace hc::ee
