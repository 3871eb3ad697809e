#pragma once

#include <string>
#include <vector>

#include "extensions/cache/disk/memory_tier.hpp"
#include "extensions/cache/disk/writer.hpp"

namespace hc::cache {

/// Takes pages from memory to the disk: it has them written, tries again for those that the disk could not
/// take, and lets pages out of memory until the rest fit. A page that ends up in neither is listed as lost.
/// It is for the node's thread, and creates and destroys no stub.
class WriteBack {
 public:
  /// Names a page that may have gone since.
  struct Lost {
    std::string key;
    std::uint64_t fetch;
  };

  /// The writer's reports must be passed to `on_written`.
  WriteBack(const pages::StoreSetup& setup, const StoreLock& lock, Regions& regions, Writer& writer,
            MemoryTier& memory);

  /// Keeps a stub's whole page in memory.
  void bring_in(Stub& stub, pages::PagePtr page);
  /// Brings in a new page, and writes it now or when the disk can take it.
  void add(Stub& stub, pages::PagePtr page);
  /// Gives a renewed page the body of `twin`, its earlier stub, which is about to be released.
  void share_body(Stub& stub, const pages::PagePtr& page, Stub& twin);
  /// Writes a page that is in memory again, in another region.
  void move(Stub& stub);
  /// If the page's region has gone, the page is written again from memory, or else is lost.
  void check_place(Stub& stub);
  void on_written(std::uint64_t batch, bool has_succeeded);
  /// Writes some pages that wait, and lets some out of memory. Returns whether there is more to do now.
  bool step();

  /// The memory of the pages that `move` could not write.
  ByteCount displaced() const { return memory_.used_in(Line::displaced); }
  /// When the page that last had to leave memory came there, or had its second chance.
  Time horizon() const { return horizon_; }
  void lose(const Stub& stub) { lost_.push_back({std::string(stub.key()), stub.fetch}); }
  /// The pages that have been lost since the last call, for the store to remove.
  std::vector<Lost> take_lost() { return std::exchange(lost_, {}); }

 private:
  using Line = MemoryTier::Line;

  bool write(Stub& stub, Writer::Stream stream);
  void set_place(Stub& stub, const Place& place);
  void leave_place(Stub& stub, Line line);
  /// Writes up to `most` pages of a line, and returns how many.
  std::size_t write_line(Line line, Writer::Stream stream, std::size_t most);
  void let_out(Stub& stub) { memory_.set(stub, nullptr, memory_.of(stub).expiry); }
  bool push_one_out();

  const StoreLock& lock_;
  const Clock& clock_;
  ee::Counters& counters_;
  std::function<void()> wake_;
  Regions& regions_;
  Writer& writer_;
  MemoryTier& memory_;
  Time horizon_ = Time::min();
  std::vector<Lost> lost_;
  Alarm retry_;
};

}  // namespace hc::cache
