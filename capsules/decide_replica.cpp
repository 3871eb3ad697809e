// What a replica decides beyond any other node. A request goes to an owner by one detour at most, and the
// owner may refer it to other caches, which pass it to no replica. So replicas that disagree about the
// members cannot send a request round in a circle.
#include "capsules/decisions.hpp"
#include "http/slice.hpp"
#include "pages/slices.hpp"

namespace hc::capsules {
namespace {

/// One for the replica that is fetching a very large page, and one for a former owner.
constexpr std::uint8_t kMostReferrals = 2;

}  // namespace

std::uint64_t part_asked_for(const http::Request& request) {
  if ((!request.slice && !request.terms.ranged) || !pages::may_ask_in_parts(request)) return 0;
  if (request.slice) return http::part_of_slice(*request.slice);
  return http::asks_for_suffix(request) ? 0 : http::first_byte_wanted(request) / http::kPartSize;
}

void Decisions::receive_as_replica(Visit& visit) {
  ee::Request& asked = visit.request;
  if (asked.hops != 0) asked.destination = context_.name;
  visit.is_referred = is_aside(asked);
  visit.referrals_left = visit.is_referred ? 0 : kMostReferrals;
  if (visit.heuristic) return;
  // During an upgrade the replicas' files may name different heuristics, and owners must still keep pages.
  visit.heuristic = environment_.heuristics().for_site(asked.site);
  asked.program = visit.heuristic->code->fingerprint();
}

void Decisions::restart_way(Visit& visit) const {
  const bool is_clients = visit.request.hops == 0;
  visit.request.leg = is_clients ? ee::Leg::first : ee::Leg::last;
  visit.request.via = is_clients ? ee::NodeName() : context_.name;
  visit.referrals_left = visit.is_referred ? 0 : kMostReferrals;
}

void Decisions::describe_choices(ee::Event& event, const Visit& visit) const {
  const http::Request& request = visit.http();
  const bool passes = unstorable_.passes(request.key_hash, request.fields, context_.clock.now());
  event.may_turn_aside &= !passes;
  event.may_refer = visit.referrals_left != 0 && !passes;
  event.part = part_asked_for(request);
}

// Only the page itself says anything of later answers. A 404 may be for a segment that is about to appear.
void Decisions::note_storability(const Exchange& exchange, const http::Response& response, bool is_storable) {
  const http::Request& request = exchange.http();
  const Time now = context_.clock.now();
  if (is_storable) return unstorable_.note_shareable(request.key_hash, request.fields, now);
  if (response.status != 200 || !request.is_get() || !may_use_cache(exchange.request) ||
      request.terms.directives.no_store)
    return;
  unstorable_.note_unshareable(request.key_hash, request.fields, audience_fields(response), now);
}

void Decisions::choose_way_for_renewal(const Visit& cause, ee::Request& request) {
  Visit visit = cause;
  visit.request.renewal = true;
  const ee::Verdict verdict = consult_on_request(visit);
  if (verdict.leg != ee::Leg::detour || verdict.via == context_.name) return;
  request.leg = verdict.leg;
  request.via = verdict.via;
}

}  // namespace hc::capsules
