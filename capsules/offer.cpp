// Pages that travel down without a request: a heuristic's offers, and new versions for subscribers.
#include <algorithm>

#include "capsules/forwarder.hpp"

namespace hopcache::capsules {

using ee::Counter;

/// Leaves the fetch alive.
void Forwarder::offer_to(Fetch& fetch, ee::FaceId neighbour, const ee::Offer& offer) {
  const ee::TransferId id{new_nonce() | ee::kOfferBit};
  Reader* const reader = add_reader(neighbour, id,
                                    {.http = offer.http,
                                     .site = offer.site,
                                     .destination = fetch.request.destination,
                                     .program = offer.program,
                                     .renewal = true});
  if (reader == nullptr) return;
  reader->fetch = &fetch;
  fetch.readers.push_back(reader);
  context_.journal.report(Counter::offers_sent, offer.http->key);
  send(*reader, offer);
}

/// For a fetch whose head has just come. Leaves it alive.
void Forwarder::offer_below(Fetch& fetch) {
  if (is_outdated(fetch) || is_overloaded() || !fetch.http().is_get()) return;
  const std::uint32_t budget = ee::is_offered(fetch.id) ? fetch.request.budget : ee::kDefaultBudget;
  if (budget == 0) return context_.journal.report(Counter::budget_spent, "an offer");
  const ee::Offer offer{impersonal_request(fetch.http(), *fetch.head.http), fetch.request.site,
                        fetch.heuristic->code->fingerprint(), budget - 1, purges_.known()};
  for (const auto& [name, face] : context_.faces.neighbours()) {
    const bool gets_it = std::ranges::count(fetch.readers, face, &Reader::face) != 0;
    if (!gets_it && context_.routes.leads(name, fetch.request.destination)) offer_to(fetch, face, offer);
  }
}

void Forwarder::on_offer(ee::FaceId from, ee::TransferId id, ee::Offer&& offer) {
  const ee::Way* way = context_.way_to(offer.site);
  ee::Request request{.http = offer.http,
                      .site = offer.site,
                      .program = offer.program,
                      .budget = offer.budget,
                      .renewal = true};
  if (way != nullptr) request.destination = way->site.origin;
  const bool can_take = way != nullptr && way->face == from && ee::is_offered(id) && !fetches_.contains(id) &&
                        offer.purges == purges_.known() && !is_overloaded();

  const bool is_version = offer.program == ee::Fingerprint{};
  const auto replicas = is_version ? subscriptions_.on_version(from, offer, can_take) : std::nullopt;
  const ee::InstancePtr heuristic = environment_.heuristics().find(offer.program);
  if (is_version ? !replicas : !can_take || !heuristic) {
    context_.journal.report(Counter::offers_refused, offer.http->key);
    return context_.faces.send(from, {ee::Abort{}, id, ee::Direction::towards_server});
  }
  Fetch& fetch = add_fetch(id, from, Fetch::Purpose::offer, request, heuristic);
  fetch.is_background = true;
  if (is_version) subscriptions_.begin(fetch);
  collapsing_.offer(fetch, fetch.sent);
  for (const ee::FaceId child : replicas.value_or(std::vector<ee::FaceId>())) offer_to(fetch, child, offer);
}

Fetch* Forwarder::ask_server(Fetch::Purpose purpose, const std::string& site,
                             const http::RequestPtr& request) {
  if (is_overloaded()) return nullptr;
  return start_fetch(purpose, {.http = request, .site = site, .destination = context_.name, .renewal = true},
                     nullptr, nullptr, nullptr);
}

void Forwarder::poll(const std::string& site, const http::RequestPtr& request) {
  if (ask_server(Fetch::Purpose::poll, site, request) != nullptr)
    context_.journal.report(Counter::polls, request->key);
}

bool Forwarder::replicate(const std::string& site, const http::RequestPtr& request,
                          const std::vector<ee::FaceId>& to) {
  Fetch* fetch = ask_server(Fetch::Purpose::offer, site, request);
  if (fetch == nullptr) return false;
  for (const ee::FaceId child : to)
    offer_to(*fetch, child, {.http = request, .site = site, .purges = purges_.known()});
  return true;
}

}  // namespace hopcache::capsules
