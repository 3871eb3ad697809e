#pragma once

#include <boost/unordered/unordered_flat_map.hpp>
#include <set>
#include <string>

#include "base/hash.hpp"
#include "http/slice.hpp"

namespace hc::capsules {

/// The slices that a store holds of each page, whatever their variants and versions.
class SliceIndex {
 public:
  struct Held {
    std::set<std::uint32_t> numbers;
    /// The slice that the latest fetch has brought or validated. If that has gone, the first.
    std::uint32_t newest = 0;
    std::uint64_t newest_fetch = 0;
  };

  /// Both take a slice's key, and ignore any other.
  void add(std::string_view key, std::uint64_t fetch) {
    const auto [page, number] = http::split_key(key);
    if (!number) return;
    Held& held = pages_[std::string(page)];
    held.numbers.insert(*number);
    if (fetch < held.newest_fetch) return;
    held.newest = *number;
    held.newest_fetch = fetch;
  }
  void remove(std::string_view key) {
    const auto [page, number] = http::split_key(key);
    const auto found = pages_.find(page);
    if (!number || found == pages_.end()) return;
    Held& held = found->second;
    held.numbers.erase(*number);
    if (held.numbers.empty()) return static_cast<void>(pages_.erase(found));
    if (held.newest != *number) return;
    held.newest = *held.numbers.begin();
    held.newest_fetch = 0;
  }

  /// Null if no slice of the page is held. It lasts until the next change.
  const Held* find(std::string_view page) const {
    const auto found = pages_.empty() ? pages_.end() : pages_.find(page);
    return found == pages_.end() ? nullptr : &found->second;
  }

 private:
  boost::unordered_flat_map<std::string, Held, TextHash, std::equal_to<>> pages_;
};

}  // namespace hc::capsules
