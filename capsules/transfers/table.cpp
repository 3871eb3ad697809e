#include "capsules/transfers/table.hpp"

#include <algorithm>

namespace hc::capsules {

Reader* TransferTable::add_reader(ee::FaceId face, ee::TransferId id, ee::Request&& request, Time now) {
  const auto [slot, is_new] = readers_.try_emplace(std::pair(face, id));
  if (!is_new) return nullptr;
  slot->second = std::make_unique<Reader>(face, id, std::move(request), now);
  return slot->second.get();
}

Fetch& TransferTable::add_fetch(ee::TransferId id, std::unique_ptr<Fetch> fetch, Reader* leader) {
  fetch->id_ = id;
  fetch->leader_ = leader;
  if (leader != nullptr) attach(*leader, *fetch);
  return *(fetches_[id] = std::move(fetch));
}

void TransferTable::renumber(Fetch& fetch, ee::TransferId id) {
  auto owner = std::move(fetches_.at(fetch.id_));
  fetches_.erase(std::exchange(fetch.id_, id));
  fetches_[id] = std::move(owner);
}

Reader* TransferTable::find_reader(ee::FaceId face, ee::TransferId id) {
  const auto found = readers_.find(std::pair(face, id));
  return found == readers_.end() ? nullptr : found->second.get();
}

Fetch* TransferTable::find_fetch(ee::FaceId face, ee::TransferId id) {
  const auto found = fetches_.find(id);
  return found == fetches_.end() || found->second->face != face ? nullptr : found->second.get();
}

void TransferTable::attach(Reader& reader, Fetch& fetch) {
  reader.fetch_ = &fetch;
  reader.patience.lift();
  fetch.readers_.push_back(&reader);
  fetch.unattended.note_reader();
}

void TransferTable::detach(Reader& reader) {
  Fetch* fetch = std::exchange(reader.fetch_, nullptr);
  if (fetch == nullptr) return;
  fetch->readers_.erase(std::ranges::find(fetch->readers_, &reader));
  if (fetch->leader_ == &reader) fetch->leader_ = nullptr;
}

void TransferTable::hand_back(Reader& reader, Errand errand) {
  detach(reader);
  reader.strand();
  errands_.emplace_back(&reader, std::move(errand));
}

void TransferTable::run_errands() {
  while (!errands_.empty()) {
    for (auto& [reader, errand] : std::exchange(errands_, {})) {
      if (reader->phase() != Reader::Phase::ended) run_(*reader, std::move(errand));
    }
  }
}

void TransferTable::end(Reader& reader) {
  if (reader.phase() == Reader::Phase::ended) return;
  reader.end();
  detach(reader);
  const auto found = readers_.find(std::pair(reader.face, reader.id));
  ended_readers_.push_back(std::move(found->second));
  readers_.erase(found);
}

void TransferTable::remove(Fetch& fetch) {
  if (fetch.phase() == Fetch::Phase::ended) return;
  fetch.end();
  for (Reader* reader : fetch.readers_) reader->fetch_ = nullptr;
  fetch.readers_.clear();
  fetch.leader_ = nullptr;
  const auto found = fetches_.find(fetch.id_);
  ended_fetches_.push_back(std::move(found->second));
  fetches_.erase(found);
}

}  // namespace hc::capsules
