// What the evictions that keep pages in line are built of.
#pragma once

#include <boost/unordered/unordered_flat_map.hpp>
#include <list>
#include <random>
#include <vector>

#include "extensions/cache/eviction.hpp"

namespace hc::cache {

/// A table by slot that grows as it is written.
template <class T>
class BySlot {
 public:
  T& operator[](Slot page) {
    if (page >= values_.size()) values_.grow_to(page + 1);
    return values_[page];
  }

 private:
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
  std::size_t line_of(Slot page) { return links_[page].line; }

  void push(Slot page, std::size_t line = 0) { insert(page, line, newest(line), kNoSlot); }
  void push_oldest(Slot page, std::size_t line) { insert(page, line, kNoSlot, oldest(line)); }
  void requeue(Slot page, std::size_t line = 0) {
    remove(page);
    push(page, line);
  }

  void remove(Slot page) {
    const Link link = links_[page];
    Line& line = lines_[link.line];
    (link.older == kNoSlot ? line.oldest : links_[link.older].newer) = link.newer;
    (link.newer == kNoSlot ? line.newest : links_[link.newer].older) = link.older;
    --line.pages;
    line.room -= link.room;
  }

  void update(Slot page) {
    Link& link = links_[page];
    lines_[link.line].room += shelf_.residents[page].room - link.room;
    link.room = shelf_.residents[page].room & kMostRoom;
  }

  /// Visits a line from its oldest page. Returns false if the visitor stopped the visit.
  bool visit(const Eviction::Visitor& visitor, std::size_t line = 0) {
    Slot page = oldest(line);
    while (page != kNoSlot && visitor(page)) page = newer_than(page);
    return page == kNoSlot;
  }

 private:
  static_assert(Count <= 4);
  static constexpr ByteCount kMostRoom = (ByteCount{1} << 62U) - 1;
  struct Link {
    Slot older = kNoSlot;
    Slot newer = kNoSlot;
    std::size_t line : 2 = 0;
    ByteCount room : 62 = 0;
  };
  struct Line {
    Slot oldest = kNoSlot;
    Slot newest = kNoSlot;
    std::size_t pages = 0;
    ByteCount room = 0;
  };

  void insert(Slot page, std::size_t number, Slot older, Slot newer) {
    Line& line = lines_[number];
    links_[page] = {older, newer, number & 3U, shelf_.residents[page].room & kMostRoom};
    (older == kNoSlot ? line.oldest : links_[older].newer) = page;
    (newer == kNoSlot ? line.newest : links_[newer].older) = page;
    ++line.pages;
    line.room += shelf_.residents[page].room;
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
  bool empty() const { return order_.empty(); }
  ByteCount room() const { return room_; }

  void push(const Resident& page) {
    take(page.hash);
    index_[page.hash] = order_.insert(order_.end(), {page.hash, page.room});
    room_ += page.room;
  }
  /// Removes a hash, and returns whether it was there.
  bool take(std::uint64_t hash) {
    const auto found = index_.find(hash);
    if (found == index_.end()) return false;
    room_ -= found->second->second;
    order_.erase(found->second);
    index_.erase(found);
    return true;
  }
  void drop_oldest() {
    if (!empty()) take(order_.front().first);
  }

 private:
  using Order = std::list<std::pair<std::uint64_t, ByteCount>>;
  Order order_;
  boost::unordered_flat_map<std::uint64_t, Order::iterator> index_;
  ByteCount room_ = 0;
};

}  // namespace hc::cache
