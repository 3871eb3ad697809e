// The head of a response on its way down: update the cache, ask the heuristic, answer those who wait.
#include <algorithm>

#include "capsules/forwarder.hpp"
#include "http/range.hpp"
#include "http/storage.hpp"
#include "http/validation.hpp"
#include "http/vary.hpp"

namespace hopcache::capsules {
namespace {

using ee::Counter;
using http::Storable;

bool is_stale(ee::Outcome outcome) {
  return outcome == ee::Outcome::stale_hit || outcome == ee::Outcome::stale_on_error;
}

Counter counter_for(Storable reason) {
  switch (reason) {
    case Storable::method:
      return Counter::not_stored_method;
    case Storable::request_no_store:
    case Storable::response_no_store:
      return Counter::not_stored_no_store;
    case Storable::is_private:
      return Counter::not_stored_private;
    case Storable::authorization:
      return Counter::not_stored_authorization;
    case Storable::varies_on_anything:
      return Counter::not_stored_vary;
    case Storable::never_reusable:
      return Counter::not_stored_never_reusable;
    default:
      return Counter::not_stored_status;
  }
}

}  // namespace

void Forwarder::on_data(ee::FaceId from, ee::TransferId id, ee::Data&& data) {
  Fetch* fetch = find_fetch(from, id);
  if (fetch == nullptr) return;
  if (fetch->has_head()) {
    return cancel(*fetch,
                  failure(ee::Failure::protocol, Counter::capsules_refused, "a response had two heads"));
  }
  if (fetch->purpose == Fetch::Purpose::resume) return on_resumed(*fetch, std::move(data));
  if (http::is_interim(data.http->status)) {
    if (fetch->leader != nullptr) send(*fetch->leader, ee::Data{.http = std::move(data.http)});
    return;
  }

  account_for_link(*fetch, data);
  if (from == context_.faces.server() && !http::is_safe(fetch->http().method)) note_write(*fetch, *data.http);
  update_stored(*fetch, data);
  ee::Body start{std::move(data.body), data.last, {}};
  adopt_head(*fetch, std::move(data));
  decide_keeping(*fetch);
  if (!take_in(*fetch, std::move(start))) return;
  if (fetch->stale) fetch->head.delivery_cost = 0;
  if (fetch->keeping) {
    fetch->head.cost = 0;
    fetch->head.delay = {};
  }
  answer_waiters(*fetch);
  settle(*fetch);
}

void Forwarder::account_for_link(const Fetch& fetch, ee::Data& data) const {
  const ee::FaceInfo& face = *context_.faces.find(fetch.face);
  if (face.kind == ee::FaceKind::server) {
    data.answered_by = context_.name;
    data.notes = fetch.request.notes;
    return;
  }
  if (!ee::is_offered(fetch.id)) context_.journal.count(Counter::responses_received);
  if (fetch.request.leg == ee::Leg::referral && fetch.leader != nullptr && fetch.leader->falls_back)
    context_.journal.report(Counter::sibling_hits, fetch.http().key);
  ++data.hops;
  data.cost += face.cost;
  data.delay += face.delay;
  data.delivery_cost += face.cost;
  data.age += std::max(context_.clock.now() - fetch.sent - data.held, Duration(0));
}

/// What an answer to HEAD says about the page that is stored. Leaves the fetch alive.
void Forwarder::update_stored(Fetch& fetch, const ee::Data& data) {
  const http::Request& request = fetch.http();
  if (!request.is_head() || data.http->status != 200 || is_outdated(fetch)) return;
  const ee::PagePtr stored = holdings_.find(request);
  if (!stored || request.rules.directives.no_store) return;
  if (!http::head_confirms(stored->response, *data.http)) return holdings_.invalidate(request.key);

  const auto updated = http::freshened(stored->response, *data.http);
  const Storable sharing = http::judge_sharing(request.rules, updated->rules);
  if (sharing == Storable::authorization) return;
  if (sharing != Storable::yes) return holdings_.invalidate(request.key);
  const http::ResponsePtr response = http::without_personal_fields(updated);
  const std::string selector = http::variant_selector(*updated, request.fields);
  const ee::PagePtr page = ee::changed(stored, [&](ee::PageParts& parts) {
    parts.response = response.get();
    parts.selector = selector;
    parts.born = context_.clock.now() - data.age;
  });
  holdings_.keep(page, nullptr, true);
}

/// A 304 to our own validators becomes the stored page with new fields. Leaves the fetch alive.
void Forwarder::adopt_head(Fetch& fetch, ee::Data&& data) {
  if (fetch.stale && data.http->status == 304) {
    data.http = http::freshened(fetch.stale->response, *data.http);
    data.answered_by = context_.name;
    if (!is_stale(data.outcome)) data.outcome = ee::Outcome::revalidated;
    data.hops = data.caches_passed = 0;
    fetch.spool = std::make_shared<Spool>(fetch.stale);
  } else {
    fetch.spool = std::make_shared<Spool>();
    fetch.spool->charge_to(&buffered_);
    if (!fetch.http().is_head() && http::status_has_body(data.http->status))
      fetch.expected_end = data.http->length;
  }
  fetch.born = context_.clock.now() - data.age;
  fetch.upstream_cost = data.cost;
  fetch.selector = http::variant_selector(*data.http, fetch.http().fields);
  fetch.head = std::move(data);
}

/// Leaves the fetch alive.
void Forwarder::decide_keeping(Fetch& fetch) {
  const http::Request& request = fetch.http();
  const http::Response& response = *fetch.head.http;
  const Storable storable = http::judge_storage(request, response);
  const bool cacheable = storable == Storable::yes;
  if (fetch.is_strong && request.is_get()) subscriptions_.note_answer(fetch, cacheable);
  const Duration age = fetch.head.age;
  const bool fresh = cacheable && http::judge_reuse({}, fetch.rules_at(age), age) != http::Reuse::validate;
  collapsing_.note_answer(fetch, fresh, context_.clock.now());
  if (!fresh) collapsing_.withdraw(fetch);

  const ee::Verdict verdict = consult_on_data(fetch, cacheable);
  if (verdict.offer && fresh) offer_below(fetch);
  if (holdings_.capacity() == 0 || fetch.purpose == Fetch::Purpose::poll ||
      !(verdict.store || holdings_.wants(request.key) || holdings_.holds(request.key)))
    return;
  if (fetch.stale && http::is_server_error(response.status) &&
      http::may_replace_error({}, fetch.stale->rules_at(context_.clock.now()),
                              context_.clock.now() - fetch.stale->born, http::UpstreamError::server_error)) {
    return;
  }
  fetch.keeping = cacheable && holdings_.could_hold(fetch.expected_end.value_or(0));
  if (fetch.keeping) {
    if (!fetch.spool->is_complete()) fetch.spool->charge_to(&filling_);
    return;
  }
  context_.journal.report(cacheable ? Counter::not_stored_too_large : counter_for(storable), request.key);
  const bool about_the_request =
      storable == Storable::request_no_store || storable == Storable::authorization;
  if (fetch.stale && !about_the_request && response.status < 429) holdings_.drop(request.key);
}

ee::Verdict Forwarder::consult_on_data(Fetch& fetch, bool cacheable) {
  const http::Request& request = fetch.http();
  if (!fetch.heuristic || !fetch.heuristic->calls(ee::Hook::data)) return {};
  if (!request.is_get() && !cacheable) return {};

  ee::Data& data = fetch.head;
  ee::Event event = page_event(ee::Hook::data, request.key, fetch.request.site, *data.http, data.age);
  const auto fresh_demand = std::ranges::count_if(fetch.readers, [](auto* r) { return !r->request.renewal; });
  event.renewal = fresh_demand == 0;
  event.count = event.renewal ? fetch.readers.size() : static_cast<std::uint64_t>(fresh_demand);
  event.cacheable = cacheable;
  if (!cacheable) event.lifetime.reset();
  event.from_server = fetch.face == context_.faces.server();
  event.offered = fetch.purpose == Fetch::Purpose::offer;
  event.via = fetch.request.via;
  event.hops = data.hops;
  event.caches_passed = data.caches_passed;
  event.caches_left = fetch.request.caches_passed;
  event.cost = data.cost;
  event.delay = data.delay;
  return environment_.runner().run(*fetch.heuristic, event, {.from = fetch.face, .notes = &data.notes});
}

/// Leaves the fetch alive.
void Forwarder::answer_waiters(Fetch& fetch) {
  const bool failed = http::is_server_error(fetch.head.http->status);
  const Time now = context_.clock.now();
  for (Reader* reader : Readers(fetch.readers)) {
    if (failed && serve_stale(*reader, http::UpstreamError::server_error)) continue;
    Sharing sharing = Sharing::yes;
    if (reader != fetch.leader)
      sharing = may_share(fetch, *reader) ? judge_sharing(fetch, *reader, now) : Sharing::no;
    if (sharing == Sharing::yes) {
      answer_from_fetch(*reader, fetch);
    } else if (sharing == Sharing::other_variant) {
      regroup(*reader, http::vary_list(*fetch.head.http));
    } else {
      release(*reader, Counter::released_unshareable);
    }
  }
}

/// Leaves the fetch alive.
void Forwarder::answer_from_fetch(Reader& reader, Fetch& fetch) {
  const bool leads = &reader == fetch.leader;
  const bool revalidated = fetch.stale && fetch.head.outcome != ee::Outcome::fetched && fetch.head.hops == 0;
  ee::Data data = fetch.head;
  data.age = context_.clock.now() - fetch.born;
  data.lease =
      fetch.is_vouched ? subscriptions_.lease_for(reader, subscriptions_.term_for(fetch)) : Duration(0);
  if (!revalidated && holdings_.capacity() > 0) ++data.caches_passed;
  if (!leads) {
    data.http = http::without_personal_fields(data.http);
    data.collapsed = true;
    if (reader.request.program != fetch.request.program) data.notes = {};
  }
  ee::Role role = fetch.keeping ? ee::Role::stored : ee::Role::passed;
  if (data.hops == 0) role = revalidated ? ee::Role::revalidated : ee::Role::answered;
  const bool as_it_is = leads && fetch.purpose == Fetch::Purpose::relay;
  answer(reader, std::move(data), fetch.spool, as_it_is ? Tailoring::as_it_is : Tailoring::apply, role);
}

void Forwarder::answer(Reader& reader, ee::Data&& data, std::shared_ptr<Spool> spool, Tailoring tailoring,
                       ee::Role role) {
  reader.whole = data.http;
  reader.gives_up.reset();
  if (context_.faces.name_of(reader.face).empty()) reader.cost_per_byte = data.delivery_cost;
  reader.spool = std::move(spool);
  if (tailoring == Tailoring::apply) {
    if (http::is_not_modified(reader.http(), *reader.whole)) {
      data.http = http::not_modified(*reader.whole, reader.request.renewal);
      reader.end = 0;
    } else if (const auto range = http::requested_range(reader.http(), *reader.whole)) {
      data.http = http::partial_response(*reader.whole, *range);
      reader.position = range->first;
      reader.end = range->end;
    } else if (reader.http().is_head()) {
      reader.end = 0;
    }
  }
  data.held = context_.clock.now() - reader.arrived;
  if (reader.request.traced) data.trace.push_back({context_.name, role, data.held});

  bool last = false;
  data.body = next_bytes(reader, last);
  data.last = last && reader.spool->trailers().empty();
  const bool done = data.last;
  send(reader, std::move(data));
  done ? end(reader) : pump(reader);
}

/// Stores the page once its body is whole. Leaves the fetch alive.
void Forwarder::keep(Fetch& fetch) {
  const http::Request& request = fetch.http();
  if (is_outdated(fetch)) return context_.journal.report(Counter::not_stored_purged, request.key);
  if (const ee::PagePtr held = holdings_.find(request); held && held->fetch > fetch.serial) return;

  http::ResponsePtr response = http::without_personal_fields(fetch.head.http);
  if (response->length != fetch.spool->end()) {
    auto sized = std::make_shared<http::Response>(*response);
    sized->length = fetch.spool->end();
    response = std::move(sized);
  }
  const Time now = context_.clock.now();
  ee::TermPtr term = fetch.is_strong ? subscriptions_.term_for(fetch) : nullptr;
  // A soft purge has made it stale above, whatever its fields say.
  if (!term && is_stale(fetch.head.outcome)) term = std::make_shared<ee::Term>(false, now);
  // In an experiment that stops the clock during a request, only `held` shows how long it took.
  const Duration fetch_time = std::max(now - fetch.sent, fetch.head.held);
  const ee::Blocks body = fetch.spool->blocks();
  const ee::PagePtr page = ee::make_page({request.key,
                                          fetch.request.site,
                                          fetch.selector,
                                          response.get(),
                                          {body.data(), body.size()},
                                          fetch.born,
                                          fetch.serial,
                                          fetch.upstream_cost,
                                          fetch_time,
                                          std::move(term)});
  if (holdings_.keep(page, fetch.heuristic.get(), fetch.stale != nullptr))
    return fetch.spool->charge_to(nullptr);
  context_.journal.report(Counter::not_stored_too_large, request.key);
  fetch.keeping = false;
  fetch.spool->charge_to(&buffered_);
  holdings_.drop(request.key);
}

}  // namespace hopcache::capsules
