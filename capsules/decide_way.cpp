// The decisions about a request whose next hops a heuristic chooses. The request keeps a trail of the nodes
// that it has passed, and takes the usual route from the first sign of a loop. So it ends at the origin node,
// whatever the heuristic does.
#include <algorithm>

#include "capsules/decisions.hpp"

namespace hc::capsules {
namespace {

bool has_passed(const ee::Request& request, std::string_view node) {
  return std::ranges::find(request.trail.nodes, node) != request.trail.nodes.end();
}

}  // namespace

void Decisions::choose_next_hop(Visit& visit, std::string_view neighbour) {
  ee::Request& request = visit.request;
  const ee::FaceId face = context_.faces.neighbour(neighbour);
  if (face == ee::FaceId::none)
    return context_.counters.report(ee::Counter::forwards_failed, request.http->key);
  if (request.trail.nodes.empty()) {
    if (context_.faces.is_neighbour(visit.face))
      request.trail.nodes.emplace_back(context_.faces.name_of(visit.face));
    request.trail.nodes.push_back(context_.name);
  }
  if (has_passed(request, neighbour)) return end_loop(visit);
  context_.counters.report(ee::Counter::forwards, request.http->key);
  visit.next_hop = face;
}

void Decisions::follow_trail(Visit& visit) const {
  ee::Request& request = visit.request;
  if (has_passed(request, context_.name) || request.trail.nodes.size() == ee::Trail::kLongest)
    return end_loop(visit);
  request.trail.nodes.push_back(context_.name);
  const auto before = context_.routes.route_between(context_.faces.name_of(visit.face), request.destination);
  const auto now = context_.routes.route_to(request.destination);
  if (!before || !now || now->hops >= before->hops) ++request.trail.climbs;
}

void Decisions::end_loop(Visit& visit) const {
  context_.counters.report(ee::Counter::forwards_looped, visit.http().key);
  visit.request.leg = ee::Leg::last;
}

bool Decisions::may_collapse(const Visit& visit) const {
  if (cache_.capacity() != 0 || visit.request.destination == context_.name) return true;
  return !cache_.wants_every_request() && !(visit.heuristic && visit.heuristic->wants_every_request);
}

}  // namespace hc::capsules
