// The head of a response on its way down: check it against the stored copy, and answer with it.
#include <algorithm>

#include "capsules/forwarder.hpp"
#include "http/range.hpp"
#include "http/storage.hpp"
#include "http/validation.hpp"
#include "http/vary.hpp"

namespace hopcache::capsules {

using ee::Counter;
using http::Storable;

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
  if (refuse_304(*fetch, data)) return;
  take_range_for_whole(*fetch, data);
  if (from == context_.faces.server() && !http::is_safe(fetch->http().method)) note_write(*fetch, *data.http);
  update_stored(*fetch, data);
  ee::Body start{std::move(data.body), data.last, {}};
  adopt_head(*fetch, std::move(data));
  const bool wants_the_rest = decide_keeping(*fetch);
  if (!take_in(*fetch, std::move(start))) return;
  if (fetch->stale) fetch->head.delivery_cost = 0;
  if (fetch->keeping) {
    fetch->head.cost = 0;
    fetch->head.delay = {};
  }
  answer_waiters(*fetch);
  if (wants_the_rest) fill_in_background(*fetch);
  settle(*fetch);
}

void Forwarder::account_for_link(const Fetch& fetch, ee::Data& data) const {
  const ee::FaceInfo& face = *context_.faces.find(fetch.face);
  if (face.kind == ee::FaceKind::server) {
    data.answered_by = context_.name;
    data.notes = fetch.request.notes;
    return;
  }
  if (!ee::is_offered(fetch.id)) context_.journal.report(Counter::responses_received, fetch.http().key);
  if (fetch.request.leg == ee::Leg::referral && fetch.leader != nullptr && fetch.leader->falls_back)
    context_.journal.report(Counter::sibling_hits, fetch.http().key);
  ++data.hops;
  data.cost += face.cost;
  data.delay += face.delay;
  data.delivery_cost += face.cost;
  data.age += std::max(context_.clock.now() - fetch.sent - data.held, Duration(0));
}

/// A 304 to this node's own request is of use only if it is about the stored copy. Returns true if it has
/// dealt with one that is not.
bool Forwarder::refuse_304(Fetch& fetch, const ee::Data& data) {
  if (data.http->status != 304 || fetch.purpose != Fetch::Purpose::whole_page) return false;
  if (!fetch.stale) {
    cancel(fetch, failure(ee::Failure::bad_response, Counter::failed_server,
                          "the server answered 304 to a request without conditions"));
    return true;
  }
  if (http::confirms(fetch.stale->response, *data.http)) return false;
  context_.journal.report(Counter::renewals_mismatched, fetch.http().key);
  if (!data.last) send(fetch, ee::Abort{});
  if (holdings_.find(fetch.http()) == fetch.stale) holdings_.invalidate_variant(fetch.http());
  ask_without_conditions(fetch);
  return true;
}

/// The fetch keeps its readers, and goes on as a new transfer.
void Forwarder::ask_without_conditions(Fetch& fetch) {
  auto owner = std::move(fetches_.at(fetch.id));
  fetches_.erase(fetch.id);
  fetch.serial = ++last_fetch_;
  fetch.id = ee::TransferId{fetch.serial};
  fetches_.emplace(fetch.id, std::move(owner));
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

/// What an answer to HEAD says about the page that is stored. Leaves the fetch alive.
void Forwarder::update_stored(Fetch& fetch, const ee::Data& data) {
  const http::Request& request = fetch.http();
  if (!request.is_head() || data.http->status != 200 || !may_use_cache(fetch.request) || is_outdated(fetch))
    return;
  const ee::PagePtr stored = holdings_.find(request);
  if (!stored || request.rules.directives.no_store) return;
  const auto is_confirmed = http::head_confirms(stored->response, *data.http);
  if (is_confirmed == false) return holdings_.invalidate_variant(request);

  const auto updated = http::freshened(stored->response, *data.http);
  const Storable sharing = http::judge_sharing(request.rules, updated->rules);
  if (sharing == Storable::authorization) return;
  if (sharing != Storable::yes) return holdings_.invalidate_variant(request);
  if (!is_confirmed) return;
  const http::ResponsePtr response = http::without_personal_fields(updated);
  const std::string selector =
      http::variant_selector(http::vary_list(*updated) + http::vary_list(stored->selector()), request.fields);
  const ee::PagePtr page = ee::changed(stored, [&](ee::PageParts& parts) {
    parts.response = response.get();
    parts.selector = selector;
    parts.born = context_.clock.now() - data.age;
  });
  holdings_.keep(page, stored.get(), nullptr, true);
}

/// A 304 to our own validators becomes the stored page with new fields. Leaves the fetch alive.
void Forwarder::adopt_head(Fetch& fetch, ee::Data&& data) {
  if (fetch.stale && data.http->status == 304) {
    data.http = http::freshened(fetch.stale->response, *data.http);
    data.answered_by = context_.name;
    if (!is_stale(data.outcome)) data.outcome = ee::Outcome::revalidated;
    data.hops = data.caches_passed = 0;
    fetch.spool = std::make_shared<Spool>(fetch.stale);
    fetch.is_confirmed = true;
  } else {
    fetch.spool = std::make_shared<Spool>();
    fetch.spool->charge_to(&buffered_);
    if (!fetch.http().is_head() && http::status_has_body(data.http->status))
      fetch.expected_end = data.http->length;
  }
  fetch.born = context_.clock.now() - data.age;
  fetch.upstream_cost = data.cost;
  fetch.head = std::move(data);
  if (fetch.head.http->rules.varies || holdings_.has_variants())
    fetch.selector = selector_for(fetch, fetch.stale.get());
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
  if (reader.forwarded != ee::Forwarded::miss) data.forwarded = reader.forwarded;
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

}  // namespace hopcache::capsules
