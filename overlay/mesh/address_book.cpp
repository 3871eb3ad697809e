#include "overlay/mesh/address_book.hpp"

#include <algorithm>
#include <utility>

namespace hc::mesh {
namespace {

constexpr Duration kFirstTryAgain = std::chrono::milliseconds(50);
constexpr Duration kUsualTryAgain = std::chrono::seconds(1);
constexpr Duration kAfterRefusal = std::chrono::seconds(2);
/// For an address that another replica has told of.
constexpr Duration kLongestHearsay = std::chrono::minutes(1);

}  // namespace

AddressBook::Entry* AddressBook::add(const Address& address, Time now) {
  if (entries_.size() == kMostAddresses && !entries_.contains(address)) {
    const auto worth = [this](const auto& item) {
      return std::pair(item.second.source != Source::none || is_present(item.second), item.second.forgotten);
    };
    const auto least = std::ranges::min_element(entries_, {}, worth);
    if (worth(*least).first) return nullptr;
    entries_.erase(least);
  }
  return &entries_.try_emplace(address, Entry{.forgotten = now, .next_try = now}).first->second;
}

void AddressBook::set_given(const std::map<Address, Source>& given, Time now) {
  for (auto& [address, entry] : entries_) entry.source = Source::none;
  for (const auto& [address, source] : given) {
    if (Entry* entry = add(address, now)) entry->source = source;
  }
}

void AddressBook::hear_of(const Address& address, Time now, Duration wait) {
  const bool is_new = !entries_.contains(address);
  if (Entry* entry = add(address, now)) {
    entry->forgotten = std::max(entry->forgotten, now + kLongestHearsay);
    entry->next_try = is_new ? now + wait : std::min(entry->next_try, now + wait);
  }
}

std::vector<Address> AddressBook::take_due(Time now) {
  std::erase_if(entries_, [&](const auto& item) {
    const Entry& entry = item.second;
    return entry.source == Source::none && entry.forgotten <= now && !is_present(entry);
  });
  std::vector<Address> due;
  for (auto& [address, entry] : entries_) {
    if (entry.is_dialling || is_present(entry) || entry.next_try > now) continue;
    entry.is_dialling = true;
    due.push_back(address);
  }
  return due;
}

Time AddressBook::next_due() const {
  Time next = Time::max();
  for (const auto& [address, entry] : entries_) {
    if (!entry.is_dialling && !is_present(entry)) next = std::min(next, entry.next_try);
  }
  return next;
}

bool AddressBook::is_dialling(const Address& address) const {
  const auto found = entries_.find(address);
  return found != entries_.end() && found->second.is_dialling;
}

void AddressBook::put_off(Entry& entry, Duration least, Time now) {
  entry.is_dialling = false;
  entry.pause = std::max(least, std::min(2 * entry.pause, kUsualTryAgain));
  entry.next_try = now + entry.pause;
}

void AddressBook::note_failure(const Address& address, std::string trouble, bool is_refusal, Time now) {
  const auto found = entries_.find(address);
  if (found == entries_.end()) return;
  found->second.trouble = std::move(trouble);
  put_off(found->second, is_refusal ? kAfterRefusal : kFirstTryAgain, now);
}

void AddressBook::note_answer(const Address& address, std::uint64_t life, Time now) {
  Entry* const entry = add(address, now);
  if (entry == nullptr) return;
  if (std::exchange(entry->life, life) != life) entry->name.clear();
  entry->trouble.clear();
  put_off(*entry, kFirstTryAgain, now);
}

void AddressBook::note_linked(const Address& address, const ee::NodeName& name, std::uint64_t life,
                              Time now) {
  // An earlier life of that name has moved here.
  for (auto& [other, entry] : entries_) {
    if (entry.name != name || entry.life == life) continue;
    entry.name.clear();
    entry.forgotten = now;
  }
  present_[life] = false;
  if (Entry* entry = add(address, now)) {
    entry->life = life;
    entry->name = name;
    entry->pause = {};
    entry->trouble.clear();
  }
}

void AddressBook::note_greeted(std::uint64_t life) {
  if (const auto found = present_.find(life); found != present_.end()) found->second = true;
}

void AddressBook::note_lost(std::uint64_t life, bool has_left, Time now) {
  present_.erase(life);
  for (auto& [address, entry] : entries_) {
    if (entry.life != life) continue;
    entry.lost = now;
    entry.forgotten = has_left ? now : now + kLongestPartition;
    entry.trouble = has_left ? "it has left" : "its link was lost";
    if (has_left) entry.name.clear();
  }
}

bool AddressBook::has_tried_all() const {
  return std::ranges::all_of(entries_, [this](const auto& item) {
    const auto found = present_.find(item.second.life);
    return found != present_.end() ? found->second : !item.second.trouble.empty();
  });
}

std::vector<AddressBook::Unlinked> AddressBook::unlinked(Time now) const {
  std::vector<Unlinked> all;
  for (const auto& [address, entry] : entries_) {
    const bool is_member =
        !entry.name.empty() && (entry.source == Source::dns || now < entry.lost + kLongestAbsence);
    if (is_present(entry) || entry.trouble.empty() || (entry.source == Source::none && !is_member)) continue;
    all.push_back({address, is_member ? entry.name : ee::NodeName(), entry.trouble});
  }
  return all;
}

}  // namespace hc::mesh
