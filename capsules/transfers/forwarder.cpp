#include "capsules/transfers/forwarder.hpp"

#include "http/slice.hpp"
#include "http/validation.hpp"

namespace hc::capsules {

using ee::Counter;
using ee::Failure;

void Forwarder::on_request(ee::FaceId from, ee::TransferId id, ee::Request&& request) {
  // An older node asks for each slice under the slice's own key.
  if (request.http->slice) request.http = http::unsliced(*request.http);
  if (!request.begun) decisions_.count_request(request);
  Reader* const added = table_.add_reader(from, id, std::move(request), context_.clock.now());
  if (added == nullptr)
    return context_.counters.report(Counter::capsules_refused, "a transfer's number was used twice");
  Reader& reader = *added;

  if (table_.readers().size() > context_.limits.transfers) {
    return fail_later(
        reader, failure(Failure::overloaded, Counter::failed_overloaded, "too many requests in flight"));
  }
  if (reader.request.begun) return take_over(reader);
  if (context_.faces.is_neighbour(from)) {
    if (!decisions_.rulings.applies_to(reader.request.site)) return dispatch(reader);
    auto refusal = decisions_.rulings.on_arrival(reader.request);
    return refusal ? table_.hand_back(reader, {Errand::Kind::refuse, std::move(*refusal)}) : dispatch(reader);
  }
  const auto has_other_origins = [&] {
    const ee::Way* way = context_.way_to(reader.http().host());
    return way != nullptr && way->site.has_other_origins;
  };
  if (reader.request.has_body && (http::is_idempotent(reader.http().method) || has_other_origins()) &&
      !reader.http().fields.has("Upgrade"))
    reader.upload.keep(memory_);
  if (address(reader)) dispatch(reader);
}

void Forwarder::take_over(Reader& reader) {
  const auto begun = std::move(reader.request.begun);
  reader.answer(begun->whole, nullptr, begun->rest, 0);
  if (!address(reader)) return;
  decisions_.receive(reader);
  table_.hand_back(reader, {Errand::Kind::resume});
}

void Forwarder::dispatch(Reader& reader) {
  ee::Request& asked = reader.request;
  const bool cache_may_answer = may_use_cache(asked);
  decisions_.receive(reader);
  if (cache_may_answer && !asked.renewal) decisions_.prefetches().note_request(asked.http);
  if (cache_may_answer && coherence_.subscriptions.is_strong(reader.site, asked.site) &&
      (is_overloaded() || !coherence_.subscriptions.note_request(reader))) {
    context_.counters.report(Counter::passed_overloaded, asked.http->key);
    reader.leave_untouched();
    return look_up(reader);
  }
  if (!cache_may_answer) {
    const bool reads = asked.http->is_get() || asked.http->is_head();
    reader.forwarded = asked.http->passes() ? ee::Forwarded::bypass : ee::Forwarded::request;
    reader.missed = asked.http->passes() ? ee::Reason::passed : ee::Reason::request;
    if (!reads)
      std::tie(reader.forwarded, reader.missed) = std::pair(ee::Forwarded::method, ee::Reason::method);
    relay(reader);
    return;
  }
  if (reader.heuristic) return look_up(reader);
  environment_.with_heuristic(asked.program, reader.face,
                              [this, from = reader.face, id = reader.id](const ee::InstancePtr& heuristic) {
                                const TransferTable::Event event(table_);
                                Reader* parked = table_.find_reader(from, id);
                                if (parked == nullptr || parked->fetch() != nullptr || parked->is_answered())
                                  return;
                                parked->heuristic = heuristic;
                                look_up(*parked);
                              });
}

bool Forwarder::address(Reader& reader) {
  auto refusal = decisions_.address(reader.request);
  reader.site = ee::SiteId::none;
  if (refusal) fail_later(reader, std::move(*refusal));
  if (refusal) return false;
  if (reader.attempts.has_tried_an_origin()) {
    reader.request.destination = reader.attempts.next_origin(context_.routes.origins_of(reader.request.site))
                                     .value_or(reader.request.destination);
  }
  return reader.is_answered() || !decisions_.rulings.applies_to(reader.request.site) || apply_rules(reader);
}

/// Returns false if that has ended the reader, or has it wait for the rules.
bool Forwarder::apply_rules(Reader& reader) {
  auto [answer, refusal] = decisions_.rulings.on_entry(reader.request, reader.account());
  if (refusal) table_.hand_back(reader, {Errand::Kind::refuse, std::move(*refusal)});
  if (!answer) return !refusal;
  ee::Data data{
      .http = http::make_response(answer->status, {}, std::move(answer->fields), answer->body.size()),
      .answered_by = context_.name,
      .body = reader.http().is_head() ? Bytes() : Bytes::copy_of(answer->body),
      .last = true};
  if (reader.request.traced) data.trace.push_back({context_.name, ee::Role::answered, {}});
  for (std::string& sentence : reader.take_account())
    data.account.emplace_back(context_.name, std::move(sentence));
  send(reader, std::move(data));
  table_.end(reader);
  return false;
}

void Forwarder::look_up(Reader& reader) {
  reader.is_delayed = collapsing_.has_any_for(reader.http());
  const auto [page, answers, renews] = decisions_.look_up(reader);
  if (!answers) return consult_and_forward(reader, page);
  if (renews) renew_in_background(reader, page);
  answer_from_cache(reader, page, *answers);
}

// A small body is read before its head is sent, so that a damaged one is only a miss.
void Forwarder::answer_from_cache(Reader& reader, const pages::PagePtr& page, ee::Outcome outcome) {
  const bool reads_first = !page->is_in_memory() && page->size() <= pages::kLargestReadFirst &&
                           !memory_.is_short() &&
                           http::tailor(reader.http(), page->response).part.size() != 0;
  if (!reads_first) {
    decisions_.note_hit(reader, *page);
    return answers_.from_page(reader, page, outcome);
  }
  if (const Bytes body = page->source()->read_now(0, page->size()); !body.empty())
    return on_body_read(reader, page, outcome, body);
  being_read_.set(being_read_.amount() + page->size());
  page->source()->read(
      0, page->size(),
      lifeline_.guarded([this, page, outcome, face = reader.face, id = reader.id](const Bytes& body) {
        const TransferTable::Event event(table_);
        being_read_.set(being_read_.amount() - page->size());
        if (Reader* waiting = table_.find_reader(face, id)) on_body_read(*waiting, page, outcome, body);
      }));
}

void Forwarder::on_body_read(Reader& reader, const pages::PagePtr& page, ee::Outcome outcome,
                             const Bytes& body) {
  if (body.empty()) {
    answers_.note_unreadable(reader, *page);
    return reader.setbacks.avoids_store() ? consult_and_forward(reader, nullptr) : look_up(reader);
  }
  decisions_.note_hit(reader, *page);
  if (body.size() != page->size()) return answers_.from_page(reader, page, outcome);
  const auto spool = flows::make_spool(memory_);
  spool->append(body);
  spool->complete({});
  answers_.from_page(reader, page, outcome, spool);
}

void Forwarder::consult_and_forward(Reader& reader, const pages::PagePtr& stale) {
  if (reader.request.leg == ee::Leg::referral && reader.request.via == context_.name) {
    if (context_.is_replica && join(reader, stale)) return;
    return fail_later(reader, {Failure::not_cached, context_.name + " lacks the page"});
  }
  const ee::Verdict verdict = decisions_.consult_on_request(reader);
  if (verdict.forward) decisions_.choose_next_hop(reader, verdict.via);
  if (verdict.leg == ee::Leg::first || turn_aside(reader, verdict.leg, std::string(verdict.via)))
    forward(reader, stale);
}

void Forwarder::renew_in_background(const Reader& reader, const pages::PagePtr& page) {
  const http::RequestTerms& terms = reader.http().terms;
  if (terms.directives.only_if_cached || terms.directives.no_store || collapsing_.is_renewing(*page) ||
      (terms.authorized && page->witness()))
    return;
  if (table_.fetches().size() >= context_.limits.transfers) return;
  ee::Request request = reader.request;
  request.http = http::background_request(reader.http(), &page->response);
  request.traced = request.alone = false;
  go_straight(request);
  if (context_.is_replica) decisions_.choose_way_for_renewal(reader, request);
  fetches_.start(Fetch::Purpose::whole_page, request, reader.heuristic, nullptr, page);
}

bool Forwarder::join(Reader& reader, const pages::PagePtr& stale) {
  if (!collapsing_.has_any_for(reader.http()) || !decisions_.may_collapse(reader)) return false;
  const auto suits = [&](const Fetch& fetch) {
    // It is judged again when its head comes.
    return coherence_.overtaking.may_be_joined(fetch) &&
           (!fetch.standing.is_strong() || (fetch.has_head() ? coherence_.may_share(fetch, reader)
                                                             : coherence_.subscriptions.is_current(fetch)));
  };
  Fetch* const fetch = collapsing_.find(reader, stale.get(), context_.clock.now(), std::cref(suits));
  if (fetch != nullptr) waiters_.join(reader, *fetch, stale.get());
  return fetch != nullptr;
}

void Forwarder::forward(Reader& reader, pages::PagePtr stale) {
  if (stale && stale->witness() && !pages::may_ask_in_parts(reader.http())) stale = nullptr;
  if (join(reader, stale)) return;

  http::RequestPtr own = stale ? nullptr : decisions_.run_request(reader);
  const bool is_run = own != nullptr;
  if (is_run) context_.counters.report(Counter::slice_requests, own->key);
  if (!is_run) own = decisions_.whole_page_request(reader, stale.get());
  Fetch* fetch = nullptr;
  if (own) {
    ee::Request request = reader.request;
    request.http = std::move(own);
    request.resumes = is_run;
    fetch = fetches_.start(Fetch::Purpose::whole_page, request, reader.heuristic, &reader, stale);
    if (fetch != nullptr) fetch->is_fill = reader.http().is_head();
  } else {
    fetch = relay(reader);
  }
  if (fetch != nullptr) waiters_.limit_wait(reader, stale.get());
}

Fetch* Forwarder::relay(Reader& reader) {
  return fetches_.start(Fetch::Purpose::relay, reader.request, reader.heuristic, &reader);
}

}  // namespace hc::capsules
