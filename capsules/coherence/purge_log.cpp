#include "capsules/coherence/purge_log.hpp"

#include <algorithm>
#include <limits>

#include "capsules/coherence/spellings.hpp"
#include "http/overrides.hpp"
#include "http/spelling.hpp"

namespace hopcache::capsules {
namespace {

using ee::Counter;
using ee::Purge;

/// It stands in for the purges of one issuer up to `number`, whatever they were about.
Purge everything(std::uint64_t issuer = 0, std::uint64_t number = 0) {
  return {.scope = Purge::Scope::prefix, .issuer = issuer, .number = number};
}

ByteCount weight_of(const Purge& purge) { return sizeof purge + purge.site.size() + purge.subject.size(); }

bool lists(std::string_view tags, std::string_view tag) {
  while (!tags.empty()) {
    const auto end = std::min(tags.find_first_of(" \t,"), tags.size());
    if (tags.substr(0, end) == tag) return true;
    tags.remove_prefix(std::min(end + 1, tags.size()));
  }
  return false;
}

}  // namespace

PurgeFilter::PurgeFilter(const Purge& purge) : purge_(purge) {
  if (purge.scope == Purge::Scope::page) usual_subject_ = http::usual_spelling(purge.subject);
  if (purge.scope == Purge::Scope::prefix) usual_subject_ = http::usual_spelling_of_prefix(purge.subject);
}

bool PurgeFilter::matches_url(std::string_view key) const {
  if (purge_.subject.starts_with('/')) key.remove_prefix(std::min(key.find('/'), key.size()));
  if (purge_.scope == Purge::Scope::prefix && key.starts_with(purge_.subject)) return true;
  const auto respelt = http::respelt(key);
  if (respelt) key = *respelt;
  return purge_.scope == Purge::Scope::page ? key == usual_subject_ : key.starts_with(usual_subject_);
}

bool PurgeFilter::matches(std::string_view site, std::string_view key, const http::Response* response) const {
  if (!purge_.site.empty() && purge_.site != site) return false;
  if (purge_.scope != Purge::Scope::tag) {
    const bool has_alias = response != nullptr && response->rules.has_overlay_fields;
    const auto alias = has_alias ? alias_of(key, *response) : std::nullopt;
    return matches_url(key) || (alias && matches_url(*alias));
  }
  if (response == nullptr) return true;
  for (const auto [name, value] : response->fields) {
    if (http::is_one_of(name, {"Surrogate-Key", "Cache-Tag", http::kTagField}) &&
        lists(value, purge_.subject))
      return true;
  }
  return false;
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
  if (!purges.list.empty()) issue(everything());  // their numbers mean nothing any more
}

void PurgeLog::take(ee::FaceId from, std::vector<Purge> purges) {
  ee::Purges news{era_, {}};
  std::vector<Purge> to_act_on;
  for (Purge& purge : purges) {
    if (issuers_.size() == kMostIssuers && !issuers_.contains(purge.issuer)) return begin_era(era_ + 1);
    Issuer& issuer = issuers_[purge.issuer];
    if (purge.number <= issuer.latest) continue;
    if (purge.number > issuer.latest + 1 || (purge.site.empty() && purge.subject.empty())) {
      context_.counters.report(Counter::purges_missed, "more than a neighbour remembers; dropping all pages");
      purge = everything(purge.issuer, purge.number);
    }
    known_ += purge.number - std::exchange(issuer.latest, purge.number);
    if (!has_id(purge.id)) to_act_on.push_back(purge);
    append(purge);
    news.list.push_back(std::move(purge));
  }
  if (news.list.empty()) return;
  for (const auto& [name, face] : context_.faces.neighbours()) {
    if (face != from) context_.faces.send(face, {news});
  }
  for (const Purge& purge : to_act_on) {
    context_.counters.report(Counter::purges, purge.subject);
    ee::Copies copies = act_(purge);
    if (purge.id == 0 || copies.empty()) continue;
    constexpr ByteCount kPerSite = 128;
    const ByteCount size = kPerSite * copies.size();
    copies_.put(std::to_string(purge.id), std::move(copies), size);
  }
}

ee::Copies PurgeLog::copies_taken(std::uint64_t id) const {
  const ee::Copies* copies = copies_.peek(std::to_string(id));
  return copies != nullptr ? *copies : ee::Copies();
}

void PurgeLog::append(const Purge& purge) {
  log_.push_back(purge);
  weight_ += weight_of(purge);
  ++logged_;
  for (; weight_ > context_.limits.purge_log; log_.pop_front()) {
    weight_ -= weight_of(log_.front());
    issuers_[log_.front().issuer].forgotten = log_.front().number;
  }
}

bool PurgeLog::has_id(std::uint64_t id) const {
  return id != 0 && std::ranges::count(log_, id, &Purge::id) != 0;
}

void PurgeLog::begin_era(std::uint64_t era) {
  era_ = era;
  issuers_.clear();
  log_.clear();
  known_ = weight_ = 0;
  ++logged_;
  for (const auto& [name, face] : context_.faces.neighbours()) greet(face);
  context_.counters.report(Counter::purges_missed, "the numbering starts afresh; dropping all pages");
  act_(everything());
}

void PurgeLog::greet(ee::FaceId neighbour) const {
  ee::Purges all{era_, {}};
  for (const auto& [name, issuer] : issuers_) {
    if (issuer.forgotten != 0) all.list.push_back(everything(name, issuer.forgotten));
  }
  all.list.insert(all.list.end(), log_.begin(), log_.end());
  if (era_ != 0 || !all.list.empty()) context_.faces.send(neighbour, {std::move(all)});
}

std::size_t PurgeLog::matches_since(Mark mark, std::string_view site, std::string_view key,
                                    const http::Response* response) const {
  if (logged_ - mark > log_.size()) return std::numeric_limits<std::size_t>::max();
  std::size_t count = 0;
  for (auto purge = log_.rbegin(); mark < logged_; ++mark, ++purge)
    count += PurgeFilter(*purge).matches(site, key, response) ? 1U : 0U;
  return count;
}

}  // namespace hopcache::capsules
