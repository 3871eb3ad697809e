// The part of Heuristics that decides whose word to take: signatures and replays.
#include <fmt/core.h>

#include "ee/heuristics.hpp"

namespace hc::ee {
namespace {

std::string describe(const Deployment& deployment) {
  return fmt::format("deployment {} of {}", deployment.version,
                     abbreviated(deployment.history.back().heuristics.begin()->second));
}

}  // namespace

bool Heuristics::is_authorised(const Deployment& deployment) const {
  return !operator_key_ || is_signed(deployment, *operator_key_);
}

bool Heuristics::is_news(const Deployment& deployment) const {
  if (superseded_ && deployment.version <= superseded_->version) return false;
  return deployment > deployment_ && (!coming_ || deployment >= *coming_);
}

Heuristics::Authorisation Heuristics::judge(const Code& code, const Endorsement& endorsement) {
  if (!operator_key_) return Authorisation::accepted;
  const std::string what = fmt::format("program {} {}", code.file(), abbreviated(code.fingerprint()));
  if (!operator_key_->verifies(signed_form(code.fingerprint(), endorsement.version), endorsement.signature))
    return refuse(Authorisation::not_signed, what);
  return endorsement.version > newest().version ? Authorisation::accepted
                                                : refuse(Authorisation::replayed, what);
}

Heuristics::Authorisation Heuristics::activate(Deployment deployment) {
  if (!is_authorised(deployment)) return refuse(Authorisation::not_signed, describe(deployment));
  // A neighbour may have been quicker to bring the same one.
  if (deployment == deployment_ && !superseded_) return Authorisation::accepted;
  if (!is_news(deployment)) return refuse(Authorisation::replayed, describe(deployment));
  take(std::move(deployment), FaceId::none);
  return Authorisation::accepted;
}

void Heuristics::adopt(Deployment deployment, FaceId from) {
  // Version 0 is what a node's own file says. Nobody has signed it, so it binds no other node. Among replicas
  // it would outlive the file that it came from, since each new one would take it from the others.
  const bool is_files = (operator_key_ || context_.is_replica) && deployment.version == 0;
  if (!is_files && !is_authorised(deployment)) {
    refuse(Authorisation::not_signed, describe(deployment), from);
  } else if (goes_back(deployment, from)) {
    refuse(Authorisation::replayed, describe(deployment), from);
  } else if (!is_files) {
    take(std::move(deployment), from);
  } else if (deployment_.version == 0 && deployment != deployment_) {
    context_.counters.log(
        Level::warning, fmt::format("{} was started with another heuristic; each keeps its own until a load",
                                    context_.faces.name_of(from)));
  }
}

/// A neighbour that is behind announces an old deployment in good faith, but never one older than its last.
bool Heuristics::goes_back(const Deployment& deployment, FaceId from) {
  std::erase_if(announced_, [&](const auto& entry) { return context_.faces.find(entry.first) == nullptr; });
  if (deployment.version == 0 && !announced_.contains(from)) return false;
  std::uint64_t& greatest = announced_[from];
  greatest = std::max(greatest, deployment.version);
  return deployment.version < greatest;
}

Heuristics::Authorisation Heuristics::refuse(Authorisation verdict, std::string_view what, FaceId from) {
  const std::string_view sender = from == FaceId::none ? "the admin API" : context_.faces.name_of(from);
  if (verdict == Authorisation::not_signed) {
    context_.counters.report(Counter::signatures_refused,
                             fmt::format("{}, from {}, lacks the operator's signature", what, sender));
  } else {
    context_.counters.report(Counter::replays_refused,
                             fmt::format("{}, from {}, is out of date; this node has seen version {}", what,
                                         sender, newest().version));
  }
  return verdict;
}

}  // namespace hc::ee
