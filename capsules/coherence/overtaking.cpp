#include "capsules/coherence/overtaking.hpp"

#include <algorithm>

namespace hc::capsules {

void Overtaking::note(const ee::Purge& purge) {
  if (table_.fetches().empty()) {
    if (!names_.empty()) names_ = {};
    trim_at_ = kFewestToTrim;
    return;
  }
  const Time now = clock_.now();
  for (const PurgeName name : names_in(purge)) {
    Marks& marks = names_[name];
    marks = {++latest_, marks.last, now};
    if (name.kind() == PurgeName::Kind::tag) any_tag_ = {latest_, any_tag_.last, now};
    if (names_.size() >= trim_at_) trim();
  }
}

/// A fetch whose head has come can be judged now, and then needs none of the purges so far.
void Overtaking::trim() {
  Mark needless = latest_;
  for (const auto& [id, fetch] : table_.fetches()) {
    if (!fetch->has_head()) needless = std::min(needless, fetch->standing.purges_);
  }
  if (names_.size() >= kMostNames) needless = std::max<Mark>(needless, latest_ - kMostNames / 2);
  for (const auto& [id, fetch] : table_.fetches()) {
    if (fetch->standing.purges_ >= needless) continue;
    // A write's own purge could no longer be told from a later one.
    const bool can_be_judged = fetch->has_head() && http::is_safe(fetch->http().method);
    fetch->standing.purges_ = can_be_judged && !is_outdated(*fetch) ? latest_ : kOvertaken;
  }
  names_.erase_if([&](const Marks& marks) { return marks.last <= needless; });
  trim_at_ = std::clamp(2 * names_.size(), kFewestToTrim, kMostNames);
}

Overtaking::Found Overtaking::purges_of(const Fetch& fetch, bool assumes_any_tag) const {
  // A 304 does not show the tags of its page.
  const bool has_tags = fetch.has_head() && fetch.head().http && fetch.head().http->status != 304;
  Found found =
      names_.find({fetch.request.site, fetch.http().key, has_tags ? fetch.head().http.get() : nullptr});
  if (!has_tags && assumes_any_tag)
    found.emplace_back(PurgeName(PurgeName::Kind::tag, false, ee::Purge::Strength::hard, 0), &any_tag_);
  // The copy that is being validated may have had other tags than the answer gives it.
  if (fetch.stale && (fetch.is_confirmed || !fetch.has_head())) {
    const Found more = names_.find({fetch.request.site, fetch.http().key, &fetch.stale->response});
    found.insert(found.end(), more.begin(), more.end());
  }
  return found;
}

bool Overtaking::is_named(const Fetch& fetch, bool assumes_any_tag) const {
  if (fetch.standing.purges_ == kOvertaken) return true;
  // An answer to POST is newer than the purge that it has caused itself, so it takes two to overtake it.
  const bool has_own_purge = !http::is_safe(fetch.http().method);
  const Marks* first = nullptr;
  for (const auto& [name, marks] : purges_of(fetch, assumes_any_tag)) {
    if (marks->last <= fetch.standing.purges_ || marks == first) continue;
    if (!has_own_purge || first != nullptr || marks->before_last > fetch.standing.purges_) return true;
    first = marks;
  }
  return false;
}

bool Overtaking::came_after_purge(const Reader& reader, const Fetch& fetch) const {
  if (fetch.standing.purges_ == latest_ || &reader == fetch.leader() || ee::is_offered(reader.id))
    return false;
  if (reader.arrived < fetch.sent) return false;
  return fetch.standing.purges_ == kOvertaken ||
         std::ranges::any_of(purges_of(fetch, true), [&](const auto& found) {
           const auto& [name, marks] = found;
           // Only the last purge's time is known, so an earlier one is taken to have come before the reader.
           return name.kind() == PurgeName::Kind::tag && marks->last > fetch.standing.purges_ &&
                  (marks->time <= reader.arrived || marks->before_last > fetch.standing.purges_);
         });
}

}  // namespace hc::capsules
