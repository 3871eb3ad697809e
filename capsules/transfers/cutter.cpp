#include "capsules/transfers/cutter.hpp"

#include <algorithm>

#include "http/slice.hpp"

namespace hc::capsules {
namespace {

using ee::Counter;

/// A page up to this size that comes whole is kept whole, if the cache can.
constexpr ByteCount kLargestWhole = 8 * kMiB;

}  // namespace

Decisions::Demand demand_for(const Fetch& fetch) {
  Decisions::Demand demand{fetch.readers().size()};
  for (const Reader* reader : fetch.readers()) {
    demand.new_requests += reader->request.renewal || reader->setbacks.is_repeating() ? 0U : 1U;
    demand.waited += std::max(fetch.head_arrived() - reader->arrived, Duration(0));
  }
  return demand;
}

// A strong site's subscriptions are to whole pages.
bool Cutter::may_slice(const Fetch& fetch, const http::Response& page) const {
  return cache_.makes_slices() && http::can_be_sliced(page) && !fetch.http().slice &&
         !fetch.standing.is_strong() && may_use_cache(fetch.request);
}

bool Cutter::prefers_slices(const Fetch& fetch, const http::Response& page) const {
  const ByteCount length = page.length.value_or(0);
  return may_slice(fetch, page) &&
         (length > kLargestWhole || (cache_.capacity() != 0 && !cache_.room().could_hold(length)) ||
          cache_.slices().holds_any(fetch.http()));
}

// Without ranges a slice cannot be had alone, so only a disk makes it worth keeping such a page in them.
bool Cutter::suits(const Fetch& fetch) const {
  const http::Response& page = *fetch.head().http;
  if (fetch.part()) return may_slice(fetch, page);
  const ByteCount length = page.length.value_or(0);
  return prefers_slices(fetch, page) &&
         (page.fields.has_member("Accept-Ranges", "bytes") || cache_.slices().holds_any(fetch.http()) ||
          (!cache_.room().could_hold(length) && length <= cache_.capacity() / 2));
}

// The hooks hear of the page first, since the notes that came up were about that. A range counts as the size
// of a slice, or a heuristic that weighs room would never place a part of a long film.
ee::Verdict Cutter::begin(Fetch& fetch) {
  const http::Request& request = fetch.http();
  const http::Response& page = *fetch.head().http;
  Cut& cut = fetch.begin_cut(context_.clock.now());
  const http::ResponsePtr shown =
      fetch.part() ? http::partial_response(page, cut.range()) : fetch.head().http;
  const ee::Verdict verdict =
      decisions_.consult_on_data(fetch, fetch.head(), *shown, true, demand_for(fetch));
  // A suffix comes to the owner of the first part, whichever part it turns out to lie in.
  const bool is_for_all = !fetch.part() || (context_.is_replica && http::asks_for_suffix(request));
  cut.want_all(decisions_.wants_page(fetch, is_for_all ? verdict : ee::Verdict()));
  if (fetch.stale && !fetch.stale->witness()) cache_.drop_variant(request);
  cache_.holdings().stop_wanting(request.key);
  place(fetch);
  return verdict;
}

/// The hooks see each slice as a page of its own, with the notes that the page came with.
void Cutter::place(Fetch& fetch) {
  const Cut& cut = *fetch.cut();
  Exchange slice = static_cast<const Exchange&>(fetch);
  slice.request.http = http::slice_request(fetch.http(), cut.number());
  slice.stale = nullptr;
  for (const Reader* reader : fetch.readers()) {
    if (!reader->setbacks.is_repeating()) decisions_.note_slice_wanted(*reader, slice.request.http);
  }
  ee::Data head = cut.head();
  const ee::Verdict verdict = decisions_.consult_on_data(
      slice, head, *http::partial_response(*head.http, cut.range()), true, demand_for(fetch));
  const bool is_attended = !fetch.readers().empty() || fetch.is_for_cache();
  if (!cut.is_over() && is_attended && (cut.wants_all() || decisions_.wants_page(slice, verdict)))
    take_wanted(fetch, std::move(slice));
}

void Cutter::take_wanted(Fetch& fetch, Exchange slice) {
  const std::uint64_t number = fetch.cut()->number();
  const http::ByteRange range = fetch.cut()->range();
  if (!cache_.room().could_hold(range.size())) {
    fetch.reason = ee::Reason::too_large;
    return context_.counters.report(Counter::not_stored_too_large, slice.http().key);
  }
  fetch.reason = ee::Reason::absent;
  if (range.first >= fetch.spool().begin() && range.end <= fetch.expected_end) {
    fetch.collect_slice(std::move(slice));
  } else if (!fetch.request.renewal && !cache_.slices().slice(fetch.http(), *fetch.head().http, number)) {
    filler_.fill_slice(fetch, number);
  }
}

void Cutter::cut(Fetch& fetch) {
  Cut& cut = *fetch.cut();
  for (http::ByteRange range = cut.range(); range.size() != 0 && fetch.spool().end() >= range.end;
       range = cut.range()) {
    if (Exchange* slice = cut.collected()) store(fetch, *slice);
    // An answer that ends here has stored its last slice, as its head has yet to say.
    const bool was_keeping = fetch.keeping;
    fetch.stop_collecting();
    cut.advance();
    if (range.end >= fetch.expected_end) {
      fetch.keeping = was_keeping;
      return;
    }
    if (context_.is_replica && range.end % http::kPartSize == 0 && pages::may_ask_in_parts(fetch.http()))
      cut.want_all(false);  // the next part has another owner
    place(fetch);
  }
  if (cut.collected() == nullptr || !room_.is_overrun()) return;
  context_.counters.report(Counter::not_stored_memory, cut.collected()->http().key);
  fetch.stop_collecting();
}

void Cutter::store(Fetch& fetch, Exchange& slice) {
  Cut& cut = *fetch.cut();
  const http::ByteRange range = cut.range();
  const http::Response& page = *fetch.head().http;
  if (coherence_.is_outdated(fetch) || !cache_.slices().note_version(fetch, page)) {
    cut.end();
    return context_.counters.report(Counter::not_stored_purged, fetch.http().key);
  }
  const pages::Blocks loose = fetch.spool().blocks(range);
  pages::Blocks body = pages::stored_form({loose.data(), loose.size()});
  room_.meter().count(body);
  ee::Data head = cut.head();
  head.http = http::partial_response(page, range);
  slice.sent = context_.clock.now() - cut.latency();
  decisions_.store(slice, head, {body.data(), body.size()}, range.size(), nullptr);
  cut.note_stored(
      std::min(page.length.value_or(0), context_.is_replica ? http::kPartSize : flows::Flow::kUnbounded),
      cache_.capacity());
}

}  // namespace hc::capsules
