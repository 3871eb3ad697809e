#pragma once

#include <array>
#include <list>

#include "base/growing_array.hpp"
#include "extensions/cache/disk/stub.hpp"
#include "extensions/cache/store_lock.hpp"

namespace hc::cache {

/// What some pages on disk have in memory beside their stubs: the whole page, or an expiry.
class MemoryTier {
 public:
  /// Why a page is in memory. Each kind is in a line, from the oldest.
  enum class Line : std::uint8_t {
    /// It is on the disk too.
    busy,
    /// Its batch has yet to be written.
    unwritten,
    /// The disk could not take it, and it has no place there.
    waiting,
    /// The cleaner took it from its place, and could not write it again. It stays until the disk takes it.
    displaced,
  };
  struct Extra {
    pages::PagePtr page;
    pages::ExpiryPtr expiry;
    /// The rest is of use only with a page.
    std::list<Stub*>::iterator link;
    Line line = Line::busy;
    bool was_hit = false;
    /// It is there only while the cleaner moves it.
    bool is_passing = false;
    /// Its latest write was the cleaner's.
    bool was_moved = false;
    std::uint64_t batch = 0;
    Time entered;
  };

  explicit MemoryTier(const StoreLock& lock) : lock_(lock) { extras_.grow_to(1); }

  /// For any thread that has the lock. It is empty for most.
  const Extra& of(const Stub& stub) const { return extras_[stub.extra]; }
  /// Only for one that has a page. It lasts until the next change.
  Extra& edit(const Stub& stub) { return extras_[stub.extra]; }
  Stub* oldest(Line line) { return lines_of(line).empty() ? nullptr : lines_of(line).front(); }
  ByteCount used() const { return used_[0] + used_[1] + used_[2] + used_[3]; }
  ByteCount used_in(Line line) const { return used_.at(static_cast<std::size_t>(line)); }
  /// The writer bounds these.
  ByteCount unwritten() const { return used_in(Line::unwritten) + used_in(Line::displaced); }
  ByteCount large_bodies() const { return large_bodies_; }

  /// Gives a stub these in place of what it had. One that gets a page joins the busy ones.
  void set(Stub& stub, pages::PagePtr page, pages::ExpiryPtr expiry);
  /// To the end of a line, or to just before another page in that one's.
  void enqueue(const Stub& stub, Line line);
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
