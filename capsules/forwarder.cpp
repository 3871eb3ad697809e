// The forwarder's tables.
#include "capsules/forwarder.hpp"

#include <algorithm>

namespace hopcache::capsules {

Forwarder::Forwarder(ee::Context& context, ee::Environment& environment, Holdings& holdings)
    : context_(context),
      environment_(environment),
      holdings_(holdings),
      waits_due_(context.clock, [this] { release_overdue(); }),
      purges_(context, [this](const ee::Purge& purge) { return act_on(purge); }),
      subscriptions_(context, holdings, *this),
      retries_due_(context.clock, [this] { retry_due(); }) {
  holdings.set_observer(subscriptions_);
  holdings.prefetches().on_start(
      [this](const std::string& site, const std::string& key) { prefetch(site, key); });
}

Reader* Forwarder::add_reader(ee::FaceId face, ee::TransferId id, ee::Request&& request) {
  const auto [slot, is_new] = readers_.try_emplace(std::pair(face, id));
  if (!is_new) return nullptr;
  slot->second = std::make_unique<Reader>(face, id, std::move(request), context_.clock.now());
  return slot->second.get();
}

Fetch& Forwarder::add_fetch(ee::TransferId id, ee::FaceId face, Fetch::Purpose purpose,
                            const ee::Request& request, ee::InstancePtr heuristic) {
  const bool is_strong = subscriptions_.is_strong(request.site);
  return *(fetches_[id] = std::unique_ptr<Fetch>(new Fetch{id, face, purpose, request, std::move(heuristic),
                                                           nullptr, context_.clock.now(), ++last_fetch_,
                                                           purges_.mark(), 0, is_strong}));
}

// Capsules for a transfer that has just ended are normal, since they cross its end on the link.
Reader* Forwarder::find_reader(ee::FaceId face, ee::TransferId id) {
  const auto found = readers_.find(std::pair(face, id));
  return found == readers_.end() ? nullptr : found->second.get();
}

Fetch* Forwarder::find_fetch(ee::FaceId face, ee::TransferId id) {
  const auto found = fetches_.find(id);
  return found == fetches_.end() || found->second->face != face ? nullptr : found->second.get();
}

void Forwarder::detach(Reader& reader) {
  Fetch* fetch = std::exchange(reader.fetch, nullptr);
  if (fetch == nullptr) return;
  fetch->readers.erase(std::ranges::find(fetch->readers, &reader));
  if (fetch->leader == &reader) fetch->leader = nullptr;
}

void Forwarder::end(Reader& reader) {
  detach(reader);
  readers_.erase(std::pair(reader.face, reader.id));
}

void Forwarder::end(Fetch& fetch) {
  for (Reader* reader : fetch.readers) reader->fetch = nullptr;
  collapsing_.withdraw(fetch);
  if (fetch.is_filling) fills_.end(fetch.http().key);
  if (fetch.is_fill && !(fetch.keeping && fetch.spool->is_complete()))
    fills_.note_failure(fetch.http().key, context_.clock.now());
  if (fetch.request.interest != ee::Interest::none) subscriptions_.end(fetch);
  fetches_.erase(ee::TransferId(fetch.id));
}

}  // namespace hopcache::capsules
