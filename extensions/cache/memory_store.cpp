// The cache extension, and its store for pages in memory.
#include "ee/extension.hpp"
#include "extensions/cache/bare_store.hpp"
#include "extensions/cache/disk/disk_store.hpp"
#include "extensions/cache/indexed_store.hpp"

namespace hc::cache {
namespace {

/// Holds each page as it is.
class MemoryPages {
 public:
  using Ref = pages::PagePtr;

  MemoryPages(const pages::StoreSetup& /*setup*/, const StoreLock& /*lock*/) {}

  /// These three are for any thread that has the store's lock.
  // NOLINTNEXTLINE(bugprone-return-const-ref-from-parameter): the store holds it
  static const Ref& page(const Ref& ref) { return ref; }
  static std::string_view key(const Ref& ref) { return ref->key(); }
  static bool is_open(const Ref& /*ref*/) { return true; }

  static std::string_view site(const Ref& ref) { return ref->site(); }
  static std::string_view selector(const Ref& ref) { return ref->selector(); }
  static ByteCount size(const Ref& ref) { return ref->size(); }
  static bool is(const Ref& ref, const pages::Page& page) { return ref.get() == &page; }
  ByteCount large_bodies() const { return large_bodies_; }

  /// Null if the page cannot be held. `held` are its key's other variants.
  Ref take(pages::PagePtr page, std::span<const Variant<Ref>> /*held*/) {
    large_bodies_ += pages::large_size(page->blocks());
    return page;
  }
  /// Called once no other thread can find the page.
  void release(const Ref& ref) {
    if (large_bodies_ != 0) large_bodies_ -= pages::large_size(ref->blocks());
  }
  /// Releases a page, and returns it.
  pages::PagePtr give_up(Ref ref) {
    release(ref);
    return ref;
  }
  /// The result stands in for `ref`, which is not released.
  static Ref with_expiry(const Ref& ref, const pages::ExpiryPtr& expiry) {
    const pages::ExpiryPtr next = pages::combined(ref->expiry, expiry);
    return next == ref->expiry ? ref
                               : pages::changed(ref, [&](pages::PageParts& parts) { parts.expiry = next; });
  }
  static void touch(const Ref& /*ref*/, const Resident& /*key*/) {}

 private:
  ByteCount large_bodies_ = 0;
};

class MemoryStore final : public IndexedStore<MemoryPages> {
 public:
  using IndexedStore::IndexedStore;
};

std::unique_ptr<pages::Store> make_store(const pages::StoreSetup& setup) {
  if (setup.disk.folder != nullptr) return make_disk_store(setup);
  return std::make_unique<MemoryStore>(setup);
}

}  // namespace
}  // namespace hc::cache

const hc::ee::Extension hopcache_own_extension{.make_store = hc::cache::make_store,
                                               .make_bare_store = hc::cache::make_bare_store};
