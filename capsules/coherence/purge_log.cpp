#include "capsules/coherence/purge_log.hpp"

#include <algorithm>
#include <cstring>
#include <limits>

namespace hopcache::capsules {
namespace {

using ee::Counter;
using ee::Purge;

std::string bytes_of(const std::deque<UrlHash>& digest) {
  std::string bytes;
  for (const UrlHash& hash : digest) bytes.append(reinterpret_cast<const char*>(&hash), sizeof hash);
  return bytes;
}

void add_hashes(std::deque<UrlHash>& digest, std::string_view bytes) {
  for (; bytes.size() >= sizeof(UrlHash); bytes.remove_prefix(sizeof(UrlHash)))
    std::memcpy(&digest.emplace_back(), bytes.data(), sizeof(UrlHash));
}

/// Leaves in a purge only what comes after the number `known`. Returns false if it does not go back that far.
bool follow_on(Purge& purge, std::uint64_t known) {
  const std::uint64_t missed = purge.number - known;
  if (purge.scope != Purge::Scope::digest)
    return missed == 1 && !(purge.site.empty() && purge.subject.empty());
  if (missed > purge.subject.size() / sizeof(UrlHash)) return false;
  purge.subject.erase(0, purge.subject.size() - missed * sizeof(UrlHash));
  return true;
}

ByteCount weight_of(const Purge& purge) { return sizeof purge + purge.site.size() + purge.subject.size(); }

}  // namespace

void pack_purge(std::string& out, const Purge& purge) {
  pack_all(out, static_cast<std::uint64_t>(purge.scope), static_cast<std::uint64_t>(purge.strength),
           purge.site, purge.subject, purge.id, purge.issuer, purge.number);
}

Purge unpack_purge(Unpacker& in) {
  return {static_cast<Purge::Scope>(in.number(static_cast<std::uint64_t>(Purge::Scope::digest))),
          static_cast<Purge::Strength>(in.number(static_cast<std::uint64_t>(Purge::Strength::hard))),
          std::string(in.text()),
          std::string(in.text()),
          in.number(),
          in.number(),
          in.number()};
}

void PurgeLog::issue(Purge purge) {
  if (has_id(purge.id)) return;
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
  if (!purges.list.empty()) issue(purge_of_everything());  // their numbers mean nothing any more
}

void PurgeLog::take(ee::FaceId from, std::vector<Purge> purges) {
  ee::Purges news{era_, {}};
  std::vector<Purge> to_act_on;
  for (Purge& purge : purges) {
    if (issuers_.size() == kMostIssuers && !issuers_.contains(purge.issuer)) return begin_era(era_ + 1);
    Issuer& issuer = issuers_[purge.issuer];
    if (purge.number <= issuer.latest) continue;
    if (!follow_on(purge, issuer.latest)) {
      context_.counters.report(Counter::purges_missed, "more than a neighbour remembers; dropping all pages");
      purge = purge_of_everything(purge.issuer, purge.number);
    }
    if (!has_id(purge.id)) to_act_on.push_back(purge);
    replay(purge);
    if (on_change) on_change(&purge);
    news.list.push_back(std::move(purge));
  }
  if (news.list.empty()) return;
  for (const auto& [name, face] : context_.faces.neighbours()) {
    if (face != from) send(face, news);
  }
  for (const Purge& purge : to_act_on) {
    context_.counters.report(Counter::purges,
                             purge.scope == Purge::Scope::digest ? "a digest" : purge.subject);
    act_(purge);
  }
}

void PurgeLog::send(ee::FaceId neighbour, ee::Purges purges) const {
  const bool reads_digests =
      (context_.faces.find(neighbour)->features & ee::feature_named("purge-digests")) != 0;
  for (Purge& purge : purges.list) {
    if (purge.scope == Purge::Scope::digest && !reads_digests)
      purge = purge_of_everything(purge.issuer, purge.number);
  }
  context_.faces.send(neighbour, {std::move(purges)});
}

void PurgeLog::replay(const Purge& purge) {
  known_ += purge.number - std::exchange(issuers_[purge.issuer].latest, purge.number);
  append(purge);
}

void PurgeLog::append(const Purge& purge) {
  log_.push_back(purge);
  weight_ += weight_of(purge);
  ++logged_;
  for (; weight_ > context_.limits.purge_log; log_.pop_front()) {
    weight_ -= weight_of(log_.front());
    forget(log_.front());
  }
}

// Each write to a site purges its page, so a busy site fills the log within a restart.
void PurgeLog::forget(const Purge& purge) {
  Issuer& issuer = issuers_[purge.issuer];
  issuer.forgotten = purge.number;
  digested_ -= issuer.digest.size();
  if (names_one_url(purge)) {
    issuer.digest.push_back(url_hash(purge.subject));
  } else {
    purge.scope == Purge::Scope::digest ? add_hashes(issuer.digest, purge.subject) : issuer.digest.clear();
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

void PurgeLog::load(Unpacker& in) {
  era_ = in.number();
  for (auto count = in.number(kMostIssuers); count > 0; --count) {
    Issuer& issuer = issuers_[in.number()];
    known_ += issuer.latest = in.number();
    issuer.forgotten = in.number();
    add_hashes(issuer.digest, in.text());
    digested_ += issuer.digest.size();
  }
  for (auto count = in.number(); count > 0; --count) append(unpack_purge(in));
}

void PurgeLog::forget_all() {
  issuers_.clear();
  log_.clear();
  era_ = known_ = weight_ = digested_ = 0;
}

bool PurgeLog::has_id(std::uint64_t id) const {
  return id != 0 && std::ranges::count(log_, id, &Purge::id) != 0;
}

void PurgeLog::begin_era(std::uint64_t era) {
  forget_all();
  era_ = era;
  if (on_change) on_change(nullptr);
  ++logged_;
  for (const auto& [name, face] : context_.faces.neighbours()) greet(face);
  context_.counters.report(Counter::purges_missed, "the numbering starts afresh; dropping all pages");
  act_(purge_of_everything());
}

void PurgeLog::greet(ee::FaceId neighbour) const {
  ee::Purges all{era_, {}};
  for (const auto& [name, issuer] : issuers_) {
    if (issuer.forgotten == 0) continue;
    Purge& summary = all.list.emplace_back(purge_of_everything(name, issuer.forgotten));
    summary.subject = bytes_of(issuer.digest);
    if (!issuer.digest.empty()) summary.scope = Purge::Scope::digest;
  }
  all.list.insert(all.list.end(), log_.begin(), log_.end());
  if (era_ != 0 || !all.list.empty()) send(neighbour, std::move(all));
}

std::size_t PurgeLog::matches_since(Mark mark, std::string_view site, std::string_view key,
                                    const http::Response* response) const {
  if (logged_ - mark > log_.size()) return std::numeric_limits<std::size_t>::max();
  std::size_t count = 0;
  for (auto purge = log_.rbegin(); mark < logged_; ++mark, ++purge)
    count +=
        purge->scope == Purge::Scope::digest || PurgeFilter(*purge).matches(site, key, response) ? 1U : 0U;
  return count;
}

}  // namespace hopcache::capsules
