#include "capsules/coherence/purge_log.hpp"

#include <algorithm>

namespace hc::capsules {
namespace {

using ee::Counter;
using ee::Purge;

/// A neighbour refuses a message of over 4 MiB.
constexpr ByteCount kPurgesPerFrame = kMiB;

std::string bytes_of(const std::deque<PurgeName>& digest) {
  std::string bytes;
  for (const PurgeName name : digest) pack_name(bytes, name);
  return bytes;
}

}  // namespace

void pack_purge(std::string& out, const Purge& purge) {
  pack_all(out, static_cast<std::uint64_t>(purge.scope), static_cast<std::uint64_t>(purge.strength),
           purge.site, purge.subject, purge.id, purge.issuer, purge.number);
}

Purge unpack_purge(Unpacker& in) {
  return in_todays_form(
      {static_cast<Purge::Scope>(in.number(static_cast<std::uint64_t>(Purge::Scope::names))),
       static_cast<Purge::Strength>(in.number(static_cast<std::uint64_t>(Purge::Strength::hard))),
       std::string(in.text()), std::string(in.text()), in.number(), in.number(), in.number()});
}

void PurgeLog::issue(Purge purge) {
  if (ids_.contains(purge.id)) return;
  if (on_issue) on_issue(purge);
  if (own_name_ == 0) {
    const auto now = static_cast<std::uint64_t>(context_.clock.now().time_since_epoch().count());
    own_name_ = quick_hash(context_.name, context_.random() + now) | 1U;
  }
  const auto own = issuers_.find(own_name_);
  purge.issuer = own_name_;
  purge.number = own == issuers_.end() ? 1 : own->second.latest + 1;
  take(ee::FaceId::none, {std::move(purge)});
}

void PurgeLog::on_purges(ee::FaceId from, ee::Purges purges) {
  if (purges.era > era_) begin_era(purges.era);
  if (purges.era == era_) return take(from, std::move(purges.list));
  if (!purges.list.empty()) issue(forgotten_purges());  // their numbers mean nothing any more
}

void PurgeLog::take(ee::FaceId from, std::vector<Purge> purges) {
  ee::Purges news{era_, {}};
  std::vector<std::size_t> to_act_on;
  for (Purge& given : purges) {
    if (issuers_.size() == kMostIssuers && !issuers_.contains(given.issuer)) return begin_era(era_ + 1);
    const std::uint64_t known = issuers_[given.issuer].latest;
    if (given.number <= known) continue;
    Purge purge = in_todays_form(std::move(given));
    const std::uint64_t missed = purge.number - known;
    const std::uint64_t told = purges_told_by(purge);
    if (missed > told) {
      context_.counters.report(Counter::purges_missed,
                               "more than a neighbour remembers; every page will be validated");
      learn(forgotten_purges(purge.issuer, purge.number - told), news, to_act_on);
    } else {
      purge.subject.erase(0, (told - missed) * kNameSize);
    }
    if (told != 0) learn(std::move(purge), news, to_act_on);
  }
  if (news.list.empty()) return;
  for (const auto& [name, face] : context_.faces.neighbours()) {
    if (face != from) send(face, news);
  }
  for (const std::size_t place : to_act_on) {
    const Purge& purge = news.list[place];
    context_.counters.report(
        Counter::purges, purge.scope == Purge::Scope::names ? "a digest" : std::string_view(purge.subject));
    act_(purge);
  }
}

/// Logs its issuer's next purge, and adds it to `news`. `to_act_on` gets its place there, unless its id is
/// known.
void PurgeLog::learn(Purge purge, ee::Purges& news, std::vector<std::size_t>& to_act_on) {
  if (!ids_.contains(purge.id)) to_act_on.push_back(news.list.size());
  replay(purge);
  if (on_change) on_change(&purge);
  news.list.push_back(std::move(purge));
}

void PurgeLog::send(ee::FaceId neighbour, const ee::Purges& purges) const {
  ee::Purges frame{purges.era, {}};
  ByteCount footprint = 0;
  const auto add = [&](Purge purge) {
    if (footprint >= kPurgesPerFrame) {
      context_.faces.send(neighbour, {std::exchange(frame, {purges.era, {}})});
      footprint = 0;
    }
    footprint += footprint_of(purge);
    frame.list.push_back(std::move(purge));
  };
  for (const Purge& purge : purges.list) {
    if (purge.scope != Purge::Scope::names) {
      add(purge);
      continue;
    }
    for (Purge& piece : digest_for_link(purge, context_.faces.find(neighbour)->features))
      add(std::move(piece));
  }
  context_.faces.send(neighbour, {std::move(frame)});
}

void PurgeLog::replay(const Purge& purge) {
  known_ += purge.number - std::exchange(issuers_[purge.issuer].latest, purge.number);
  append(purge);
}

void PurgeLog::append(const Purge& purge) {
  log_.push_back(purge);
  footprint_ += footprint_of(purge);
  if (purge.id != 0) remember_id(purge.id);
  for (; footprint_ > context_.limits.purge_log; log_.pop_front()) {
    footprint_ -= footprint_of(log_.front());
    forget(log_.front());
  }
}

// Each write to a site purges its page, so a busy site fills the log within a restart.
void PurgeLog::forget(const Purge& purge) {
  Issuer& issuer = issuers_[purge.issuer];
  issuer.forgotten = purge.number;
  digested_ -= issuer.digest.size();
  if (is_forgotten(purge)) {
    issuer.digest.clear();
  } else {
    std::ranges::copy(names_in(purge), std::back_inserter(issuer.digest));
  }
  digested_ += issuer.digest.size();
  while (digested_ > kMostDigested) {
    auto& longest = std::ranges::max_element(issuers_, {}, [](const auto& entry) {
                      return entry.second.digest.size();
                    })->second.digest;
    const std::size_t cut = longest.size() / 16 + 1;
    longest.erase(longest.begin(), longest.begin() + static_cast<std::ptrdiff_t>(cut));
    digested_ -= cut;
  }
}

void PurgeLog::save(std::string& out) const {
  pack_all(out, era_, issuers_.size());
  for (const auto& [name, issuer] : issuers_)
    pack_all(out, name, issuer.latest, issuer.forgotten, bytes_of(issuer.digest));
  pack(out, log_.size());
  for (const Purge& purge : log_) pack_purge(out, purge);
}

void PurgeLog::load(Unpacker& in, std::uint64_t format) {
  era_ = in.number();
  for (auto count = in.number(kMostIssuers); count > 0; --count) {
    Issuer& issuer = issuers_[in.number()];
    known_ += issuer.latest = in.number();
    issuer.forgotten = in.number();
    const Purge digest = in_todays_form({.scope = format == 1 ? Purge::Scope::digest : Purge::Scope::names,
                                         .subject = std::string(in.text())});
    std::ranges::copy(unpack_names(digest.subject), std::back_inserter(issuer.digest));
    digested_ += issuer.digest.size();
  }
  for (auto count = in.number(); count > 0; --count) append(unpack_purge(in));
}

void PurgeLog::forget_all() {
  issuers_.clear();
  log_.clear();
  ids_.clear();
  ids_in_order_.clear();
  era_ = known_ = footprint_ = digested_ = 0;
}

void PurgeLog::remember_id(std::uint64_t id) {
  if (!ids_.insert(id).second) return;
  ids_in_order_.push_back(id);
  if (ids_in_order_.size() <= kMostIds) return;
  ids_.erase(ids_in_order_.front());
  ids_in_order_.pop_front();
}

void PurgeLog::begin_era(std::uint64_t era) {
  forget_all();
  era_ = era;
  if (on_change) on_change(nullptr);
  for (const auto& [name, face] : context_.faces.neighbours()) greet(face);
  context_.counters.report(Counter::purges_missed,
                           "the numbering starts afresh; every page will be validated");
  act_(forgotten_purges());
}

void PurgeLog::greet(ee::FaceId neighbour) const {
  ee::Purges all{era_, {}};
  for (const auto& [name, issuer] : issuers_) {
    if (issuer.forgotten == 0) continue;
    all.list.emplace_back(forgotten_purges(name, issuer.forgotten)).subject = bytes_of(issuer.digest);
  }
  all.list.insert(all.list.end(), log_.begin(), log_.end());
  if (era_ != 0 || !all.list.empty()) send(neighbour, all);
}

}  // namespace hc::capsules
