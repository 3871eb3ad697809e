// What the evictions that keep pages in line are built of.
#pragma once

#include <boost/unordered/unordered_flat_map.hpp>
#include <random>
#include <vector>

#include "base/prefetch.hpp"
#include "extensions/cache/eviction.hpp"

namespace hc::cache {

/// A table by slot that grows as it is written.
template <class T>
class BySlot {
 public:
  T& operator[](Slot page) {
    if (page >= values_.size()) grow_for(page);
    return values_[page];
  }
  /// For a page that `operator[]` has been called for.
  [[gnu::always_inline]] T& known(Slot page) { return values_[page]; }

 private:
  [[gnu::noinline]] void grow_for(Slot page) { values_.grow_to(page + 1); }

  GrowingArray<T> values_;
};

/// Several lines of pages, each from the oldest to the newest. A page is in one line at most. Call `update`
/// when a queued page's room changes.
template <std::size_t Count = 1>
class Queues {
 public:
  explicit Queues(const Shelf& shelf) : shelf_(shelf) {}

  bool empty(std::size_t line = 0) const { return lines_[line].pages == 0; }
  std::size_t pages(std::size_t line = 0) const { return lines_[line].pages; }
  ByteCount room(std::size_t line = 0) const { return lines_[line].room; }
  /// These three give kNoSlot where there is no such page.
  Slot oldest(std::size_t line = 0) const { return lines_[line].oldest; }
  Slot newest(std::size_t line = 0) const { return lines_[line].newest; }
  Slot newer_than(Slot page) { return links_[page].newer; }
  std::size_t line_of(Slot page) { return links_[page].line(); }

  void push(Slot page, std::size_t line = 0) {
    insert(page, line, newest(line), kNoSlot, shelf_.residents[page].room);
  }
  void push_oldest(Slot page, std::size_t line) {
    insert(page, line, kNoSlot, oldest(line), shelf_.residents[page].room);
  }
  void requeue(Slot page, std::size_t line = 0) {
    remove(page);
    insert(page, line, newest(line), kNoSlot, links_.known(page).room());
  }

  void remove(Slot page) {
    const Link link = links_.known(page);
    Line& line = lines_[Count == 1 ? 0 : link.line()];
    (link.older == kNoSlot ? line.oldest : links_.known(link.older).newer) = link.newer;
    (link.newer == kNoSlot ? line.newest : links_.known(link.newer).older) = link.older;
    // The next victim has not been asked for in a long time.
    if (link.older == kNoSlot && link.newer != kNoSlot) fetch_ahead(&shelf_.residents[link.newer].room);
    --line.pages;
    line.room -= link.room();
  }

  void update(Slot page) {
    Link& link = links_[page];
    lines_[link.line()].room += shelf_.residents[page].room - link.room();
    link.room_and_line = shelf_.residents[page].room << 2U | link.line();
  }

  /// Visits a line from its oldest page. Returns false if the visitor stopped the visit.
  bool visit(const Eviction::Visitor& visitor, std::size_t line = 0) {
    Slot page = oldest(line);
    while (page != kNoSlot && visitor(page)) page = newer_than(page);
    return page == kNoSlot;
  }

 private:
  static_assert(Count <= 4);
  struct Link {
    Slot older = kNoSlot;
    Slot newer = kNoSlot;
    /// As bit-fields, these would be written in parts and read whole, which stalls the processor.
    std::uint64_t room_and_line = 0;

    ByteCount room() const { return room_and_line >> 2U; }
    std::size_t line() const { return room_and_line & 3U; }
  };
  struct Line {
    Slot oldest = kNoSlot;
    Slot newest = kNoSlot;
    std::size_t pages = 0;
    ByteCount room = 0;
  };

  void insert(Slot page, std::size_t number, Slot older, Slot newer, ByteCount room) {
    Line& line = lines_[number];
    links_[page] = {older, newer, room << 2U | number};
    (older == kNoSlot ? line.oldest : links_.known(older).newer) = page;
    (newer == kNoSlot ? line.newest : links_.known(newer).older) = page;
    ++line.pages;
    line.room += room;
  }

  const Shelf& shelf_;
  std::array<Line, Count> lines_;
  BySlot<Link> links_;
};

/// The pages of a partition, from which to draw at random. The same calls give the same draws.
class Urn {
 public:
  std::size_t size() const { return pages_.size(); }
  void add(Slot page) {
    places_[page] = static_cast<Slot>(pages_.size());
    pages_.push_back(page);
  }
  void remove(Slot page) {
    const Slot place = places_[page];
    pages_[place] = pages_.back();
    places_[pages_[place]] = place;
    pages_.pop_back();
  }
  Slot draw() { return pages_[random_() % pages_.size()]; }
  const std::vector<Slot>& pages() const { return pages_; }

 private:
  std::vector<Slot> pages_;
  BySlot<Slot> places_;
  std::mt19937_64 random_{1};  // NOLINT(cert-msc32-c, cert-msc51-cpp): simulations must repeat
};

/// The hashes of pages that have been evicted, from the oldest, with the room that they took.
class Ghosts {
 public:
  Ghosts() { ring_.grow_to(1); }

  bool empty() const { return index_.empty(); }
  ByteCount room() const { return room_; }

  void push(const Resident& page) {
    const Slot place = free_ != 0 ? free_ : static_cast<Slot>(ring_.size());
    if (free_ == 0) ring_.grow_to(place + 1);
    free_ = ring_[place].newer;
    const auto [entry, is_new] = index_.try_emplace(page.hash, place);
    if (!is_new) unlink(std::exchange(entry->second, place));
    ring_[place] = {page.hash, page.room, ring_[0].older, 0};
    ring_[ring_[0].older].newer = place;
    ring_[0].older = place;
    room_ += page.room;
  }
  /// Removes a hash, and returns whether it was there.
  bool take(std::uint64_t hash) {
    const auto found = index_.find(hash);
    if (found == index_.end()) return false;
    unlink(found->second);
    index_.erase(found);
    return true;
  }
  void drop_oldest() {
    if (!empty()) take(ring_[ring_[0].newer].hash);
  }

 private:
  struct Ghost {
    std::uint64_t hash = 0;
    ByteCount room = 0;
    Slot older = 0;
    Slot newer = 0;
  };
  /// The keys are hashes already.
  struct Identity {
    using is_avalanching = void;
    std::size_t operator()(std::uint64_t hash) const { return hash; }
  };

  void unlink(Slot place) {
    Ghost& ghost = ring_[place];
    ring_[ghost.older].newer = ghost.newer;
    ring_[ghost.newer].older = ghost.older;
    room_ -= ghost.room;
    ghost.newer = std::exchange(free_, place);
  }

  /// Place 0 stands between the newest and the oldest. The free places are a list from `free_`, which 0 ends.
  GrowingArray<Ghost> ring_;
  Slot free_ = 0;
  boost::unordered_flat_map<std::uint64_t, Slot, Identity> index_;
  ByteCount room_ = 0;
};

}  // namespace hc::cache
