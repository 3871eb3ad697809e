#pragma once

#include <deque>
#include <set>

#include "extensions/cache/disk/disk_body.hpp"
#include "extensions/cache/disk/heads.hpp"
#include "extensions/cache/disk/memory_tier.hpp"
#include "extensions/cache/disk/writer.hpp"
#include "extensions/cache/eviction.hpp"
#include "extensions/cache/variants.hpp"

namespace hc::cache {

/// Holds each page as a stub, with its body on the disk, in memory, or both. See IndexedStore.
class DiskPages {
 public:
  using Ref = Stub*;
  /// Names a page that may have gone since.
  struct Name {
    std::string key;
    std::uint64_t fetch;
  };

  DiskPages(const pages::StoreSetup& setup, const StoreLock& lock);

  pages::PagePtr page(const Stub* stub) const;
  static std::string_view key(const Stub* stub) { return stub->key(); }
  bool is_open(const Stub* stub) const { return sites_[stub->site].is_open; }
  std::string_view site(const Stub* stub) const { return sites_[stub->site].name; }
  static std::string_view selector(const Stub* stub) { return stub->selector(); }
  static ByteCount size(const Stub* stub) { return stub->place.size; }
  static bool is(const Stub* stub, const pages::Page& page) {
    return stub->fetch == page.fetch && stub->selector() == page.selector();
  }
  ByteCount large_bodies() const { return memory_.large_bodies(); }
  ByteCount memory_used() const { return memory_.used(); }

  Stub* take(pages::PagePtr page, std::span<const Variant<Ref>> held);
  void release(Stub* stub);
  pages::PagePtr give_up(Stub* stub);
  Stub* with_expiry(Stub* stub, const pages::ExpiryPtr& expiry);
  void touch(Stub* stub, const Resident& key);

  void open_site(std::string_view name);
  /// Offers a record of an earlier run as a page. It ends unless `take` gets that page within the call.
  void offer(Record& record, bool is_outdated, const std::function<void(const pages::PagePtr&)>& owner);
  /// Writes it again in another region.
  void move(Stub& stub, const Bytes& body);
  /// The memory of the pages that `move` could not write.
  ByteCount displaced() const { return memory_.used_in(Line::displaced); }
  /// If the page's region has gone, the page is written again from memory, or else is lost.
  void check_place(Stub& stub);
  /// Writes the pages that wait, and makes those in memory fit. Returns whether there is more to do now.
  bool tidy();
  void lose(const Stub& stub) { lost_.push_back({std::string(stub.key()), stub.fetch}); }
  /// The pages that are neither on the disk nor in memory any more, for the store to remove.
  std::vector<Name> take_lost() { return std::exchange(lost_, {}); }

  Regions regions;
  Writer writer;

 private:
  using Line = MemoryTier::Line;
  struct Site {
    std::string name;
    bool is_open = false;
  };

  std::optional<std::uint16_t> number_of(std::string_view site);
  Stub* twin_of(const pages::Page& page, std::span<const Variant<Ref>> held) const;
  void share_body(Stub& stub, const pages::PagePtr& page, Stub& twin);
  bool write(Stub& stub, Writer::Stream stream);
  void set_place(Stub& stub, const Place& place);
  void leave_place(Stub& stub, Line line);
  /// Writes up to `most` pages of a line, and returns how many.
  std::size_t write_line(Line line, Writer::Stream stream, std::size_t most);
  void bring_in(Stub& stub, pages::PagePtr page);
  void let_out(Stub& stub) { memory_.set(stub, nullptr, memory_.of(stub).expiry); }
  bool push_one_out();
  void on_written(std::uint64_t batch, bool has_succeeded);

  const StoreLock& lock_;
  Folder& folder_;
  const Clock& clock_;
  ee::Counters& counters_;
  std::function<void()> wake_;
  Heads heads_;
  MemoryTier memory_;
  std::deque<Site> sites_;
  std::map<std::string, std::uint16_t, std::less<>> site_numbers_;
  /// During `offer`, until it is taken.
  const Record* offered_ = nullptr;
  /// When the page that last had to leave memory came there. A page is brought in if it has had three
  /// requests since.
  Time horizon_ = Time::min();
  std::set<Stub*> being_read_;
  std::vector<Name> lost_;
  Alarm retry_;
  Lifeline lifeline_;
};

}  // namespace hc::cache
