#include "capsules/transfers/offers.hpp"

#include <algorithm>

namespace hc::capsules {

using ee::Counter;

void Offers::offer_to(Fetch& fetch, ee::FaceId neighbour, const ee::Offer& offer) {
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

void Offers::offer_below(Fetch& fetch) {
  if (coherence_.is_outdated(fetch) || is_overloaded() || !fetch.http().is_get()) return;
  const std::uint32_t budget = ee::is_offered(fetch.id()) ? fetch.request.budget : ee::kDefaultBudget;
  if (budget == 0) return context_.counters.report(Counter::budget_spent, "an offer");
  http::RequestPtr request = impersonal_request(fetch.http(), *fetch.head().http);
  if (fetch.part())
    request = http::range_request(*request, {fetch.spool().begin(), fetch.expected_end.value_or(0)});
  const ee::Offer offer{std::move(request), fetch.request.site, fetch.heuristic->code->fingerprint(),
                        budget - 1, coherence_.purges.known()};
  for (const auto& [name, face] : context_.faces.neighbours()) {
    const bool gets_it = std::ranges::count(fetch.readers(), face, &Reader::face) != 0;
    if (!gets_it && context_.routes.leads(name, fetch.request.destination)) offer_to(fetch, face, offer);
  }
}

void Offers::on_offer(ee::FaceId from, ee::TransferId id, ee::Offer&& offer) {
  const ee::Way* way = context_.way_to(offer.site);
  ee::Request request{.http = offer.http,
                      .site = offer.site,
                      .program = offer.program,
                      .budget = offer.budget,
                      .renewal = true};
  if (way != nullptr) request.destination = way->site.origin;
  const bool can_take = way != nullptr && way->face == from && ee::is_offered(id) &&
                        !table_.fetches().contains(id) && offer.purges == coherence_.purges.known() &&
                        !is_overloaded();

  const bool is_version = offer.program == ee::Fingerprint{};
  const auto replicas =
      is_version ? coherence_.subscriptions.on_version(from, offer, can_take) : std::nullopt;
  const ee::InstancePtr heuristic = heuristics_.find(offer.program);
  if (is_version ? !replicas : !can_take || !heuristic) {
    context_.counters.report(Counter::offers_refused, offer.http->key);
    return context_.faces.send(from, {ee::Abort{}, id, ee::Direction::towards_server});
  }
  Fetch& fetch = fetches_.accept(from, id, request, heuristic);
  if (is_version) coherence_.subscriptions.begin(fetch);
  for (const ee::FaceId child : replicas.value_or(std::vector<ee::FaceId>())) offer_to(fetch, child, offer);
}

Fetch* Offers::ask_server(Fetch::Purpose purpose, const std::string& site, const http::RequestPtr& request) {
  if (is_overloaded()) return nullptr;
  return fetches_.start(purpose,
                        {.http = request, .site = site, .destination = context_.name, .renewal = true},
                        nullptr, nullptr);
}

void Offers::poll(const std::string& site, const http::RequestPtr& request) {
  if (ask_server(Fetch::Purpose::poll, site, request) != nullptr)
    context_.counters.report(Counter::polls, request->key);
}

bool Offers::replicate(const std::string& site, const http::RequestPtr& request,
                       const std::vector<ee::FaceId>& to) {
  Fetch* fetch = ask_server(Fetch::Purpose::offer, site, request);
  if (fetch == nullptr) return false;
  for (const ee::FaceId child : to)
    offer_to(*fetch, child, {.http = request, .site = site, .purges = coherence_.purges.known()});
  return true;
}

}  // namespace hc::capsules
