// The decisions about a request on its way up.
#include <fmt/core.h>

#include "capsules/decisions.hpp"
#include "http/slice.hpp"
#include "http/validation.hpp"
#include "http/vary.hpp"

namespace hc::capsules {
namespace {

using ee::Counter;
using ee::Failure;

[[gnu::cold]] ee::Abort no_route(const ee::Context& context, const ee::Request& request) {
  if (is_aside(request)) return {Failure::no_route, "no route to " + request.via};
  return failure_at(
      context, Failure::no_route, Counter::failed_no_route,
      fmt::format("no route to {}, the origin node of {}", request.destination, request.http->host()));
}

ee::Event request_event(const Visit& visit) {
  ee::Event event{.hook = ee::Hook::request,
                  .key = visit.http().key,
                  .site = visit.request.site,
                  .delayed = visit.is_delayed,
                  .asked = &visit.http().fields};
  describe_way(event, visit.request);
  return event;
}

}  // namespace

ee::Abort failure_at(const ee::Context& context, Failure kind, Counter counter, std::string_view why) {
  context.counters.report(counter, why);
  return {kind, fmt::format("{}: {}", context.name, why)};
}

bool seeks_past(const http::Request& request, ByteCount arrived) {
  return http::first_byte_wanted(request) > arrived + kShortWay;
}

std::optional<ee::Abort> Decisions::address(ee::Request& request) {
  const auto host = request.http->host();
  const ee::Way* way = context_.way_to(host);
  if (way == nullptr) {
    const auto why = host.empty() ? std::string("no origin node announces a default site; name one in Host")
                                  : fmt::format("no origin node announces the site {}", host);
    return failure_at(context_, Failure::no_site, Counter::failed_no_site, why);
  }
  has_found_a_site_ = true;
  const ee::Site& site = way->site;
  if (host.empty()) {
    const http::Request& http = *request.http;
    request.http = http::with_fields(http, http.fields, {}, site.canonical_host);
  }
  if (!same_text(request.site, site.name)) request.site = site.name;
  if (!same_text(request.destination, site.origin)) request.destination = site.origin;
  request.program = environment_.heuristics().for_site(site.name)->code->fingerprint();
  request.hops = request.caches_passed = 0;
  request.nonce = numbering_.new_nonce();
  request.renewal = request.bypass = false;
  request.leg = ee::Leg::first;
  request.interest = ee::Interest::none;
  request.via.clear();
  if (!request.trail.nodes.empty()) request.trail = {};
  if (!request.notes.is_nil()) request.notes = {};
  return std::nullopt;
}

void Decisions::receive(Visit& visit) {
  ee::Request& asked = visit.request;
  const bool is_demand = may_use_cache(asked) && !asked.renewal;
  if (context_.faces.is_neighbour(visit.face)) ++asked.hops;
  visit.site = context_.ways.id_of(asked.site);
  // A neighbour that sends a request aside does not ask this node for the site.
  note_demand(visit.face, is_aside(asked) ? ee::SiteId::none : visit.site, asked.http->key,
              is_demand ? 1 : 0);
  if (asked.leg == ee::Leg::detour && asked.via == context_.name) asked.leg = ee::Leg::last;
  visit.next_hop = ee::FaceId::none;
  if (!asked.trail.nodes.empty() && asked.leg == ee::Leg::first) follow_trail(visit);
  visit.heuristic = environment_.heuristics().find(asked.program);
  if (context_.is_replica) receive_as_replica(visit);
}

Decisions::Lookup Decisions::look_up(Visit& visit) {
  pages::PagePtr page = visit.request.bypass ? nullptr : copy_for(visit.request);
  if (page) {
    cache_.holdings().touch(*page, 1, &visit.http().fields);
    switch (page->reuse(visit.http().terms, context_.clock.now())) {
      case http::Reuse::fresh:
        return {std::move(page), ee::Outcome::hit};
      case http::Reuse::stale_accepted:
        return {std::move(page), ee::Outcome::stale_hit};
      case http::Reuse::stale_while_revalidating:
        // The holder below has a stale copy already, and one who was referred here has somewhere else to go.
        if (visit.request.renewal || visit.request.leg == ee::Leg::referral) break;
        return {std::move(page), ee::Outcome::stale_hit, true};
      case http::Reuse::validate:
        break;
    }
    const bool is_fresh = page->reuse({}, context_.clock.now()) == http::Reuse::fresh;
    visit.forwarded = is_fresh ? ee::Forwarded::request : ee::Forwarded::stale;
    visit.missed = is_fresh ? ee::Reason::request : ee::Reason::expired;
  } else if (cache_.holdings().has_variants() && cache_.holds(visit.http().cache_key())) {
    visit.missed = ee::Reason::other_variant;
  }
  if (!page && !visit.request.bypass && cache_.evictor().calls(ee::Hook::request))
    show_miss_to_evictor(visit);
  if (cache_.holdings().has_variants())
    http::add_to_vary_list(visit.request.vary, cache_.holdings().vary_of(visit.http().cache_key()));
  return {std::move(page)};
}

void Decisions::show_miss_to_evictor(const Visit& visit) {
  cache_.evictor().show(request_event(visit), visit.face);
}

ee::Data Decisions::head_of(Visit& visit, const pages::PagePtr& page, ee::Outcome outcome) const {
  if (outcome != ee::Outcome::hit) context_.counters.report(Counter::stale_served, page->key());
  return {.http = pages::response_of(page),
          .age = context_.clock.now() - page->born,
          .answered_by = context_.name,
          .outcome = outcome,
          .notes = std::move(visit.request.notes)};
}

bool Decisions::may_replace_error(const pages::Page& page, const http::RequestTerms& request,
                                  http::UpstreamError error) const {
  // Its site may have become a strong one with the restart that put it in doubt.
  if (page.is_doubted() && context_.policy_of(page.site()).is_strong()) return false;
  return page.may_replace_error(request, context_.clock.now(), error);
}

ee::Verdict Decisions::consult_on_request(Visit& visit) {
  if (!visit.heuristic || !visit.heuristic->calls(ee::Hook::request) || is_aside(visit.request)) return {};
  ee::Event event = request_event(visit);
  if (context_.is_replica) describe_choices(event, visit);
  ee::Verdict verdict = environment_.runner().run(
      *visit.heuristic, event,
      {.from = visit.face, .notes = &visit.request.notes, .cause = &visit.http().fields});
  visit.request.bypass |= verdict.bypass;
  if (verdict.bypass && visit.forwarded == ee::Forwarded::miss) visit.forwarded = ee::Forwarded::bypass;
  return verdict;
}

// A 304, or the answer to HEAD, would leave a node that wants the page without it.
http::RequestPtr Decisions::whole_page_request(const Visit& visit, const pages::Page* stale) const {
  const http::Request& http = visit.http();
  bool asks = false;
  if (http.is_head()) {
    const bool lacks_page = stale != nullptr
                                ? !stale->response.terms.has_validator
                                : cache_.holdings().wants(http.key) || cache_.holds(http.cache_key());
    asks = lacks_page && !visit.request.bypass && !http.terms.directives.no_store &&
           fills_.is_worth_trying(http.key, context_.clock.now());
  } else if (stale == nullptr) {
    asks = http.terms.conditional && !http.terms.ranged && cache_.holdings().wants(http.key);
  } else {
    // A seek does not wait for a new version that is on its way already.
    asks = !seeks_past(http, 0) || !fills_.is_under_way(http.cache_key());
  }
  return asks ? http::whole_page_request(http, stale != nullptr ? &stale->response : nullptr) : nullptr;
}

http::RequestPtr Decisions::run_request(const Visit& visit) {
  const http::Request& request = visit.http();
  if (!uses_slices_for(visit.request) || !request.is_get() || visit.request.bypass ||
      !pages::may_ask_in_parts(request))
    return nullptr;
  const pages::PagePtr page = cache_.slices().page_for(request);
  if (!page) return nullptr;
  auto [head, part] = http::tailor(request, page->response);
  // A range that does not apply to the slices here may be for another version.
  if (part.size() == 0 || (request.terms.ranged && !head)) return nullptr;
  if (context_.is_replica && !http::asks_for_suffix(request))
    part.end = std::min(part.end, http::end_of_part(part.first));
  const http::ByteRange run = cache_.slices().missing_run(request, page->response, part);
  return http::resuming_request(request, page->response, run);
}

std::optional<ee::Abort> Decisions::route(Exchange& exchange, const Visit* leader) {
  ee::Request& request = exchange.request;
  const ee::Way* way = context_.ways.to(exchange.site, request.site);
  if (way != nullptr) exchange.site = way->id;
  // The first node may have chosen another of the site's origin nodes than this one would.
  if (way != nullptr && !same_text(way->site.origin, request.destination)) way = nullptr;
  const bool is_steered = leader != nullptr && leader->next_hop != ee::FaceId::none &&
                          request.leg == ee::Leg::first && context_.faces.find(leader->next_hop) != nullptr;
  const bool at_origin = (way != nullptr ? way->ends_here : request.destination == context_.name) &&
                         !is_aside(request) && !is_steered;
  exchange.goes_to_server = at_origin;
  if (at_origin) {
    exchange.face = context_.faces.server();
  } else if (is_steered) {
    exchange.face = leader->next_hop;
  } else if (is_aside(request)) {
    exchange.face = context_.face_towards(request.via);
  } else {
    const ee::FaceId routed = way != nullptr ? way->face : context_.face_towards(request.destination);
    exchange.face =
        last_hops_.next_hop(exchange.site, routed, leader != nullptr ? leader->face : ee::FaceId::none);
  }
  if (exchange.face == ee::FaceId::none) return no_route(context_, request);
  if (at_origin && request.http->terms.directives.only_if_cached)
    return ee::Abort{Failure::not_cached, "only-if-cached, and no node on the way holds a fresh copy"};
  if (!at_origin && request.budget == 0)
    return failure_at(context_, Failure::budget_spent, Counter::budget_spent,
                      "the request's hop budget is spent");
  request.budget -= at_origin ? 0 : 1;
  request.interest = ee::Interest::none;
  exchange.sent = context_.clock.now();
  exchange.serial = numbering_.new_serial();
  return std::nullopt;
}

void Decisions::note_sent(const Exchange& exchange, ee::Request& onward) const {
  if (exchange.stale) context_.counters.report(Counter::renewals, exchange.http().key);
  if (exchange.face == context_.faces.server())
    context_.counters.report(Counter::server_requests, exchange.http().key);
  onward.renewal |= exchange.stale != nullptr;
  onward.caches_passed += cache_.capacity() > 0 ? 1U : 0U;
}

}  // namespace hc::capsules
