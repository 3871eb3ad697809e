// What purges and writes do to the pages and fetches of a node.
#include <algorithm>

#include "capsules/transfers/transfers.hpp"
#include "http/spelling.hpp"
#include "http/target.hpp"

namespace hopcache::capsules {

Coherence::Coherence(const TransferPart& part, ee::Heuristics& heuristics)
    : TransferPart(part),
      purges(context_, [this](const ee::Purge& purge) { act_on(purge); }),
      subscriptions(context_, cache_, *this),
      heuristics_(heuristics) {
  cache_.observer = &subscriptions;
}

void Coherence::keep_purges_in(Folder& folder) {
  journal = std::make_unique<PurgeJournal>(folder, context_, purges, cache_);
  decisions_.start_serials_at(journal->first_serial());
  cache_.open_disk(journal->epoch());
  journal->resume();
}

void Coherence::act_on(const ee::Purge& purge) {
  const std::uint64_t before = context_.counters[ee::Counter::purged];
  cache_.sweeper.purge(purge, decisions_.latest_serial());
  if (journal) journal->note(purge, decisions_.latest_serial());
  // Nobody waits for the purge that a write causes, and most of those take no page.
  if (journal && context_.counters[ee::Counter::purged] != before) journal->flush({});
  subscriptions.on_purge(purge);
}

void Coherence::on_change(const std::string& site, const std::string& key) {
  const ee::Way* way = context_.way_to(site);
  // Only subscribers use a strong site's copies without asking, unless they subscribe at another origin node.
  const bool is_for_subscribers =
      way != nullptr && way->site.policy.is_strong() && !way->site.has_other_origins;
  for (ee::Purge& purge : decisions_.rulings.with_keyed_twin({.subject = key}))
    is_for_subscribers ? subscriptions.on_purge(purge) : purges.issue(std::move(purge));
}

/// At the origin node, and so ahead of the answer on every link.
void Coherence::note_write(const Fetch& fetch, const http::Response& response) {
  std::vector<std::string> keys = http::invalidated_keys(fetch.http(), response);
  // Only one of several spellings, since `is_outdated` expects one purge of the answer's own page.
  std::ranges::stable_sort(keys, {}, http::usual_spelling);
  keys.erase(std::ranges::unique(keys, {}, http::usual_spelling).begin(), keys.end());
  for (const std::string& key : keys) on_change(fetch.request.site, key);
}

void Coherence::stamp(Fetch& fetch) const {
  fetch.purges = purges.mark();
  fetch.is_strong = subscriptions.is_strong(fetch.site, fetch.request.site);
}

/// A strong site's answer is for others than its leader only if a copy of it could have answered them.
bool Coherence::may_share(const Fetch& fetch, const Reader& reader) const {
  return !fetch.is_strong || ee::is_offered(reader.id) ||
         reader.arrived < subscriptions.expiry_for(fetch)->until.load();
}

/// Whether its response may be older than a purge, and so must be neither stored nor joined.
bool Coherence::is_outdated(const Fetch& fetch) const {
  if (fetch.purges == purges.mark()) return false;
  // An answer to POST is newer than the purge that it has caused itself.
  const std::size_t own = http::is_safe(fetch.http().method) ? 0 : 1;
  // A 304 does not show the tags of its page.
  const bool has_tags = fetch.has_head() && fetch.head.http && fetch.head.http->status != 304;
  return purges.matches_since(fetch.purges, fetch.request.site, fetch.http().key,
                              has_tags ? fetch.head.http.get() : nullptr) > own;
}

}  // namespace hopcache::capsules
