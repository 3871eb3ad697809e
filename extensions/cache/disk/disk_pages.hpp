#pragma once

#include <deque>
#include <set>

#include "extensions/cache/disk/disk_body.hpp"
#include "extensions/cache/disk/heads.hpp"
#include "extensions/cache/disk/write_back.hpp"
#include "extensions/cache/eviction.hpp"
#include "extensions/cache/variants.hpp"

namespace hc::cache {

/// The `Pages` of an IndexedStore on disk. It holds each page as a stub, with the body on the disk, in
/// memory, or both, and makes a Page of the stub at each look-up. `page`, `key` and `is_open` are for any
/// thread that has the store's lock, and the rest for the node's.
class DiskPages {
 public:
  using Ref = Stub*;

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
  /// Reads the page into memory if its key has had three requests since WriteBack::horizon.
  void touch(Stub* stub, const Resident& key);

  void open_site(std::string_view name);
  /// Gives `owner` the page of a record from an earlier run. The record ends unless `take` gets that page
  /// within the call.
  void restore(Record& record, bool is_outdated, const std::function<void(const pages::PagePtr&)>& owner);
  /// For the cleaner: writes the page again in another region.
  void move(Stub& stub, const Bytes& body);
  WriteBack& write_back() { return write_back_; }

  Regions regions;
  Writer writer;

 private:
  struct Site {
    std::string name;
    bool is_open = false;
  };

  /// Numbers a site that is new. Nothing once the numbers have run out.
  std::optional<std::uint16_t> number_of(std::string_view site);
  Stub* twin_of(const pages::Page& page, std::span<const Variant<Ref>> held) const;

  const StoreLock& lock_;
  Folder& folder_;
  const Clock& clock_;
  std::function<void()> wake_;
  Heads heads_;
  MemoryTier memory_;
  WriteBack write_back_;
  std::deque<Site> sites_;
  std::map<std::string, std::uint16_t, std::less<>> site_numbers_;
  /// Set during `restore`, until `take` gets the record's page.
  const Record* restoring_ = nullptr;
  /// The stubs whose bodies another thread is reading for `touch`.
  std::set<Stub*> being_read_;
  Lifeline lifeline_;
};

}  // namespace hc::cache
