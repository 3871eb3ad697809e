// A request on its way up: answer it from the cache, join a fetch, or start one.
#include "capsules/transfers/transfers.hpp"
#include "http/validation.hpp"

namespace hc::capsules {

using ee::Counter;
using ee::Failure;

void Forwarder::on_request(ee::FaceId from, ee::TransferId id, ee::Request&& request) {
  decisions_.count_request(request);
  Reader* const added = table_.add_reader(from, id, std::move(request), context_.clock.now());
  if (added == nullptr)
    return context_.counters.report(Counter::capsules_refused, "a transfer's number was used twice");
  Reader& reader = *added;

  if (table_.readers().size() > context_.limits.transfers) {
    return parts_.recovery.fail(
        reader, failure(Failure::overloaded, Counter::failed_overloaded, "too many requests in flight"));
  }
  if (context_.faces.is_neighbour(from)) {
    if (!decisions_.rulings.applies_to(reader.request.site)) return dispatch(reader);
    auto refusal = decisions_.rulings.on_arrival(reader.request);
    return refusal ? parts_.recovery.refuse(reader, std::move(*refusal)) : dispatch(reader);
  }
  const auto has_other_origins = [&] {
    const ee::Way* way = context_.way_to(reader.http().host());
    return way != nullptr && way->site.has_other_origins;
  };
  if (reader.request.has_body && (http::is_idempotent(reader.http().method) || has_other_origins()) &&
      !reader.http().fields.has("Upgrade")) {
    reader.upload = std::make_unique<Spool>();
    reader.upload->charge_to(&table_.buffered);
  }
  if (address(reader)) dispatch(reader);
}

void Forwarder::dispatch(Reader& reader) {
  ee::Request& asked = reader.request;
  const bool cache_may_answer = may_use_cache(asked);
  if (asked.http->slice) parts_.slicer.review(reader);
  decisions_.receive(reader);
  if (cache_may_answer && !asked.renewal) decisions_.prefetches().note_request(asked.http);
  if (cache_may_answer && parts_.coherence.subscriptions.is_strong(reader.site, asked.site) &&
      (is_overloaded() || !parts_.coherence.subscriptions.note_request(reader))) {
    context_.counters.report(Counter::passed_overloaded, asked.http->key);
    reader.heuristic = nullptr;
    reader.is_untouched = true;
    return look_up(reader);
  }
  if (!cache_may_answer) {
    const bool reads = asked.http->is_get() || asked.http->is_head();
    reader.forwarded = asked.http->passes() ? ee::Forwarded::bypass : ee::Forwarded::request;
    reader.missed = asked.http->passes() ? ee::Reason::passed : ee::Reason::request;
    if (!reads)
      std::tie(reader.forwarded, reader.missed) = std::pair(ee::Forwarded::method, ee::Reason::method);
    return relay(reader);
  }
  if (reader.heuristic) return look_up(reader);
  environment_.with_heuristic(asked.program, reader.face,
                              [this, from = reader.face, id = reader.id](const ee::InstancePtr& heuristic) {
                                const TransferTable::Event event(table_);
                                Reader* parked = table_.find_reader(from, id);
                                if (parked == nullptr || parked->fetch != nullptr || parked->is_answered())
                                  return;
                                parked->heuristic = heuristic;
                                look_up(*parked);
                              });
}

bool Forwarder::address(Reader& reader) {
  auto refusal = decisions_.address(reader.request);
  reader.site = ee::SiteId::none;
  if (refusal) parts_.recovery.fail(reader, std::move(*refusal));
  if (refusal) return false;
  if (!reader.origins_tried.empty())
    reader.request.destination = parts_.recovery.next_origin(reader).value_or(reader.request.destination);
  return !decisions_.rulings.applies_to(reader.request.site) || apply_rules(reader);
}

/// Returns false if that has ended the reader, or has it wait for the rules.
bool Forwarder::apply_rules(Reader& reader) {
  auto [answer, refusal] =
      decisions_.rulings.on_entry(reader.request, reader.request.traced ? &reader.account : nullptr);
  if (refusal) parts_.recovery.refuse(reader, std::move(*refusal));
  if (!answer) return !refusal;
  ee::Data data{
      .http = http::make_response(answer->status, {}, std::move(answer->fields), answer->body.size()),
      .answered_by = context_.name,
      .body = reader.http().is_head() ? Bytes() : Bytes::copy_of(answer->body),
      .last = true};
  if (reader.request.traced) data.trace.push_back({context_.name, ee::Role::answered, {}});
  for (std::string& sentence : reader.account) data.account.emplace_back(context_.name, std::move(sentence));
  send(reader, std::move(data));
  table_.end(reader);
  return false;
}

void Forwarder::look_up(Reader& reader) {
  const auto [page, answers, renews] = decisions_.look_up(reader);
  if (!page && cache_.makes_slices() && parts_.slicer.takes(reader)) return;
  if (!answers) return consult_and_forward(reader, page);
  if (renews) renew_in_background(reader, page);
  answer_from_cache(reader, page, *answers);
}

void Forwarder::answer_from_cache(Reader& reader, const pages::PagePtr& page, ee::Outcome outcome) {
  const bool reads_first = !page->is_in_memory() && page->size() <= pages::kLargestReadFirst &&
                           table_.buffered <= context_.limits.transfer_memory &&
                           http::tailor(reader.http(), page->response).part.size() != 0;
  if (!reads_first) {
    decisions_.note_hit(reader, *page);
    return serve_page(reader, page, outcome);
  }
  if (const Bytes body = page->source()->read_now(0, page->size()); !body.empty())
    return on_body_read(reader, page, outcome, body);
  table_.buffered += page->size();
  page->source()->read(
      0, page->size(),
      lifeline_.guarded([this, page, outcome, face = reader.face, id = reader.id](const Bytes& body) {
        const TransferTable::Event event(table_);
        table_.buffered -= page->size();
        if (Reader* waiting = table_.find_reader(face, id)) on_body_read(*waiting, page, outcome, body);
      }));
}

void Forwarder::on_body_read(Reader& reader, const pages::PagePtr& page, ee::Outcome outcome,
                             const Bytes& body) {
  if (body.empty() && page->source()->is_out_of_reach()) {
    context_.counters.report(Counter::bodies_unreadable, reader.http().key);
    return consult_and_forward(reader, nullptr);
  }
  if (body.empty()) {
    parts_.bodies.discard_unreadable(reader.http(), page->fetch);
    return look_up(reader);
  }
  decisions_.note_hit(reader, *page);
  if (body.size() != page->size()) return serve_page(reader, page, outcome);
  serve_page(reader, pages::with_body(page, {&body, 1}), outcome);
  if (reader.spool) reader.spool->charge_to(&table_.buffered);
}

void Forwarder::consult_and_forward(Reader& reader, const pages::PagePtr& stale) {
  if (reader.request.leg == ee::Leg::referral && reader.request.via == context_.name)
    return parts_.recovery.fail(reader, {Failure::not_cached, context_.name + " lacks the page"});
  const ee::Verdict verdict = decisions_.consult_on_request(reader);
  if (verdict.leg == ee::Leg::first || turn_aside(reader, verdict.leg, std::string(verdict.via)))
    forward(reader, stale);
}

void Forwarder::serve_page(Reader& reader, const pages::PagePtr& page, ee::Outcome outcome) {
  ee::Data data = decisions_.head_of(reader, page, outcome);
  if (page->expiry) data.lease = parts_.coherence.subscriptions.lease_for(reader, page->expiry);
  answer(reader, {std::move(data)}, make_spool(page), Tailoring::apply, nullptr, ee::Role::answered);
}

void Forwarder::renew_in_background(const Reader& reader, const pages::PagePtr& page) {
  const http::RequestTerms& terms = reader.http().terms;
  if (terms.directives.only_if_cached || terms.directives.no_store || parts_.collapsing.is_renewing(*page))
    return;
  if (table_.fetches().size() >= context_.limits.transfers) return;
  ee::Request request = reader.request;
  request.http = http::background_request(reader.http(), &page->response);
  request.traced = request.alone = false;
  go_straight(request);
  start_fetch(Fetch::Purpose::whole_page, request, reader.heuristic, nullptr, page);
}

void Forwarder::forward(Reader& reader, const pages::PagePtr& stale) {
  const auto suits = [&](const Fetch& fetch) {
    // It is judged again when its head comes.
    return parts_.coherence.overtaking.may_be_joined(fetch) &&
           (!fetch.is_strong || (fetch.has_head() ? parts_.coherence.may_share(fetch, reader)
                                                  : parts_.coherence.subscriptions.is_current(fetch)));
  };
  if (Fetch* fetch = parts_.collapsing.find(reader, stale.get(), context_.clock.now(), std::cref(suits)))
    return parts_.waiters.join(reader, *fetch, stale.get());

  Fetch* fetch = nullptr;
  if (http::RequestPtr whole = decisions_.whole_page_request(reader, stale.get())) {
    ee::Request request = reader.request;
    request.http = std::move(whole);
    fetch = start_fetch(Fetch::Purpose::whole_page, request, reader.heuristic, &reader, stale);
    if (fetch != nullptr) fetch->is_fill = reader.http().is_head();
  } else {
    fetch = start_fetch(Fetch::Purpose::relay, reader.request, reader.heuristic, &reader, nullptr);
  }
  if (fetch != nullptr) parts_.waiters.limit_wait(reader, stale.get());
}

void Forwarder::relay(Reader& reader) {
  start_fetch(Fetch::Purpose::relay, reader.request, reader.heuristic, &reader, nullptr);
}

Fetch* Forwarder::start_fetch(Fetch::Purpose purpose, const ee::Request& request, ee::InstancePtr heuristic,
                              Reader* leader, pages::PagePtr stale) {
  auto made = std::make_unique<Fetch>(purpose, request);
  if (leader != nullptr) made->site = leader->site;
  if (auto refusal = decisions_.route(*made, leader != nullptr ? leader->face : ee::FaceId::none)) {
    if (leader != nullptr) parts_.recovery.fail(*leader, std::move(*refusal));
    return nullptr;
  }
  const ee::TransferId id{made->serial};
  Fetch& fetch = table_.add_fetch(id, std::move(made));
  fetch.heuristic = std::move(heuristic);
  fetch.stale = std::move(stale);
  fetch.leader = leader;
  fetch.is_background = leader == nullptr;
  fetch.last_grant = fetch.sent;
  parts_.coherence.stamp(fetch);
  if (fetch.is_strong && may_use_cache(request) && request.http->is_get() && !is_aside(request) &&
      (leader == nullptr || !leader->is_untouched)) {
    parts_.coherence.subscriptions.begin(fetch);
  }
  if (leader != nullptr) {
    TransferTable::attach(*leader, fetch);
    leader->waits_until = Time::max();
  }
  parts_.collapsing.offer(fetch, fetch.sent);
  send_request(fetch);
  return &fetch;
}

void Forwarder::send_request(const Fetch& fetch) {
  ee::Envelope envelope{fetch.request, fetch.id, ee::Direction::towards_server};
  decisions_.note_sent(fetch, std::get<ee::Request>(envelope.capsule));
  context_.faces.send(fetch.face, std::move(envelope));
}

void Forwarder::end(Fetch& fetch) {
  if (fetch.phase == Fetch::Phase::ended) return;
  table_.remove(fetch);
  parts_.collapsing.withdraw(fetch);
  if (fetch.is_filling) decisions_.fills().end(fetch.http().cache_key());
  if (fetch.is_fill && !(fetch.keeping && fetch.spool->is_complete()))
    decisions_.fills().note_failure(fetch.http().key, context_.clock.now());
  if (fetch.request.interest != ee::Interest::none) parts_.coherence.subscriptions.end(fetch);
}

}  // namespace hc::capsules
