#pragma once

#include <cstdint>
#include <utility>
#include <vector>

#include "base/bytes.hpp"
#include "base/prefetch.hpp"
#include "base/time.hpp"
#include "lab/huge_pages.hpp"
#include "lab/name_hash.hpp"

namespace hc::lab {

using PageIndex = std::uint32_t;

/// Numbers the pages of a trace by their names. Reading a long trace is mostly waiting for memory, so all
/// that a request needs is in one entry, which can be fetched ahead.
class PageNumbers {
 public:
  static constexpr PageIndex kNone = UINT32_MAX;
  struct alignas(32) Entry {
    std::uint64_t low = 0;
    std::uint32_t high = 0;
    PageIndex page = kNone;
    /// The user's copies of the page's facts.
    ByteCount size = 0;
    Duration lifetime{};
  };

  /// A hint that the name with this NameHash::low will be looked up soon.
  void expect(std::uint64_t low) const {
    fetch_ahead(&entries_[low & last_]);
    fetch_ahead(&entries_[(low + 1) & last_]);
  }
  /// kNone for a name that has not been added.
  PageIndex find(const NameHash& name) const { return entries_[place_of(name)].page; }

  /// The name's entry, which lasts until the next call. The caller must give a new one its `page`.
  Entry& find_or_add(const NameHash& name) {
    Entry& entry = entries_[place_of(name)];
    return entry.page != kNone ? entry : add(name);
  }

 private:
  /// Of the name's entry, or else of the free one where that belongs.
  std::size_t place_of(const NameHash& name) const {
    for (std::size_t place = name.low & last_;; place = (place + 1) & last_) {
      const Entry& entry = entries_[place];
      if (NameHash{entry.low, entry.high} == name || entry.page == kNone) return place;
    }
  }

  [[gnu::noinline]] Entry& add(const NameHash& name) {
    if (2 * ++used_ > last_) {
      last_ = 2 * last_ + 1;
      const std::vector<Entry> earlier = std::exchange(entries_, {});
      reserve_on_huge_pages(entries_, last_ + 1);
      entries_.resize(last_ + 1);
      for (const Entry& old : earlier) {
        if (old.page != kNone) entries_[place_of({old.low, old.high})] = old;
      }
    }
    return entries_[place_of(name)] = {name.low, name.high};
  }

  /// One less than a power of two.
  std::size_t last_ = 1023;
  std::vector<Entry> entries_ = std::vector<Entry>(last_ + 1);
  std::size_t used_ = 0;
};

}  // namespace hc::lab
