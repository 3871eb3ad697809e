#pragma once

#include <boost/unordered/unordered_flat_map.hpp>
#include <list>
#include <string>
#include <string_view>

#include "base/bytes.hpp"
#include "base/hash.hpp"

namespace hc {

/// A table with string keys that stays within a quota of bytes by forgetting the least recently used entries.
/// It is for one thread.
template <class T>
class BoundedTable {
 public:
  explicit BoundedTable(ByteCount quota) : quota_(quota) {}

  /// Null if the key is absent. Counts as a use. The pointer lasts until the next `put`, `erase` or `clear`.
  T* find(std::string_view key) {
    const auto found = index_.find(key);
    if (found == index_.end()) return nullptr;
    entries_.splice(entries_.end(), entries_, found->second);
    return &found->second->value;
  }

  /// Like `find`, but does not count as a use.
  const T* peek(std::string_view key) const {
    const auto found = index_.find(key);
    return found == index_.end() ? nullptr : &found->second->value;
  }

  /// `extra` is the memory that the value owns beyond its own size. An entry over the quota empties the
  /// table.
  void put(std::string_view key, T value, ByteCount extra = 0) {
    constexpr ByteCount kIndexAndAllocator = 80;
    const ByteCount weight = sizeof(Entry) + kIndexAndAllocator + key.size() + extra;
    auto found = index_.find(key);
    if (found == index_.end()) {
      const auto entry = entries_.insert(entries_.end(), Entry{std::string(key), std::move(value), 0});
      found = index_.emplace(entry->key, entry).first;
    } else {
      found->second->value = std::move(value);
      entries_.splice(entries_.end(), entries_, found->second);
    }
    used_ += weight - std::exchange(found->second->weight, weight);
    while (used_ > quota_) erase(entries_.front().key);
  }

  bool erase(std::string_view key) {
    const auto found = index_.find(key);
    if (found == index_.end()) return false;
    const auto entry = found->second;
    used_ -= entry->weight;
    index_.erase(found);
    entries_.erase(entry);
    return true;
  }

  void clear() { *this = BoundedTable(quota_); }
  bool empty() const { return entries_.empty(); }
  ByteCount used() const { return used_; }

 private:
  struct Entry {
    std::string key;
    T value;
    ByteCount weight;
  };

  ByteCount quota_;
  ByteCount used_ = 0;
  /// The least recently used comes first. The keys of `index_` are views of these entries.
  std::list<Entry> entries_;
  boost::unordered_flat_map<std::string_view, typename std::list<Entry>::iterator, TextHash> index_;
};

}  // namespace hc
