#include "capsules/transfers/responses.hpp"

#include "http/slice.hpp"
#include "http/storage.hpp"
#include "http/validation.hpp"

namespace hc::capsules {
namespace {

using ee::Counter;

/// Whether the answer to a resumption has bytes of the version that its readers have begun.
bool is_rest_of(const Fetch& fetch, const http::Response& answer) {
  const auto range = http::range_given(answer);
  if (!range) return http::repeats(*fetch.version(), answer);
  const ByteCount first = fetch.leader() != nullptr ? fetch.leader()->flow().position() : range->first;
  return range->first <= first && first < range->end && http::resumes(*fetch.version(), *range, answer);
}

}  // namespace

void Responses::on_data(Fetch& fetch, ee::Data&& data) {
  if (fetch.has_head())
    return fetches_.cancel(
        fetch, failure(ee::Failure::protocol, Counter::capsules_refused, "a response had two heads"));
  Reader* const leader = fetch.leader();
  if (http::is_interim(data.http->status)) {
    if (leader != nullptr && !leader->is_answered()) send(*leader, ee::Data{.http = std::move(data.http)});
    return;
  }

  decisions_.account_for_link(fetch, data, ee::is_offered(fetch.id()));
  if (fetch.request.leg == ee::Leg::referral && leader != nullptr && leader->falls_back())
    context_.counters.report(Counter::sibling_hits, fetch.http().key);
  if (fetch.purpose != Fetch::Purpose::relay) data.http = http::with_status_of_part(fetch.http(), data.http);
  if (refuse_304(fetch, data) || ask_as_they_came(fetch, data)) return;
  const bool is_from_server = fetch.face == context_.faces.server();
  if (is_from_server && !http::is_safe(fetch.http().method)) coherence_.note_write(fetch, *data.http);
  if (is_from_server || fetch.stale) {
    if (const auto refusal = decisions_.rulings.on_response(fetch, data))
      return fetches_.cancel(fetch, *refusal);
  }
  if (refuse_other_version(fetch, data)) return;
  if (!coherence_.is_outdated(fetch)) decisions_.update_stored(fetch, data);

  ee::Body start{std::move(data.body), data.last, {}};
  receive(fetch, std::move(data));
  start.last |= fetch.is_confirmed;
  const bool wants_the_rest = keeper_.decide(fetch);
  if (!bodies_.take_in(fetch, std::move(start))) return;
  waiters_.answer_waiters(fetch);
  if (wants_the_rest) filler_.fill_page(fetch);
  bodies_.settle(fetch);
}

/// From here on a range of a large page goes by the head of the whole page.
void Responses::receive(Fetch& fetch, ee::Data&& data) {
  if (data.http->status == 206) take_range_for_whole(fetch, data);
  http::ResponsePtr part;
  if (http::ResponsePtr page = data.http->status == 206 ? page_behind_range(fetch, *data.http) : nullptr)
    part = std::exchange(data.http, std::move(page));
  decisions_.adopt_head(fetch, data);
  const auto range = part ? http::range_given(*part) : std::nullopt;
  if (range) fetch.expected_end = range->end;
  if (fetch.version() && !fetch.expected_end) fetch.expected_end = fetch.version()->length;
  fetch.receive(std::move(data), std::move(part), range ? range->first : 0);
  if (fetch.leader() != nullptr && fetch.leader()->setbacks.has_prefix()) fetch.spool().hash_released();
}

/// Null for a range that is only passed on. The answer to If-Range may leave out what describes the content
/// (RFC 9110, section 15.3.7), so a head that is known already is preferred.
http::ResponsePtr Responses::page_behind_range(const Fetch& fetch, const http::Response& part) const {
  const auto range = http::range_given(part);
  if (!fetch.http().is_get() || !range) return nullptr;
  http::ResponsePtr page = http::page_of_slice(part);
  if (fetch.version()) {
    http::Response known = *http::without_personal_fields(fetch.version());
    known.length = page->length;
    return http::freshened(known, *page);
  }
  if (fetch.http().fields.has("If-Range")) {
    const pages::PagePtr held = cache_.slices().page_for(fetch.http());
    const bool is_known = held && http::resumes(held->response, *range, part);
    if (!is_known && !part.fields.has("Content-Type")) return nullptr;
    if (is_known) page = http::freshened(held->response, *page);
  }
  return cutter_.may_slice(fetch, *page) ? page : nullptr;
}

/// A range that covers a storable page is that page, and its reader is given the range of it again.
void Responses::take_range_for_whole(Fetch& fetch, ee::Data& data) const {
  if (!may_use_cache(fetch.request) || fetch.http().slice) return;
  http::ResponsePtr whole = http::as_whole(fetch.http(), *data.http);
  if (!whole || http::judge_storage(fetch.http(), *whole) != http::Storable::yes ||
      cutter_.prefers_slices(fetch, *whole))
    return;
  data.http = std::move(whole);
  fetch.request.http = http::whole_page_request(fetch.http(), nullptr);
  if (fetch.purpose == Fetch::Purpose::relay) fetch.purpose = Fetch::Purpose::whole_page;
}

/// A 304 to this node's own request is of use only if it is about the stored copy.
bool Responses::refuse_304(Fetch& fetch, const ee::Data& data) {
  if (data.http->status != 304 || fetch.purpose != Fetch::Purpose::whole_page) return false;
  if (!fetch.stale) {
    fetches_.cancel(fetch, failure(ee::Failure::bad_response, Counter::failed_server,
                                   "the server answered 304 to a request without conditions"));
    return true;
  }
  if (http::confirms(fetch.stale->response, *data.http)) return false;
  context_.counters.report(Counter::renewals_mismatched, fetch.http().key);
  if (!data.last) send(fetch, ee::Abort{});
  if (const pages::PagePtr held = decisions_.copy_for(fetch.request); held && held->is_same(*fetch.stale))
    cache_.invalidate_variant(fetch.http());
  fetches_.ask_without_conditions(fetch);
  return true;
}

/// A server may check the method, the range or the conditions that a request was sent with. If it refuses
/// what this node has asked in its leader's place, each reader asks for itself. So it does if a run of slices
/// turns out to be no part of a page in slices.
bool Responses::ask_as_they_came(Fetch& fetch, const ee::Data& data) {
  if (fetch.purpose != Fetch::Purpose::whole_page) return false;
  const http::Response& answer = *data.http;
  const bool is_run = fetch.http().terms.ranged;
  const bool is_no_run =
      is_run && (answer.status == 416 || (answer.status == 206 && !page_behind_range(fetch, answer)));
  if (!is_no_run && !http::refuses_request(answer.status)) return false;
  const http::Request* asked = fetch.leader() != nullptr ? &fetch.leader()->http() : nullptr;
  if (!is_run && asked != nullptr && asked->is_get() && !asked->terms.ranged && !asked->terms.conditional)
    return false;
  // The refusal may be of the page itself, so the copy must not answer in place of a later error.
  if ((fetch.stale && !fetch.http().terms.authorized) || (is_run && !fetch.is_fill))
    cache_.drop_variant(fetch.http());
  if (!data.last) send(fetch, ee::Abort{});
  for (Reader* reader : Readers(fetch.readers()))
    table_.hand_back(*reader, {ee::is_offered(reader->id) ? Errand::Kind::fail : Errand::Kind::relay});
  fetches_.end(fetch);
  return true;
}

/// Two versions never mix. It is worth asking again if a cache above may have had an older one, or if one
/// address stands for twin servers. Otherwise the version that has been begun cannot be finished.
bool Responses::refuse_other_version(Fetch& fetch, const ee::Data& data) {
  constexpr unsigned kMostTwins = 8;
  if (!fetch.version() || is_rest_of(fetch, *data.http)) return false;
  const unsigned status = data.http->status;
  const bool is_of_page = status < 300 || status == 404 || status == 410 || status == 416;
  const bool may_be_twin = http::may_be_twins(*fetch.version(), *data.http);
  const unsigned most_tries = !is_of_page || !fetch.http().terms.ranged ? 0
                              : may_be_twin                             ? kMostTwins
                              : data.outcome != ee::Outcome::fetched    ? 2
                                                                        : 1;
  if (!data.last) send(fetch, ee::Abort{});
  bool is_lost = false;
  for (Reader* reader : Readers(fetch.readers())) {
    if (!reader->is_answered() || (reader != fetch.leader() && !is_of_page)) {
      table_.hand_back(*reader, {Errand::Kind::relay});
    } else if (reader->setbacks.note_other_version() < most_tries) {
      table_.hand_back(*reader, {Errand::Kind::resume});
    } else {
      fail_later(*reader, version_is_gone(context_));
      is_lost = true;
    }
  }
  fetches_.end(fetch);
  if (is_lost && status < 500 && status != 429) discard_version(fetch, is_of_page && !may_be_twin);
  return true;
}

/// The slices of a version that cannot be finished would only begin more answers that break off.
void Responses::discard_version(const Fetch& fetch, bool has_page_changed) {
  const pages::PagePtr held = cache_.slices().page_for(fetch.http());
  if (!held || !http::is_same_body(*fetch.version(), held->response)) return;
  context_.counters.report(Counter::slices_mismatched, fetch.http().key);
  cache_.invalidate_variant(fetch.http());
  if (has_page_changed) coherence_.on_change(fetch.request.site, fetch.http().key);
}

}  // namespace hc::capsules
