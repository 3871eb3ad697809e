#include <algorithm>

#include "capsules/transfers/transfers.hpp"
#include "http/slice.hpp"
#include "http/storage.hpp"
#include "http/validation.hpp"

namespace hc::capsules {

using ee::Counter;
using http::Storable;

Filler::Filler(const TransferPart& part, ee::Heuristics& heuristics)
    : TransferPart(part), heuristics_(heuristics) {
  decisions_.prefetches().on_start([this](const Prefetches::Prefetch& wanted) { prefetch(wanted); });
}

bool Filler::decide_keeping(Fetch& fetch) {
  const http::Request& request = fetch.http();
  const http::Response& response = *fetch.head.http;
  const Time now = context_.clock.now();
  const Storable storable = Decisions::judge(fetch, fetch.head);
  const bool cacheable = storable == Storable::yes;
  if (fetch.is_strong && request.is_get()) parts_.coherence.subscriptions.note_answer(fetch, cacheable);
  const auto is_fresh_at = [&](Duration age) {
    return cacheable && http::judge_reuse({}, fetch.terms_at(age), age) != http::Reuse::validate;
  };
  const bool fresh = is_fresh_at(fetch.head.age);
  parts_.collapsing.note_answer(fetch, fresh || is_fresh_at(age_for_waiters(fetch, now)), now);
  if (!fresh) parts_.collapsing.withdraw(fetch);

  const auto is_new = [](const Reader* reader) { return !reader->request.renewal; };
  const Decisions::Demand demand{fetch.readers.size(),
                                 static_cast<std::uint64_t>(std::ranges::count_if(fetch.readers, is_new))};
  const bool is_demand = !cacheable && !fetch.request.renewal && may_use_cache(fetch.request);
  if (const http::ResponsePtr page = is_demand ? http::storable_page_behind(request, response) : nullptr) {
    if (parts_.slicer.suits(fetch, *page)) return false;
    // The GET that takes the next HEAD's place may use up a link, so its page must be able to answer for it.
    if (request.is_head() && http::judge_reuse({}, page->terms, fetch.head.age) == http::Reuse::validate)
      return false;
    if (!decisions_.wants_page(fetch, decisions_.consult_on_data(fetch, fetch.head, *page, true, demand)))
      return false;
    const bool fits = cache_.room().could_hold(page->length.value_or(0));
    if (!fits) context_.counters.report(Counter::not_stored_too_large, request.key);
    return fits && has_memory_for(page->length.value_or(0));
  }

  const ee::Verdict verdict = decisions_.consult_on_data(fetch, fetch.head, response, cacheable, demand);
  if (verdict.offer && fresh) parts_.coherence.offer_below(fetch);
  if (cacheable && !fetch.is_confirmed && parts_.slicer.suits(fetch, response)) {
    if (decisions_.wants_page(fetch, verdict) && cache_.room().could_hold(http::kSliceSize))
      start_cutting(fetch);
    if (fetch.stale) cache_.drop_variant(request);
    return false;
  }
  if (decisions_.wants_page(fetch, verdict))
    decisions_.admit(fetch, fetch.head, storable, has_memory_for(fetch.expected_end.value_or(0)));
  if (fetch.keeping && !fetch.is_confirmed) fetch.spool->charge_to(&table_.filling);
  return false;
}

/// Fetches the page that a 206, a 304 or the answer to HEAD has shown.
void Filler::fill_in_background(const Fetch& glimpse) {
  const http::Request& asked = glimpse.http();
  if (is_overloaded() || !decisions_.fills().is_worth_trying(asked.key, context_.clock.now())) return;
  if (!cache_.install() || cache_.find(asked)) return;
  // One HEAD is often all that a link checker sends, so it is the next one that brings the page.
  if (asked.is_head() || parts_.collapsing.is_bringing(asked.key))
    return cache_.holdings().hold(glimpse.request.site, asked.key);
  ee::Request request = glimpse.request;
  request.http = http::background_request(asked, nullptr);
  request.budget = ee::kDefaultBudget;
  request.nonce = decisions_.numbering().new_nonce();
  request.renewal = true;  // its demand has been counted
  request.traced = request.alone = false;
  go_straight(request);
  start_fill(request, glimpse.heuristic, Counter::fills);
}

void Filler::prefetch(const Prefetches::Prefetch& wanted) {
  const auto& [site, key, manner] = wanted;
  const ee::Way* way = context_.way_to(site);
  if (way == nullptr || is_overloaded() || cache_.holds(key) || parts_.collapsing.is_bringing(key)) return;
  if (!decisions_.fills().is_worth_trying(key, context_.clock.now())) return;
  const std::size_t slash = key.find('/');
  const ee::InstancePtr& heuristic = heuristics_.for_site(site);
  ee::Request request{
      .http = http::make_request("GET", key.substr(0, slash), key.substr(slash), manner.fields()),
      .site = site,
      .destination = std::string(way->site.origin),
      .program = heuristic->code->fingerprint(),
      .renewal = true,
      .leg = ee::Leg::last,
      .nonce = decisions_.numbering().new_nonce()};
  const auto [answer, refusal] = decisions_.rulings.on_entry(request, nullptr);
  if (!answer && !refusal && !request.http->passes()) start_fill(request, heuristic, Counter::prefetches);
}

void Filler::start_fill(const ee::Request& request, ee::InstancePtr heuristic, Counter counter) {
  Fetch* fetch = parts_.forwarder.start_fetch(Fetch::Purpose::whole_page, request, std::move(heuristic),
                                              nullptr, nullptr);
  if (fetch == nullptr) return;
  context_.counters.report(counter, request.http->key);
  fetch->is_fill = true;
  note_filling(*fetch);
}

void Filler::note_filling(Fetch& fetch) {
  if (!std::exchange(fetch.is_filling, true)) decisions_.fills().begin(fetch.http().cache_key());
}

ByteCount Filler::lingering() const {
  const ByteCount alive = stored_bodies_.alive();
  return alive == 0 ? 0
                    : alive - std::min(alive, cache_.store() != nullptr ? cache_.store()->large_bodies() : 0);
}

/// Beside the cache there is as much again, for the pages that are arriving and those that linger.
bool Filler::has_memory_for(ByteCount more) const {
  const ByteCount lingers = lingering();
  if (lingers == 0) return true;
  const ByteCount stored = cache_.store() != nullptr ? cache_.store()->memory_used() : 0;
  return (stored + lingers + table_.filling + more) / 2 <= cache_.room().memory();
}

/// After more of a body that is being kept has come.
void Filler::check_keeping(Fetch& fetch) {
  const Spool& spool = *fetch.spool;
  if (!fetch.expected_end && !fetch.head.http->length && spool.end() > context_.limits.unsized_page)
    return stop_keeping(fetch, Counter::not_stored_too_large);
  if (spool.is_complete()) return keep(fetch);
  if (spool.end() > std::min(cache_.capacity(), cache_.room().memory()))
    return stop_keeping(fetch, Counter::not_stored_too_large);
  if (table_.filling > cache_.room().memory() || !has_memory_for(0))
    return stop_keeping(fetch, Counter::not_stored_memory);
  note_filling(fetch);
}

void Filler::stop_keeping(Fetch& fetch, Counter reason) {
  context_.counters.report(reason, fetch.http().key);
  fetch.keeping = false;
  fetch.spool->charge_to(&table_.buffered);
}

void Filler::start_cutting(Fetch& fetch) {
  fetch.reason = ee::Reason::absent;
  fetch.cut = std::make_unique<Spool>();
  fetch.cut->charge_to(&table_.filling);
}

// A page that is larger than the cache may take half of it. The rest is placed slice by slice, when it is
// next asked for.
void Filler::cut(Fetch& fetch, Bytes bytes) {
  const http::Response& page = *fetch.head.http;
  while (!bytes.empty() && fetch.cut) {
    const std::uint64_t number = fetch.cut->begin() / http::kSliceSize;
    const http::ByteRange range = http::slice_range(number, page.length.value_or(0));
    const ByteCount size = std::min<ByteCount>(bytes.size(), range.end - fetch.cut->end());
    fetch.cut->append(bytes.slice(0, size));
    bytes = bytes.slice(size, bytes.size() - size);
    if (fetch.cut->end() < range.end) return;

    const pages::Blocks body = std::exchange(fetch.cut, nullptr)->metered_blocks(stored_bodies_);
    if (parts_.coherence.is_outdated(fetch))
      return context_.counters.report(Counter::not_stored_purged, fetch.http().key);
    Exchange slice = static_cast<const Exchange&>(fetch);
    slice.request.http = http::slice_request(fetch.http(), number);
    slice.stale = nullptr;
    ee::Data head = fetch.head;
    head.http = http::partial_response(page, range);
    decisions_.store(slice, head, {body.data(), body.size()}, range.size(), nullptr);
    if (range.end == page.length || (page.length > cache_.capacity() && range.end > cache_.capacity() / 2))
      return;
    if (table_.filling > cache_.room().memory() || !has_memory_for(0))
      return context_.counters.report(Counter::not_stored_memory, fetch.http().key);
    fetch.cut = std::make_unique<Spool>(range.end);
    fetch.cut->charge_to(&table_.filling);
  }
}

void Filler::keep(Fetch& fetch) {
  if (parts_.coherence.is_outdated(fetch))
    return context_.counters.report(Counter::not_stored_purged, fetch.http().key);
  decisions_.prefetches().note_request(fetch.request.http);
  const pages::Blocks body = fetch.spool->metered_blocks(stored_bodies_);
  const bool is_stored =
      decisions_.store(fetch, fetch.head, {body.data(), body.size()}, fetch.spool->end(),
                       fetch.is_strong ? parts_.coherence.subscriptions.expiry_for(fetch) : nullptr);
  fetch.spool->charge_to(is_stored ? nullptr : &table_.buffered);
}

}  // namespace hc::capsules
