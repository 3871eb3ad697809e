// What purges and writes do to the pages and fetches of a node.
#include "capsules/coherence/coherence.hpp"

#include <algorithm>

#include "http/spelling.hpp"
#include "http/target.hpp"

namespace hc::capsules {

Coherence::Coherence(const TransferPart& part)
    : TransferPart(part),
      purges(context_, [this](const ee::Purge& purge) { act_on(purge); }),
      overtaking(context_.clock, table_),
      subscriptions(context_, cache_),
      write_runs_(context_.clock) {
  cache_.holdings().on_departure([this](const pages::Page& page) { subscriptions.on_departure(page); });
}

void Coherence::keep_purges_in(Folder& folder) {
  journal = std::make_unique<PurgeJournal>(folder, context_, purges, cache_);
  decisions_.numbering().start_serials_at(journal->first_serial());
  cache_.open_disk(journal->epoch());
  journal->resume();
}

void Coherence::act_on(const ee::Purge& purge) {
  const std::uint64_t before = context_.counters[ee::Counter::purged];
  overtaking.note(purge);
  cache_.sweeper().purge(purge, decisions_.numbering().latest_serial());
  if (journal) journal->note(purge, decisions_.numbering().latest_serial());
  // Nobody waits for the purge that a write causes, and most of those take no page.
  if (journal && context_.counters[ee::Counter::purged] != before) journal->flush({});
  subscriptions.on_purge(purge);
}

void Coherence::on_change(const std::string& site, const std::string& key) { purge_page(site, key, nullptr); }

void Coherence::purge_page(const std::string& site, const std::string& key, const WriteRuns::Write* write) {
  const ee::Way* way = context_.way_to(site);
  const bool is_only_origin = way != nullptr && !way->site.has_other_origins;
  // Only subscribers use a strong site's copies without asking, unless they subscribe at another origin node.
  const bool is_for_subscribers = is_only_origin && way->site.policy.is_strong();
  for (const ee::Purge& purge : decisions_.rulings.with_keyed_twin({.subject = key})) {
    if (is_for_subscribers) {
      subscriptions.on_purge(purge);
      continue;
    }
    // Another origin node may have given out a copy since the last flood, without this node's knowing.
    unsigned floods = write != nullptr && is_only_origin ? write_runs_.floods_for(purge.subject, *write) : 1;
    for (; floods > 0; --floods) purges.issue(purge);
  }
}

/// At the origin node, and so ahead of the answer on every link.
void Coherence::note_write(const Fetch& fetch, const http::Response& response) {
  std::vector<std::string> keys = http::invalidated_keys(fetch.http(), response);
  // Only one of several spellings, since `is_outdated` expects one purge of the answer's own page.
  std::ranges::stable_sort(keys, {}, http::usual_spelling);
  keys.erase(std::ranges::unique(keys, {}, http::usual_spelling).begin(), keys.end());
  // Rules have yet to give the answer its lifetime, so that is not looked at.
  const bool may_be_stored =
      fetch.http().method == "POST" && response.status == 200 && response.fields.has("Content-Location");
  const WriteRuns::Write write{fetch.sent, may_be_stored};
  for (const std::string& key : keys) purge_page(fetch.request.site, key, &write);
}

void Coherence::stamp(Fetch& fetch) {
  overtaking.stamp(fetch);
  if (fetch.face == context_.faces.server()) write_runs_.note_request(fetch.http());
  fetch.standing.is_strong_ = subscriptions.is_strong(fetch.site, fetch.request.site);
}

/// A strong site's answer is for others than its leader only if a copy of it could have answered them.
bool Coherence::may_share(const Fetch& fetch, const Reader& reader) const {
  return !fetch.standing.is_strong() || ee::is_offered(reader.id) ||
         reader.arrived < subscriptions.expiry_for(fetch)->until.load();
}

}  // namespace hc::capsules
