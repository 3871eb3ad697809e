#include "capsules/transfers/keeper.hpp"

#include <algorithm>

#include "http/storage.hpp"

namespace hc::capsules {

using ee::Counter;

bool Keeper::decide(Fetch& fetch) {
  const http::Request& request = fetch.http();
  const http::Response& response = *fetch.head().http;
  const http::Storable storable = Decisions::judge(fetch, fetch.head());
  const bool is_cacheable = storable == http::Storable::yes;
  const bool is_new = is_cacheable && !fetch.is_confirmed;
  const bool is_for_slices = is_new && cutter_.suits(fetch);
  if (fetch.purpose == Fetch::Purpose::resume && !is_for_slices) {
    collapsing_.withdraw(fetch);
    return false;
  }
  const bool is_fresh = note_sharing(fetch, is_cacheable);
  // A reader who has had the head may join a run of slices, however old that is.
  if (!is_fresh && !is_for_slices) collapsing_.withdraw(fetch);
  if (is_new && response.status < 500) cache_.slices().note_version(fetch, response);

  const bool is_demand = !is_cacheable && !fetch.request.renewal && may_use_cache(fetch.request);
  if (const http::ResponsePtr page = is_demand ? http::storable_page_behind(request, response) : nullptr)
    return wants_page_behind(fetch, *page);

  const ee::Verdict verdict = is_for_slices ? cutter_.begin(fetch)
                                            : decisions_.consult_on_data(fetch, fetch.head(), response,
                                                                         is_cacheable, demand_for(fetch));
  if (verdict.offer && is_fresh) offers_.offer_below(fetch);
  if (is_for_slices || !decisions_.wants_page(fetch, verdict)) return false;
  decisions_.admit(fetch, fetch.head(), storable, room_.has_room_for(fetch.expected_end.value_or(0)));
  if (fetch.keeping) fetch.spool().collect_from(0);
  return false;
}

/// Tells those who judge later requests what this answer has shown. Returns whether it is fresh.
bool Keeper::note_sharing(Fetch& fetch, bool is_cacheable) {
  const Time now = fetch.head_arrived();
  if (fetch.standing.is_strong() && fetch.http().is_get())
    coherence_.subscriptions.note_answer(fetch, is_cacheable);
  if (context_.is_replica) decisions_.note_storability(fetch, *fetch.head().http, is_cacheable);
  const auto is_fresh_at = [&](Duration age) {
    return is_cacheable && http::judge_reuse({}, fetch.terms_at(age), age) != http::Reuse::validate;
  };
  const bool is_fresh = is_fresh_at(fetch.head().age);
  collapsing_.note_answer(fetch, is_fresh || is_fresh_at(age_for_waiters(fetch, now)), now);
  return is_fresh;
}

bool Keeper::wants_page_behind(Fetch& glimpse, const http::Response& page) {
  if (cutter_.prefers_slices(glimpse, page)) return false;
  // The GET that takes the next HEAD's place may use up a link, so its page must be able to answer for it.
  if (glimpse.http().is_head() &&
      http::judge_reuse({}, page.terms, glimpse.head().age) == http::Reuse::validate)
    return false;
  const ee::Verdict verdict =
      decisions_.consult_on_data(glimpse, glimpse.head(), page, true, demand_for(glimpse));
  if (!decisions_.wants_page(glimpse, verdict)) return false;
  const bool fits = cache_.room().could_hold(page.length.value_or(0));
  if (!fits) context_.counters.report(Counter::not_stored_too_large, glimpse.http().key);
  return fits && room_.has_room_for(page.length.value_or(0));
}

void Keeper::collect(Fetch& fetch) {
  if (fetch.cut() != nullptr) return cutter_.cut(fetch);
  if (!fetch.keeping) return;
  flows::Spool& spool = fetch.spool();
  if (!fetch.expected_end && !fetch.head().http->length && spool.end() > context_.limits.unsized_page)
    return stop(fetch, Counter::not_stored_too_large);
  if (spool.is_complete()) return store(fetch);
  if (spool.end() > std::min(cache_.capacity(), cache_.room().memory()))
    return stop(fetch, Counter::not_stored_too_large);
  if (room_.is_overrun()) return stop(fetch, Counter::not_stored_memory);
  spool.pack();
  fetch.list_in(decisions_.fills(), fetch.http().key_hash);
}

void Keeper::stop(Fetch& fetch, Counter reason) {
  context_.counters.report(reason, fetch.http().key);
  fetch.stop_collecting();
}

void Keeper::store(Fetch& fetch) {
  if (coherence_.is_outdated(fetch))
    return context_.counters.report(Counter::not_stored_purged, fetch.http().key);
  decisions_.prefetches().note_request(fetch.request.http);
  flows::Spool& spool = fetch.spool();
  const pages::Blocks body =
      fetch.is_confirmed ? pages::body_of(fetch.stale) : spool.hand_over(room_.meter());
  const bool is_stored = decisions_.store(
      fetch, fetch.head(), {body.data(), body.size()}, fetch.is_confirmed ? fetch.stale->size() : spool.end(),
      fetch.standing.is_strong() ? coherence_.subscriptions.expiry_for(fetch) : nullptr);
  is_stored ? spool.stop_charging() : spool.stop_collecting();
}

}  // namespace hc::capsules
