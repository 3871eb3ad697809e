#include "capsules/transfers/table.hpp"

#include <algorithm>

namespace hc::capsules {

Reader* TransferTable::add_reader(ee::FaceId face, ee::TransferId id, ee::Request&& request, Time now) {
  const auto [slot, is_new] = readers_.try_emplace(std::pair(face, id));
  if (!is_new) return nullptr;
  slot->second = std::make_unique<Reader>(face, id, std::move(request), now);
  return slot->second.get();
}

Fetch& TransferTable::add_fetch(ee::TransferId id, std::unique_ptr<Fetch> fetch) {
  fetch->id = id;
  return *(fetches_[id] = std::move(fetch));
}

void TransferTable::renumber(Fetch& fetch, ee::TransferId id) {
  auto owner = std::move(fetches_.at(fetch.id));
  fetches_.erase(fetch.id);
  add_fetch(id, std::move(owner));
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
  reader.fetch = &fetch;
  fetch.readers.push_back(&reader);
}

void TransferTable::detach(Reader& reader) {
  Fetch* fetch = std::exchange(reader.fetch, nullptr);
  if (fetch == nullptr) return;
  fetch->readers.erase(std::ranges::find(fetch->readers, &reader));
  if (fetch->leader == &reader) fetch->leader = nullptr;
}

void TransferTable::end(Reader& reader) {
  if (std::exchange(reader.phase, Reader::Phase::ended) == Reader::Phase::ended) return;
  detach(reader);
  const auto found = readers_.find(std::pair(reader.face, reader.id));
  ended_readers_.push_back(std::move(found->second));
  readers_.erase(found);
}

void TransferTable::remove(Fetch& fetch) {
  if (std::exchange(fetch.phase, Fetch::Phase::ended) == Fetch::Phase::ended) return;
  for (Reader* reader : fetch.readers) reader->fetch = nullptr;
  fetch.readers.clear();
  fetch.leader = nullptr;
  const auto found = fetches_.find(fetch.id);
  ended_fetches_.push_back(std::move(found->second));
  fetches_.erase(found);
}

}  // namespace hc::capsules
