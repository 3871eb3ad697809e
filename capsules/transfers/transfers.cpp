#include "capsules/transfers/transfers.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "base/overloaded.hpp"

namespace hc::capsules {

Transfers::Transfers(ee::Context& context, ee::Environment& environment, Cache& cache, Decisions& decisions)
    : context_(context),
      memory_(context.limits.transfer_memory),
      table_([this](Reader& reader, Errand&& errand) { recovery_.run(reader, std::move(errand)); }),
      shared_(context, cache, decisions, table_, memory_),
      collapsing_(cache.makes_slices(), context.is_replica),
      offers_(shared_, environment.heuristics(), coherence_, fetches_),
      filler_(shared_, environment.heuristics(), collapsing_, fetches_),
      room_(cache, memory_),
      forwarder_(shared_, environment, collapsing_, coherence_, fetches_, answers_, waiters_) {}

void Transfers::receive(ee::FaceId from, ee::Envelope&& envelope) {
  const TransferTable::Event event(table_);
  ee::Capsule& capsule = envelope.capsule;
  const ee::TransferId id = envelope.transfer;
  if (auto* request = std::get_if<ee::Request>(&capsule))
    return forwarder_.on_request(from, id, std::move(*request));
  if (auto* offer = std::get_if<ee::Offer>(&capsule)) return offers_.on_offer(from, id, std::move(*offer));
  const bool goes_either_way = std::holds_alternative<ee::Body>(capsule) ||
                               std::holds_alternative<ee::Credit>(capsule) ||
                               std::holds_alternative<ee::Abort>(capsule);
  if (goes_either_way && envelope.direction == ee::Direction::towards_server) {
    if (Reader* reader = table_.find_reader(from, id)) to_reader(*reader, std::move(capsule));
  } else if (Fetch* fetch = table_.find_fetch(from, id)) {
    to_fetch(*fetch, std::move(capsule));
  }
}

void Transfers::to_reader(Reader& reader, ee::Capsule&& capsule) {
  std::visit(Overloaded{[&](ee::Body&& body) { uploads_.on_body(reader, std::move(body)); },
                        [&](ee::Credit&& credit) { bodies_.on_credit(reader, credit.bytes); },
                        [&](ee::Abort&& /*abort*/) { bodies_.abandon(reader); }, [](auto&& /*other*/) {}},
             std::move(capsule));
}

void Transfers::to_fetch(Fetch& fetch, ee::Capsule&& capsule) {
  std::visit(Overloaded{[&](ee::Data&& data) { responses_.on_data(fetch, std::move(data)); },
                        [&](ee::Body&& body) { bodies_.on_body(fetch, std::move(body)); },
                        [&](ee::Credit&& credit) { uploads_.on_credit(fetch, credit.bytes); },
                        [&](ee::Abort&& abort) { fetches_.fail(fetch, abort); },
                        [&](ee::Unshared&& word) { waiters_.on_unshared(fetch, word); },
                        [&](ee::Referral&& referral) { forwarder_.on_referral(fetch, referral); },
                        [](auto&& /*other*/) {}},
             std::move(capsule));
}

void Transfers::on_face_drained(ee::FaceId face) {
  const TransferTable::Event event(table_);
  bodies_.on_face_drained(face);
}

void Transfers::on_face_lost(ee::FaceId face, std::string_view name) {
  const TransferTable::Event event(table_);
  bodies_.forget(face);
  if (!name.empty()) coherence_.subscriptions.on_face_lost(face);
  std::vector<Reader*> readers;
  for (const auto& [id, reader] : table_.readers()) {
    if (reader->face == face) readers.push_back(reader.get());
  }
  std::ranges::sort(readers, {}, &Reader::id);
  for (Reader* reader : readers) bodies_.abandon(*reader);

  std::vector<Fetch*> fetches;
  for (const auto& [id, fetch] : table_.fetches()) {
    if (fetch->face == face) fetches.push_back(fetch.get());
  }
  std::ranges::sort(fetches, {}, &Fetch::id);
  for (Fetch* fetch : fetches) {
    fetches_.fail(*fetch, failure_at(context_, ee::Failure::link_lost, ee::Counter::failed_link_lost,
                                     fmt::format("lost the link to {}", name)));
  }
}

}  // namespace hc::capsules
