#pragma once

#include <array>
#include <list>

#include "base/growing_array.hpp"
#include "extensions/cache/disk/stub.hpp"
#include "extensions/cache/store_lock.hpp"

namespace hc::cache {

/// What some pages on disk have in memory beside their stubs: the whole page, or an expiry. Each whole page
/// is in one line, and counts towards that line's memory.
class MemoryTier {
 public:
  /// Why a page is in memory. Each line runs from its oldest page.
  enum class Line : std::uint8_t {
    /// The page is on the disk too.
    busy,
    /// The page's batch has yet to be written.
    unwritten,
    /// The disk could not take the page, which has no place there.
    waiting,
    /// The cleaner took the page from its place, and could not write it again. It stays until the disk takes
    /// it.
    displaced,
  };
  struct Extra {
    pages::PagePtr page;
    pages::ExpiryPtr expiry;
    /// The rest is of use only with a page.
    std::list<Stub*>::iterator link;
    Line line = Line::busy;
    bool was_hit = false;
    /// The page is in memory only while the cleaner moves it.
    bool is_passing = false;
    /// The page's latest write was the cleaner's.
    bool was_moved = false;
    /// The writer's batch that has the page, while that is unwritten.
    std::uint64_t batch = 0;
    Time entered;
  };

  explicit MemoryTier(const StoreLock& lock) : lock_(lock) { extras_.grow_to(1); }

  /// For any thread that has the store's lock. Most stubs have an empty Extra.
  const Extra& of(const Stub& stub) const { return extras_[stub.extra]; }
  /// Only for a stub that has a page. The reference lasts until the next `set`.
  Extra& edit(const Stub& stub) { return extras_[stub.extra]; }
  Stub* oldest(Line line) { return lines_of(line).empty() ? nullptr : lines_of(line).front(); }
  ByteCount used() const { return used_[0] + used_[1] + used_[2] + used_[3]; }
  ByteCount used_in(Line line) const { return used_.at(static_cast<std::size_t>(line)); }
  /// The memory of the pages that the writer bounds, and that cannot be let out.
  ByteCount unwritten() const { return used_in(Line::unwritten) + used_in(Line::displaced); }
  ByteCount large_bodies() const { return large_bodies_; }

  /// Gives a stub this page and expiry, either of which may be null, in place of what it had. A stub that had
  /// no page joins Line::busy.
  void set(Stub& stub, pages::PagePtr page, pages::ExpiryPtr expiry);
  /// Moves a page to the end of a line.
  void enqueue(const Stub& stub, Line line);
  /// Moves a page to just before another, in the other's line and batch.
  void enqueue_beside(const Stub& stub, const Stub& other);

 private:
  std::list<Stub*>& lines_of(Line line) { return lines_.at(static_cast<std::size_t>(line)); }
  ByteCount& used_by(Line line) { return used_.at(static_cast<std::size_t>(line)); }
  void splice(Extra& extra, Line line, std::list<Stub*>::iterator before);

  const StoreLock& lock_;
  GrowingArray<Extra> extras_;
  std::vector<std::uint32_t> free_;
  std::array<std::list<Stub*>, 4> lines_;
  std::array<ByteCount, 4> used_{};
  ByteCount large_bodies_ = 0;
};

}  // namespace hc::cache
