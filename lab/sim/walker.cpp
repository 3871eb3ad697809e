#include "lab/sim/walker.hpp"

#include "lab/sim/fabric_parts.hpp"
#include "overlay/mesh/frame.hpp"

namespace hc::lab {
namespace {

/// Most often the copy last held a request for the same site, and its strings can stay as they are. A walked
/// request has no body, connection or detour.
void copy_request(const ee::Request& request, ee::Request& copy) {
  if (!same_text(copy.site, request.site) || !same_text(copy.destination, request.destination) ||
      !copy.notes.is_nil() || !request.notes.is_nil() || !copy.trail.nodes.empty() ||
      !request.trail.nodes.empty()) {
    copy = request;
    return;
  }
  copy.http = request.http;
  copy.budget = request.budget;
  copy.hops = request.hops;
  copy.caches_passed = request.caches_passed;
  copy.renewal = request.renewal;
  copy.bypass = request.bypass;
}

}  // namespace

[[gnu::flatten]] const ee::Data& Fabric::Walker::walk(NodeIndex client, const http::RequestPtr& request) {
  Member& edge = *fabric_.members_[client];
  visit_.face = edge.client.face;
  visit_.request.http = request;
  visit_.request.budget = ee::kDefaultBudget;
  if (edge.node->decisions().address(visit_.request)) throw NeedsTransfers();

  std::size_t depth = 0;
  for (NodeIndex node = client;;) {
    if (depth == steps_.size()) steps_.emplace_back();
    if (visit(node, steps_[depth])) break;
    const Port* port = steps_[depth++].port;
    if (port == nullptr) {
      data_ = fabric_.surroundings_.server(visit_.http());
      break;
    }
    if (fabric_.experiment_.request_size != 0) fabric_.account_for_request(*port);
    wait_until(fabric_.wire_time_ + port->delay);
    node = port->far_node;
    visit_.face = port->far_face;
    if (!visit_.request.notes.is_nil())
      fabric_.members_[node]->node->count_traffic(visit_.face, mesh::traffic_of(visit_.request.notes));
  }

  while (depth > 0) pass_down(steps_[--depth]);
  edge.node->context().delivery_cost +=
      edge.node->decisions().cost_per_byte(edge.client.face, data_) * static_cast<double>(data_.body.size());
  return data_;
}

bool Fabric::Walker::visit(NodeIndex node, Step& step) {
  Member& member = *fabric_.members_[node];
  capsules::Decisions& decisions = member.node->decisions();
  decisions.count_request(visit_.request);
  visit_.forwarded = ee::Forwarded::miss;
  decisions.receive(visit_);
  // A request that has come round again finds its own earlier fetch under way.
  if (visit_.request.leg != ee::Leg::first) throw NeedsTransfers();
  auto [page, answers, renews] = decisions.look_up(visit_);
  if (!visit_.heuristic || renews) throw NeedsTransfers();
  if (answers) {
    decisions.note_hit(visit_, *page);
    data_ = decisions.head_of(visit_, page, *answers);
    data_.body = Bytes::hollow(page->size());
    return true;
  }
  const ee::Verdict verdict = decisions.consult_on_request(visit_);
  if (verdict.leg != ee::Leg::first) throw NeedsTransfers();
  if (verdict.forward) decisions.choose_next_hop(visit_, verdict.via);

  if (http::RequestPtr whole = decisions.whole_page_request(visit_, page.get()))
    visit_.request.http = std::move(whole);
  capsules::Exchange& exchange = step.exchange;
  copy_request(visit_.request, exchange.request);
  exchange.site = visit_.site;
  exchange.heuristic = std::move(visit_.heuristic);
  exchange.stale = std::move(page);
  exchange.keeping = false;
  if (decisions.route(exchange, &visit_)) throw NeedsTransfers();
  member.node->context().faces.add_load(exchange.face);
  visit_.request.budget = exchange.request.budget;
  decisions.note_sent(exchange, visit_.request);
  step.node = node;
  step.forwarded = visit_.forwarded;
  step.port = exchange.face == member.server.face ? nullptr : &port_at(node, exchange.face);
  return false;
}

void Fabric::Walker::pass_down(Step& step) {
  ee::Data& data = data_;
  mesh::Node& node = *fabric_.members_[step.node]->node;
  capsules::Decisions& decisions = node.decisions();
  capsules::Exchange& exchange = step.exchange;
  const ByteCount size = data.body.size();
  wait_until(step.port != nullptr ? step.port->far_end->arrival_of(&data) : fabric_.wire_time_);
  if (step.port != nullptr)
    node.count_traffic(exchange.face, size + (data.notes.is_nil() ? 0 : mesh::traffic_of(data.notes)));

  decisions.account_for_link(exchange, data, false);
  decisions.adopt_head(exchange, data);
  const http::Storable storable = capsules::Decisions::judge(exchange, data);
  const ee::Verdict verdict = decisions.consult_on_data(
      exchange, data, *data.http, storable == http::Storable::yes, {1, exchange.request.renewal ? 0U : 1U});
  if (verdict.offer) throw NeedsTransfers();
  if (decisions.wants_page(exchange, verdict)) decisions.admit(exchange, data, storable, true);
  if (exchange.keeping) decisions.store(exchange, data, {&data.body, 1}, size, nullptr);
  decisions.pass_down(exchange, step.forwarded, data);
  node.context().faces.remove_load(exchange.face);
}

Fabric::Port& Fabric::Walker::port_at(NodeIndex node, ee::FaceId face) {
  Port*& latest = fabric_.members_[node]->latest_port;
  if (latest != nullptr && latest->face == face) return *latest;
  const Layout& layout = fabric_.experiment_.layout;
  for (const std::size_t link : layout.links_at[node]) {
    latest = &fabric_.wires_[link].ends.at(layout.network.links[link].a == node ? 0 : 1);
    if (latest->face == face) break;
  }
  return *latest;
}

/// Does what the queue would have done before a capsule that is sent now and arrives then.
inline void Fabric::Walker::wait_until(Time when) {
  const Due own{when, fabric_.parcels_posted_++, nullptr};
  for (;;) {
    // Where the clock runs, an alarm that is due would come between two hops.
    if (!fabric_.experiment_.sequential && fabric_.clock_.next_call() <= when) throw NeedsTransfers();
    if (fabric_.due_.empty() || fabric_.due_.top() > own) break;
    fabric_.step(false);
  }
  fabric_.wire_time_ = when;
}

}  // namespace hc::lab
