// The head of a response on its way down: check it against the stored copy, and answer with it.
#include "capsules/transfers/account.hpp"
#include "capsules/transfers/transfers.hpp"
#include "http/slice.hpp"
#include "http/storage.hpp"
#include "http/validation.hpp"

namespace hc::capsules {

using ee::Counter;
using http::Storable;

void Forwarder::on_data(ee::FaceId from, ee::TransferId id, ee::Data&& data) {
  Fetch* fetch = table_.find_fetch(from, id);
  if (fetch == nullptr) return;
  if (fetch->has_head()) {
    return parts_.recovery.cancel(
        *fetch, failure(ee::Failure::protocol, Counter::capsules_refused, "a response had two heads"));
  }
  if (fetch->purpose == Fetch::Purpose::resume) return parts_.recovery.on_resumed(*fetch, std::move(data));
  if (http::is_interim(data.http->status)) {
    if (fetch->leader != nullptr) send(*fetch->leader, ee::Data{.http = std::move(data.http)});
    return;
  }

  decisions_.account_for_link(*fetch, data, ee::is_offered(id));
  if (fetch->request.leg == ee::Leg::referral && fetch->leader != nullptr && fetch->leader->falls_back)
    context_.counters.report(Counter::sibling_hits, fetch->http().key);
  if (refuse_304(*fetch, data) || ask_as_they_came(*fetch, data)) return;
  if (from == context_.faces.server() && !http::is_safe(fetch->http().method))
    parts_.coherence.note_write(*fetch, *data.http);
  if (from == context_.faces.server() || fetch->stale) {
    if (const auto refusal = decisions_.rulings.on_response(*fetch, data))
      return parts_.recovery.cancel(*fetch, *refusal);
  }
  if (fetch->http().slice) take_slice_for_whole(*fetch, data);
  take_range_for_whole(*fetch, data);
  if (!parts_.coherence.is_outdated(*fetch)) decisions_.update_stored(*fetch, data);
  ee::Body start{std::move(data.body), data.last, {}};
  fetch->head = std::move(data);
  decisions_.adopt_head(*fetch, fetch->head);
  fetch->phase = Fetch::Phase::receiving;
  fetch->spool = fetch->is_confirmed ? make_spool(fetch->stale) : make_spool();
  if (!fetch->is_confirmed) fetch->spool->charge_to(&table_.buffered);
  const bool wants_the_rest = parts_.filler.decide_keeping(*fetch);
  if (!parts_.bodies.take_in(*fetch, std::move(start))) return;
  parts_.waiters.answer_waiters(*fetch);
  if (wants_the_rest) parts_.filler.fill_in_background(*fetch);
  parts_.bodies.settle(*fetch);
}

/// A 304 to this node's own request is of use only if it is about the stored copy. Returns true if it has
/// dealt with one that is not.
bool Forwarder::refuse_304(Fetch& fetch, const ee::Data& data) {
  if (data.http->status != 304 || fetch.purpose != Fetch::Purpose::whole_page) return false;
  if (!fetch.stale) {
    parts_.recovery.cancel(fetch, failure(ee::Failure::bad_response, Counter::failed_server,
                                          "the server answered 304 to a request without conditions"));
    return true;
  }
  if (http::confirms(fetch.stale->response, *data.http)) return false;
  context_.counters.report(Counter::renewals_mismatched, fetch.http().key);
  if (!data.last) send(fetch, ee::Abort{});
  if (const pages::PagePtr held = cache_.find(fetch.http()); held && held->is_same(*fetch.stale))
    cache_.invalidate_variant(fetch.http());
  ask_without_conditions(fetch);
  return true;
}

/// A server may check the method, the range or the conditions that a request was sent with. If it refuses
/// what this node has asked in its leader's place, each reader asks for itself. Returns whether that is so.
bool Forwarder::ask_as_they_came(Fetch& fetch, const ee::Data& data) {
  if (fetch.purpose != Fetch::Purpose::whole_page || !http::refuses_request(data.http->status)) return false;
  const http::Request* asked = fetch.leader != nullptr ? &fetch.leader->http() : nullptr;
  if (asked != nullptr && asked->is_get() && !asked->terms.ranged && !asked->terms.conditional) return false;
  // The refusal may be of the page itself, so the copy must not answer in place of a later error.
  if (fetch.stale && !fetch.http().terms.authorized) cache_.drop_variant(fetch.http());
  if (!data.last) send(fetch, ee::Abort{});
  for (Reader* reader : Readers(fetch.readers)) {
    TransferTable::detach(*reader);
    ee::is_offered(reader->id) ? parts_.recovery.fail(*reader, {}) : relay(*reader);
  }
  end(fetch);
  return true;
}

/// The fetch keeps its readers, and goes on as a new transfer.
void Forwarder::ask_without_conditions(Fetch& fetch) {
  fetch.serial = decisions_.numbering().new_serial();
  table_.renumber(fetch, ee::TransferId{fetch.serial});
  fetch.stale = nullptr;
  fetch.request.http = http::whole_page_request(fetch.http(), nullptr);
  fetch.request.renewal = true;  // its demand has been counted
  fetch.sent = context_.clock.now();
  send_request(fetch);
}

/// A range that covers a storable page is that page, and its reader is given the range of it again.
void Forwarder::take_range_for_whole(Fetch& fetch, ee::Data& data) {
  if (data.http->status != 206 || !may_use_cache(fetch.request)) return;
  http::ResponsePtr whole = http::as_whole(fetch.http(), *data.http);
  if (!whole || http::judge_storage(fetch.http(), *whole) != Storable::yes) return;
  data.http = std::move(whole);
  fetch.request.http = http::whole_page_request(fetch.http(), nullptr);
  fetch.purpose = Fetch::Purpose::whole_page;
}

/// A page that fits in one slice, or whose server ignores ranges, is an ordinary page after all.
void Forwarder::take_slice_for_whole(Fetch& fetch, ee::Data& data) {
  if (http::ResponsePtr whole = http::as_whole(fetch.http(), *data.http)) data.http = std::move(whole);
  if (data.http->status != 200) return;
  if (std::exchange(fetch.stale, nullptr)) cache_.drop_variant(fetch.http());
  parts_.collapsing.withdraw(fetch);
  fetch.request.http = http::whole_page_request(*http::unsliced(fetch.http()), nullptr);
  fetch.purpose = Fetch::Purpose::whole_page;
  parts_.collapsing.offer(fetch, context_.clock.now());
}

void Forwarder::answer_from_fetch(Reader& reader, Fetch& fetch) {
  const bool leads = &reader == fetch.leader;
  ee::Envelope envelope{fetch.head};
  auto& data = std::get<ee::Data>(envelope.capsule);
  const ee::Role role = decisions_.pass_down(fetch, reader.forwarded, data);
  if (data.outcome != ee::Outcome::hit && data.outcome != ee::Outcome::stale_hit) {
    data.reason = std::max(
        {data.reason, fetch.reason, reader.missed > ee::Reason::absent ? reader.missed : ee::Reason::none});
    if (misses != nullptr && !context_.faces.is_neighbour(reader.face))
      misses->note(reader.http().cache_key(), data.reason);
  }
  data.lease = fetch.is_vouched ? parts_.coherence.subscriptions.lease_for(
                                      reader, parts_.coherence.subscriptions.expiry_for(fetch))
                                : Duration(0);
  if (!leads) {
    data.http = http::without_personal_fields(data.http);
    data.collapsed = true;
    if (reader.request.program != fetch.request.program) data.notes = {};
  }
  const bool as_it_is = leads && fetch.purpose == Fetch::Purpose::relay;
  answer(reader, std::move(envelope), fetch.spool, as_it_is ? Tailoring::as_it_is : Tailoring::apply, &fetch,
         role);
}

void Forwarder::answer(Reader& reader, ee::Envelope&& envelope, std::shared_ptr<Spool> spool,
                       Tailoring tailoring, const Fetch* fetch, ee::Role role) {
  auto& data = std::get<ee::Data>(envelope.capsule);
  if (parts_.slicer.owns(reader)) {
    auto [client, source] = parts_.slicer.on_head(reader, *data.http);
    if (client != nullptr && !source)
      return answer(*client, std::move(envelope), std::move(spool), Tailoring::apply, fetch, role);
    if (client != nullptr) {
      ee::Data whole = data;
      whole.http = http::page_of_slice(*data.http);
      whole.delivery_cost = 0;  // each slice bears its own
      const ByteCount length = whole.http->length.value_or(0);
      answer(*client, {std::move(whole)}, make_spool(source, length), Tailoring::apply, fetch, role);
    }
  }
  reader.whole = data.http;
  reader.gives_up.reset();
  reader.phase = Reader::Phase::reading;
  reader.cost_per_byte = decisions_.cost_per_byte(reader.face, data);
  reader.spool = std::move(spool);
  if (tailoring == Tailoring::apply) {
    auto [head, part] =
        http::tailor(reader.http(), *reader.whole,
                     reader.request.renewal ? http::Asker::renewing_cache : http::Asker::client);
    // A whole body ends with its spool, which may have trailers.
    if (head || reader.http().is_head())
      std::tie(reader.position, reader.end) = std::pair(part.first, part.end);
    if (head) data.http = std::make_shared<http::Response>(std::move(*head));
  }
  data.held = context_.clock.now() - reader.arrived;
  if (reader.request.traced) {
    add_hop(context_, cache_.capacity(), reader, fetch, role, data);
  } else {
    data.trace.clear();
    data.account.clear();
  }

  bool last = false;
  data.body = parts_.bodies.next_bytes(reader, last);
  data.last = last && reader.spool->trailers().empty();
  const bool done = data.last;
  envelope.transfer = reader.id;
  envelope.direction = ee::Direction::towards_client;
  context_.faces.send(reader.face, std::move(envelope));
  done ? table_.end(reader) : parts_.bodies.pump(reader);
}

}  // namespace hc::capsules
