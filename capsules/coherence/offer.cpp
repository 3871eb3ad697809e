// Pages that travel down without a request: a heuristic's offers, and new versions for subscribers.
#include <algorithm>

#include "capsules/transfers/transfers.hpp"

namespace hc::capsules {

using ee::Counter;

void Coherence::offer_to(Fetch& fetch, ee::FaceId neighbour, const ee::Offer& offer) {
  const ee::TransferId id{decisions_.numbering().new_nonce() | ee::kOfferBit};
  Reader* const reader = table_.add_reader(neighbour, id,
                                           {.http = offer.http,
                                            .site = offer.site,
                                            .destination = fetch.request.destination,
                                            .program = offer.program,
                                            .renewal = true},
                                           context_.clock.now());
  if (reader == nullptr) return;
  TransferTable::attach(*reader, fetch);
  context_.counters.report(Counter::offers_sent, offer.http->key);
  send(*reader, offer);
}

void Coherence::offer_below(Fetch& fetch) {
  if (is_outdated(fetch) || is_overloaded() || !fetch.http().is_get()) return;
  const std::uint32_t budget = ee::is_offered(fetch.id) ? fetch.request.budget : ee::kDefaultBudget;
  if (budget == 0) return context_.counters.report(Counter::budget_spent, "an offer");
  const ee::Offer offer{impersonal_request(fetch.http(), *fetch.head.http), fetch.request.site,
                        fetch.heuristic->code->fingerprint(), budget - 1, purges.known()};
  for (const auto& [name, face] : context_.faces.neighbours()) {
    const bool gets_it = std::ranges::count(fetch.readers, face, &Reader::face) != 0;
    if (!gets_it && context_.routes.leads(name, fetch.request.destination)) offer_to(fetch, face, offer);
  }
}

void Coherence::on_offer(ee::FaceId from, ee::TransferId id, ee::Offer&& offer) {
  const ee::Way* way = context_.way_to(offer.site);
  ee::Request request{.http = offer.http,
                      .site = offer.site,
                      .program = offer.program,
                      .budget = offer.budget,
                      .renewal = true};
  if (way != nullptr) request.destination = way->site.origin;
  const bool can_take = way != nullptr && way->face == from && ee::is_offered(id) &&
                        !table_.fetches().contains(id) && offer.purges == purges.known() && !is_overloaded();

  const bool is_version = offer.program == ee::Fingerprint{};
  const auto replicas = is_version ? subscriptions.on_version(from, offer, can_take) : std::nullopt;
  const ee::InstancePtr heuristic = heuristics_.find(offer.program);
  if (is_version ? !replicas : !can_take || !heuristic) {
    context_.counters.report(Counter::offers_refused, offer.http->key);
    return context_.faces.send(from, {ee::Abort{}, id, ee::Direction::towards_server});
  }
  Fetch& fetch = table_.add_fetch(id, std::make_unique<Fetch>(Fetch::Purpose::offer, request));
  fetch.face = from;
  fetch.heuristic = heuristic;
  fetch.serial = decisions_.numbering().new_serial();
  fetch.sent = context_.clock.now();
  fetch.last_grant = fetch.sent;
  stamp(fetch);
  fetch.is_background = true;
  if (is_version) subscriptions.begin(fetch);
  parts_.collapsing.offer(fetch, fetch.sent);
  for (const ee::FaceId child : replicas.value_or(std::vector<ee::FaceId>())) offer_to(fetch, child, offer);
}

Fetch* Coherence::ask_server(Fetch::Purpose purpose, const std::string& site,
                             const http::RequestPtr& request) {
  if (is_overloaded()) return nullptr;
  return parts_.forwarder.start_fetch(
      purpose, {.http = request, .site = site, .destination = context_.name, .renewal = true}, nullptr,
      nullptr, nullptr);
}

void Coherence::poll(const std::string& site, const http::RequestPtr& request) {
  if (ask_server(Fetch::Purpose::poll, site, request) != nullptr)
    context_.counters.report(Counter::polls, request->key);
}

bool Coherence::replicate(const std::string& site, const http::RequestPtr& request,
                          const std::vector<ee::FaceId>& to) {
  Fetch* fetch = ask_server(Fetch::Purpose::offer, site, request);
  if (fetch == nullptr) return false;
  for (const ee::FaceId child : to)
    offer_to(*fetch, child, {.http = request, .site = site, .purges = purges.known()});
  return true;
}

}  // namespace hc::capsules
