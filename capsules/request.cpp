// A request on its way up: answer it from the cache, join a fetch, or start one.
#include <fmt/core.h>

#include "capsules/forwarder.hpp"
#include "http/validation.hpp"
#include "http/vary.hpp"

namespace hopcache::capsules {
namespace {

using ee::Counter;
using ee::Failure;

void describe(ee::Event& event, const ee::Request& request) {
  event.renewal = request.renewal;
  event.may_turn_aside = request.leg == ee::Leg::first;
  event.via = request.via;
  event.hops = request.hops;
  event.caches_passed = request.caches_passed;
}

}  // namespace

void Forwarder::on_request(ee::FaceId from, ee::TransferId id, ee::Request&& request) {
  context_.journal.report(Counter::requests, request.http->key);
  Reader* const added = add_reader(from, id, std::move(request));
  if (added == nullptr)
    return context_.journal.report(Counter::capsules_refused, "a transfer's number was used twice");
  Reader& reader = *added;

  if (readers_.size() > context_.limits.transfers) {
    return fail(reader,
                failure(Failure::overloaded, Counter::failed_overloaded, "too many requests in flight"));
  }
  if (!context_.faces.name_of(from).empty()) {
    ++reader.request.hops;
    return dispatch(reader);
  }
  if (reader.request.has_body && http::is_idempotent(reader.http().method) &&
      !reader.http().fields.has("Upgrade")) {
    reader.upload = std::make_unique<Spool>();
    reader.upload->charge_to(&buffered_);
  }
  if (address(reader)) dispatch(reader);
}

void Forwarder::dispatch(Reader& reader) {
  ee::Request& asked = reader.request;
  const bool cache_may_answer = may_use_cache(asked);
  if (!is_aside(asked))
    holdings_.downstream().note_request(reader.face, asked.site, asked.http->key,
                                        asked.renewal || !cache_may_answer);
  if (cache_may_answer && !asked.renewal) {
    holdings_.prefetches().earn(1);
    latest_demand_ = asked.http;
  }
  if (asked.leg == ee::Leg::detour && asked.via == context_.name) asked.leg = ee::Leg::last;
  reader.heuristic = environment_.heuristics().find(asked.program);
  if (cache_may_answer && subscriptions_.is_strong(asked.site) &&
      (is_overloaded() || !subscriptions_.note_request(reader))) {
    context_.journal.report(Counter::passed_overloaded, asked.http->key);
    reader.heuristic = nullptr;
    reader.is_untouched = true;
    return look_up(reader);
  }
  if (!cache_may_answer) {
    reader.forwarded =
        asked.http->is_get() || asked.http->is_head() ? ee::Forwarded::request : ee::Forwarded::method;
    return relay(reader);
  }
  if (reader.heuristic) return look_up(reader);
  environment_.with_heuristic(asked.program, reader.face,
                              [this, from = reader.face, id = reader.id](const ee::InstancePtr& heuristic) {
                                Reader* parked = find_reader(from, id);
                                if (parked == nullptr || parked->fetch != nullptr || parked->spool) return;
                                parked->heuristic = heuristic;
                                look_up(*parked);
                              });
}

/// The first node chooses the site, its origin node and its heuristic, whatever the application says.
bool Forwarder::address(Reader& reader) {
  ee::Request& request = reader.request;
  const auto host = request.http->host();
  const ee::Way* way = context_.way_to(host);
  if (way == nullptr) {
    const auto why = host.empty() ? std::string("no origin node announces a default site; name one in Host")
                                  : fmt::format("no origin node announces the site {}", host);
    fail(reader, failure(Failure::no_site, Counter::failed_no_site, why));
    return false;
  }
  has_found_a_site_ = true;
  const ee::Site& site = way->site;
  if (host.empty()) {
    const http::Request& http = *request.http;
    request.http = http::make_request(http.method, site.canonical_host, http.target(), http.fields);
  }
  request.site = site.name;
  request.destination = site.origin;
  request.program = environment_.heuristics().for_site(site.name)->code->fingerprint();
  request.hops = request.caches_passed = 0;
  request.nonce = new_nonce();
  request.renewal = request.bypass = false;
  request.leg = ee::Leg::first;
  request.interest = ee::Interest::none;
  request.via.clear();
  request.notes = {};
  return true;
}

void Forwarder::look_up(Reader& reader) {
  const ee::PagePtr page = reader.request.bypass ? nullptr : holdings_.find(reader.http());
  if (page) {
    holdings_.touch(*page, 1);
    switch (page->reuse(reader.http().rules, context_.clock.now())) {
      case http::Reuse::fresh:
        return serve_hit(reader, page, ee::Outcome::hit);
      case http::Reuse::stale_accepted:
        return serve_hit(reader, page, ee::Outcome::stale_hit);
      case http::Reuse::stale_while_revalidating:
        // The holder below has a stale copy already, and one who was referred here has somewhere else to go.
        if (reader.request.renewal || reader.request.leg == ee::Leg::referral) break;
        renew_in_background(reader, page);
        return serve_hit(reader, page, ee::Outcome::stale_hit);
      case http::Reuse::validate:
        break;
    }
    const bool is_fresh = page->reuse({}, context_.clock.now()) == http::Reuse::fresh;
    reader.forwarded = is_fresh ? ee::Forwarded::request : ee::Forwarded::stale;
  }
  if (holdings_.has_variants())
    http::add_to_vary_list(reader.request.vary, holdings_.vary_of(reader.http().key));
  consult_and_forward(reader, page);
}

void Forwarder::consult_and_forward(Reader& reader, const ee::PagePtr& stale) {
  if (reader.request.leg == ee::Leg::referral && reader.request.via == context_.name)
    return fail(reader, {Failure::not_cached, context_.name + " lacks the page"});
  if (reader.heuristic && reader.heuristic->calls(ee::Hook::request) && !is_aside(reader.request)) {
    ee::Event event{.hook = ee::Hook::request, .key = reader.http().key, .site = reader.request.site};
    describe(event, reader.request);
    const ee::Parent parent{.from = reader.face, .notes = &reader.request.notes};
    const ee::Verdict verdict = environment_.runner().run(*reader.heuristic, event, parent);
    reader.request.bypass |= verdict.bypass;
    if (verdict.bypass && !stale) reader.forwarded = ee::Forwarded::bypass;
    if (verdict.leg != ee::Leg::first && !turn_aside(reader, verdict.leg, verdict.via)) return;
  }
  forward(reader, stale);
}

void Forwarder::serve_hit(Reader& reader, const ee::PagePtr& page, ee::Outcome outcome) {
  context_.journal.report(Counter::hits, page->key());
  if (reader.heuristic && reader.heuristic->calls(ee::Hook::hit)) {
    ee::Event event = page_event(ee::Hook::hit, page->key(), page->site(), page->response,
                                 context_.clock.now() - page->born);
    describe(event, reader.request);
    environment_.runner().run(*reader.heuristic, event,
                              {.from = reader.face, .notes = &reader.request.notes});
  }
  serve_page(reader, page, outcome);
}

void Forwarder::serve_page(Reader& reader, const ee::PagePtr& page, ee::Outcome outcome) {
  if (outcome != ee::Outcome::hit) context_.journal.report(Counter::stale_served, page->key());
  ee::Data data{.http = ee::response_of(page),
                .age = context_.clock.now() - page->born,
                .answered_by = context_.name,
                .outcome = outcome,
                .lease = page->term ? subscriptions_.lease_for(reader, page->term) : Duration(0),
                .notes = std::move(reader.request.notes)};
  answer(reader, std::move(data), std::make_shared<Spool>(page), Tailoring::apply, ee::Role::answered);
}

/// Leaves the reader alive.
void Forwarder::renew_in_background(const Reader& reader, const ee::PagePtr& page) {
  const http::RequestRules& rules = reader.http().rules;
  if (rules.directives.only_if_cached || rules.directives.no_store || collapsing_.is_renewing(*page)) return;
  if (fetches_.size() >= context_.limits.transfers) return;
  ee::Request request = reader.request;
  request.http = http::background_request(reader.http(), &page->response);
  request.traced = request.alone = false;
  go_straight(request);
  start_fetch(Fetch::Purpose::whole_page, request, reader.heuristic, nullptr, page);
}

void Forwarder::forward(Reader& reader, const ee::PagePtr& stale) {
  const auto suits = [&](const Fetch& fetch) {
    // It is judged again when its head comes.
    return !is_outdated(fetch) && (!fetch.is_strong || (fetch.has_head() ? may_share(fetch, reader)
                                                                         : subscriptions_.is_current(fetch)));
  };
  if (Fetch* fetch = collapsing_.find(reader, stale.get(), context_.clock.now(), suits))
    return join(reader, *fetch, stale.get());

  const http::Request& http = reader.http();
  Fetch* fetch = nullptr;
  if (asks_for_whole_page(reader, stale.get())) {
    ee::Request request = reader.request;
    request.http = http::whole_page_request(http, stale ? &stale->response : nullptr);
    fetch = start_fetch(Fetch::Purpose::whole_page, request, reader.heuristic, &reader, stale);
    if (fetch != nullptr) fetch->is_fill = http.is_head();
  } else {
    fetch = start_fetch(Fetch::Purpose::relay, reader.request, reader.heuristic, &reader, nullptr);
  }
  if (fetch != nullptr) limit_wait(reader, stale.get());
}

/// Whether the node asks for the page itself, in place of what the client has asked. A 304, or the answer to
/// HEAD, would leave a node that wants the page without it.
bool Forwarder::asks_for_whole_page(const Reader& reader, const ee::Page* stale) const {
  const http::Request& http = reader.http();
  if (http.is_head()) {
    const bool lacks_page = stale != nullptr ? !stale->response.rules.has_validator
                                             : holdings_.wants(http.key) || holdings_.holds(http.key);
    return lacks_page && !reader.request.bypass && !http.rules.directives.no_store &&
           fills_.is_worth_trying(http.key, context_.clock.now());
  }
  if (stale == nullptr) return http.rules.conditional && !http.rules.ranged && holdings_.wants(http.key);
  // A seek does not wait for a new version that is on its way already.
  return !seeks_past(http, 0) || !fills_.is_under_way(http.key);
}

/// Sends the reader's request on as it is.
void Forwarder::relay(Reader& reader) {
  start_fetch(Fetch::Purpose::relay, reader.request, reader.heuristic, &reader, nullptr);
}

/// A strong site's answer is for others than its leader only if a copy of it could have answered them.
bool Forwarder::may_share(const Fetch& fetch, const Reader& reader) const {
  return !fetch.is_strong || ee::is_offered(reader.id) ||
         reader.arrived < subscriptions_.term_for(fetch)->until.load();
}

/// Without a route, a request still goes as far as it can the way that the last one went, since a holder on
/// that way may answer it.
ee::FaceId Forwarder::next_hop(const ee::Request& request, const Reader* asker) {
  if (is_aside(request)) return context_.face_towards(request.via);
  const ee::NodeName& origin = request.destination;
  const ee::Way* way = context_.way_to(request.site);
  const ee::FaceId face =
      way != nullptr && way->site.origin == origin ? way->face : context_.face_towards(origin);
  if (face != ee::FaceId::none) {
    if (latest_hop_.second != face || latest_hop_.first != origin)
      latest_hop_ = {origin, last_hops_[origin] = face};
    return face;
  }
  const auto last = last_hops_.find(origin);
  const bool usable = last != last_hops_.end() && context_.faces.find(last->second) != nullptr &&
                      (asker == nullptr || asker->face != last->second);
  return usable ? last->second : ee::FaceId::none;
}

Fetch* Forwarder::start_fetch(Fetch::Purpose purpose, const ee::Request& request, ee::InstancePtr heuristic,
                              Reader* leader, ee::PagePtr stale) {
  const auto refuse = [&](const ee::Abort& abort) -> Fetch* {
    if (leader != nullptr) fail(*leader, abort);
    return nullptr;
  };
  const bool at_origin = request.destination == context_.name && !is_aside(request);
  const ee::FaceId face = at_origin ? context_.faces.server() : next_hop(request, leader);
  if (face == ee::FaceId::none && is_aside(request))
    return refuse({Failure::no_route, "no route to " + request.via});
  if (face == ee::FaceId::none) {
    return refuse(failure(
        Failure::no_route, Counter::failed_no_route,
        fmt::format("no route to {}, the origin node of {}", request.destination, request.http->host())));
  }
  if (at_origin && request.http->rules.directives.only_if_cached) {
    return refuse({Failure::not_cached, "only-if-cached, and no node on the way holds a fresh copy"});
  }
  if (!at_origin && request.budget == 0) {
    return refuse(failure(Failure::budget_spent, Counter::budget_spent, "the request's hop budget is spent"));
  }

  Fetch& fetch = add_fetch(ee::TransferId{last_fetch_ + 1}, face, purpose, request, std::move(heuristic));
  fetch.request.budget -= at_origin ? 0 : 1;
  fetch.request.interest = ee::Interest::none;
  fetch.stale = std::move(stale);
  fetch.leader = leader;
  fetch.is_background = leader == nullptr;
  if (fetch.is_strong && may_use_cache(request) && request.http->is_get() && !is_aside(request) &&
      (leader == nullptr || !leader->is_untouched)) {
    subscriptions_.begin(fetch);
  }
  if (leader != nullptr) {
    leader->fetch = &fetch;
    leader->waits_until = Time::max();
    fetch.readers.push_back(leader);
  }
  collapsing_.offer(fetch, fetch.sent);
  send_request(fetch);
  return &fetch;
}

void Forwarder::send_request(const Fetch& fetch) {
  if (fetch.stale) context_.journal.report(Counter::renewals, fetch.http().key);
  if (fetch.face == context_.faces.server())
    context_.journal.report(Counter::server_requests, fetch.http().key);
  ee::Envelope envelope{fetch.request, fetch.id, ee::Direction::towards_server};
  auto& sent = std::get<ee::Request>(envelope.capsule);
  sent.renewal |= fetch.stale != nullptr;
  sent.caches_passed += holdings_.capacity() > 0 ? 1U : 0U;
  context_.faces.send(fetch.face, std::move(envelope));
}

}  // namespace hopcache::capsules
