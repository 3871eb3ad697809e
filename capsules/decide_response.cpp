// The decisions about a response on its way down.
#include <algorithm>

#include "capsules/decisions.hpp"
#include "http/validation.hpp"
#include "http/vary.hpp"

namespace hc::capsules {
namespace {

using ee::Counter;
using http::Storable;

/// Each with its counter.
std::pair<ee::Reason, Counter> explain(Storable storable) {
  using ee::Reason;
  switch (storable) {
    case Storable::yes:
      return {Reason::not_placed, Counter::stored};
    case Storable::method:
      return {Reason::method, Counter::not_stored_method};
    case Storable::request_no_store:
      return {Reason::request_no_store, Counter::not_stored_no_store};
    case Storable::response_no_store:
      return {Reason::no_store, Counter::not_stored_no_store};
    case Storable::is_private:
      return {Reason::is_private, Counter::not_stored_private};
    case Storable::authorization:
      return {Reason::authorization, Counter::not_stored_authorization};
    case Storable::varies_on_anything:
      return {Reason::vary, Counter::not_stored_vary};
    case Storable::never_reusable:
      return {Reason::no_lifetime, Counter::not_stored_never_reusable};
    case Storable::sets_cookie:
      return {Reason::set_cookie, Counter::not_stored_cookie};
    case Storable::passed:
      return {Reason::passed, Counter::not_stored_passed};
    case Storable::status:
      break;
  }
  return {Reason::status, Counter::not_stored_status};
}

/// In an experiment that stops the clock during a request, only `held` shows how long it took.
Duration time_taken(const Exchange& exchange, const ee::Data& head, Time now) {
  return std::max(now - exchange.sent, head.held);
}

}  // namespace

void Decisions::account_for_link(const Exchange& exchange, ee::Data& data, bool is_offered) const {
  const ee::FaceInfo& face = *context_.faces.find(exchange.face);
  if (face.kind == ee::FaceKind::server) {
    data.answered_by = context_.name;
    data.notes = exchange.request.notes;
    return;
  }
  if (!is_offered) context_.counters.report(Counter::responses_received, exchange.http().key);
  ++data.hops;
  data.cost += face.cost;
  data.delay += face.delay;
  data.delivery_cost += face.cost;
  data.age += std::max(context_.clock.now() - exchange.sent - data.held, Duration(0));
}

void Decisions::update_stored(const Exchange& exchange, const ee::Data& data) {
  const http::Request& request = exchange.http();
  if (!request.is_head() || data.http->status != 200 || !may_use_cache(exchange.request)) return;
  const pages::PagePtr stored = copy_for(exchange.request);
  if (!stored || request.terms.directives.no_store) return;
  const auto is_confirmed = http::head_confirms(stored->response, *data.http);
  if (is_confirmed == false) return cache_.invalidate_variant(request);

  const auto updated = http::freshened(stored->response, *data.http);
  const Storable sharing = http::judge_sharing(request.terms, updated->terms);
  if (sharing == Storable::authorization) return;
  if (sharing != Storable::yes) return cache_.invalidate_variant(request);
  if (!is_confirmed) return;
  const http::ResponsePtr response = http::without_personal_fields(updated);
  const std::string selector = http::variant_selector(
      *updated, http::vary_list(*updated) + http::vary_list(stored->selector()), request.fields);
  const pages::PagePtr page = pages::changed(stored, [&](pages::PageParts& parts) {
    parts.response = response.get();
    parts.selector = selector;
    parts.born = context_.clock.now() - data.age;
  });
  cache_.keep(page, stored.get(), {}, true);
}

void Decisions::adopt_head(Exchange& exchange, ee::Data& head) const {
  exchange.is_confirmed = exchange.stale && head.http->status == 304;
  if (exchange.is_confirmed) {
    head.http = http::freshened(exchange.stale->response, *head.http);
    head.answered_by = context_.name;
    if (!is_stale(head.outcome)) head.outcome = ee::Outcome::revalidated;
    head.hops = head.caches_passed = 0;
  }
  const bool has_body =
      !exchange.is_confirmed && !exchange.http().is_head() && http::status_has_body(head.http->status);
  exchange.expected_end = has_body ? head.http->length : std::nullopt;
  exchange.born = context_.clock.now() - head.age;
  if (head.http->terms.varies || cache_.holdings().has_variants())
    exchange.selector = selector_for(exchange, *head.http, exchange.stale.get());
}

/// Some servers send Vary only with the answers that it has made a difference to. One without it is therefore
/// taken to vary as its key's other pages do, and an updated page as it did before.
std::string Decisions::selector_for(const Exchange& exchange, const http::Response& response,
                                    const pages::Page* replaced) const {
  std::string vary = response.terms.varies ? http::vary_list(response)
                                           : cache_.holdings().vary_of(exchange.http().cache_key(), replaced);
  if (exchange.is_confirmed) vary += http::vary_list(exchange.stale->selector());
  return vary.empty() ? vary : http::variant_selector(response, vary, exchange.http().fields);
}

Storable Decisions::judge(Exchange& exchange, const ee::Data& head) {
  const http::Request& request = exchange.http();
  const Storable storable =
      exchange.request.connection != 0 ? Storable::authorization : http::judge_storage(request, *head.http);
  exchange.reason = explain(storable).first;
  if (storable != Storable::yes &&
      (request.is_head() || head.http->status == 206 || head.http->status == 304)) {
    const Storable sharing =
        request.passes() ? Storable::passed : http::judge_sharing(request.terms, head.http->terms);
    exchange.reason = sharing == Storable::yes ? ee::Reason::partial : explain(sharing).first;
  }
  return storable;
}

ee::Verdict Decisions::consult_on_data(const Exchange& exchange, ee::Data& head, const http::Response& page,
                                       bool cacheable, Demand demand) {
  const http::Request& request = exchange.http();
  const bool is_for_heuristic = exchange.heuristic && exchange.heuristic->calls(ee::Hook::data);
  const bool is_for_evictor = cache_.evictor().calls(ee::Hook::data);
  if ((!is_for_heuristic && !is_for_evictor) || (!request.is_get() && !cacheable)) return {};
  if (!is_for_evictor && exchange.heuristic->always_stores && !context_.counters.follows(request.key))
    return {.store = true};

  ee::Event event = page_event(ee::Hook::data, request.key, exchange.request.site, page, head.age);
  event.renewal = demand.new_requests == 0;
  event.count = event.renewal ? demand.requests : demand.new_requests;
  event.cacheable = cacheable;
  if (!cacheable) event.lifetime.reset();
  event.from_server = exchange.face == context_.faces.server();
  event.offered = exchange.purpose == Exchange::Purpose::offer;
  event.via = exchange.request.via;
  if (context_.is_replica) event.part = part_asked_for(request);
  event.hops = head.hops;
  event.caches_passed = head.caches_passed;
  event.caches_left = exchange.request.caches_passed;
  event.cost = head.cost;
  event.delay = head.delay;
  event.fetch_time = time_taken(exchange, head, context_.clock.now());
  if (demand.requests != 0) event.waited = std::max(demand.waited, event.fetch_time);
  event.asked = &request.fields;
  if (is_for_evictor) cache_.evictor().show(event, exchange.face);
  if (!is_for_heuristic) return {};
  return environment_.runner().run(*exchange.heuristic, event,
                                   {.from = exchange.face, .notes = &head.notes, .cause = &request.fields});
}

bool Decisions::wants_page(const Exchange& exchange, const ee::Verdict& verdict) const {
  const http::CacheKey key = exchange.http().cache_key();
  // Storing a page uncovers its site's older ones on the disk. A replica that knows no owner yet, not even
  // itself, has still to hear of the purges that it has missed.
  if (context_.is_replica && cache_.room().has_disk() &&
      context_.routes.owners_of(key.hash()).present.empty())
    return false;
  return cache_.capacity() > 0 && exchange.purpose != Exchange::Purpose::poll &&
         (verdict.store || exchange.is_fill || cache_.holdings().wants(key.text()) || cache_.holds(key) ||
          (exchange.stale && exchange.stale->witness()));
}

void Decisions::admit(Exchange& exchange, const ee::Data& head, Storable storable, bool has_memory) {
  const http::Request& request = exchange.http();
  const unsigned status = head.http->status;
  if (exchange.stale && http::is_server_error(status) &&
      may_replace_error(*exchange.stale, {}, http::UpstreamError::server_error)) {
    return;
  }
  if (storable != Storable::yes) {
    context_.counters.report(explain(storable).second, request.key);
  } else if (!cache_.room().could_hold(exchange.expected_end.value_or(0))) {
    context_.counters.report(Counter::not_stored_too_large, request.key);
    exchange.reason = ee::Reason::too_large;
  } else if (!exchange.is_confirmed && !has_memory) {
    context_.counters.report(Counter::not_stored_memory, request.key);
    exchange.reason = ee::Reason::no_memory;
  } else if (cache_.store() != nullptr || cache_.install()) {
    exchange.keeping = true;
    exchange.reason = ee::Reason::absent;
    return;
  }
  const bool about_the_request =
      storable == Storable::request_no_store || storable == Storable::authorization;
  if (exchange.stale && !about_the_request && status < 429) cache_.drop_variant(request);
}

bool Decisions::store(Exchange& exchange, const ee::Data& head, std::span<const Bytes> body, ByteCount size,
                      pages::ExpiryPtr expiry) {
  const http::Request& request = exchange.http();
  const Time now = context_.clock.now();
  pages::PagePtr replaced = cache_.find(request);
  if (replaced && replaced->fetch > exchange.serial) return true;
  // The key's other pages may have changed while this one came.
  if (!head.http->terms.varies && cache_.holdings().has_variants())
    exchange.selector = selector_for(exchange, *head.http, replaced.get());
  // A fresh page for every request still serves those that the new variant is not for.
  if (replaced && replaced->selector().empty() && !exchange.is_confirmed &&
      replaced->reuse({}, now) == http::Reuse::fresh)
    replaced = nullptr;

  http::ResponsePtr response = http::without_personal_fields(head.http);
  if (response->length != size) {
    auto sized = std::make_shared<http::Response>(*response);
    sized->length = size;
    response = std::move(sized);
  }
  // A soft purge has made it stale above, whatever its fields say; or it is doubted there as it is here.
  if (!expiry && is_stale(head.outcome)) {
    const bool stays_doubted = exchange.is_confirmed && exchange.stale->is_doubted();
    expiry = stays_doubted ? exchange.stale->expiry : std::make_shared<pages::Expiry>(false, now);
  }
  const pages::PagePtr page =
      pages::make_page({request.cache_key(), exchange.request.site, exchange.selector, response.get(), body,
                        exchange.born, exchange.serial, head.cost, time_taken(exchange, head, now),
                        std::move(expiry), exchange.is_confirmed ? exchange.stale->source() : nullptr});
  if (cache_.keep(page, replaced.get(), {exchange.heuristic.get(), &request.fields},
                  exchange.stale != nullptr))
    return true;
  context_.counters.report(Counter::not_stored_too_large, request.key);
  exchange.keeping = false;
  exchange.reason = ee::Reason::too_large;
  cache_.drop_variant(request);
  return false;
}

ee::Role Decisions::pass_down(const Exchange& exchange, ee::Forwarded forwarded, ee::Data& data) const {
  const bool revalidated = exchange.stale && data.outcome != ee::Outcome::fetched && data.hops == 0;
  data.age = context_.clock.now() - exchange.born;
  if (!revalidated && cache_.capacity() > 0) ++data.caches_passed;
  if (forwarded != ee::Forwarded::miss) data.forwarded = forwarded;
  if (exchange.stale) data.delivery_cost = 0;
  if (exchange.keeping) {
    data.cost = 0;
    data.delay = {};
  }
  if (data.hops == 0) return revalidated ? ee::Role::revalidated : ee::Role::answered;
  return exchange.keeping ? ee::Role::stored : ee::Role::passed;
}

}  // namespace hc::capsules
