#pragma once

#include <memory>
#include <string>

#include "capsules/coherence/spellings.hpp"
#include "capsules/downstream.hpp"
#include "capsules/holding_cost.hpp"
#include "capsules/prefetches.hpp"
#include "capsules/shipped.hpp"
#include "ee/environment.hpp"
#include "ee/hit_path.hpp"

namespace hopcache::capsules {

struct CacheSetup {
  /// 0 for a node that never keeps a page.
  ByteCount capacity = 0;
  EvictionSetup eviction;
  ee::Measure measure = ee::Measure::memory;
};

struct Busy {
  ee::PagePtr page;
  std::uint64_t requests = 0;
};

/// The pages that a node holds or has agreed to hold. It opens the cache extension when first needed, and
/// tells heuristics and the upstream neighbour what comes and goes.
class Holdings final : public ee::PageAccess {
 public:
  class Observer {
   public:
    /// Those that the proxy's workers have answered.
    virtual void on_hits(const ee::Page& page, std::uint64_t count) = 0;
    virtual void on_departure(const ee::Page& page) = 0;

   protected:
    ~Observer() = default;
  };

  /// `environment` is not used until after construction. Throws Error if a user's eviction does not load.
  Holdings(ee::Context& context, ee::Environment& environment, CacheSetup setup);

  ByteCount capacity() const override { return setup_.capacity; }
  ByteCount used() const override { return store_ ? store_->bytes() : 0; }
  ByteCount room_for(ByteCount size) const override { return ee::room_for(size, setup_.measure); }
  std::optional<std::vector<ee::Victim>> victims(std::string_view site, ByteCount size) const override;
  bool holds(std::string_view key) const override { return store_ && store_->holds(key); }
  bool covered(std::string_view site, std::string_view key) const override {
    return downstream_.covered(site, key);
  }
  std::size_t fan_out(std::string_view site) const override { return downstream_.fan_out(site); }
  void hold(std::string_view site, std::string_view key) override;
  void drop(std::string_view key) override;
  void weigh(std::string_view key, double weight) override;
  std::uint64_t fetch_budget() const override { return prefetches_.budget(); }
  void fetch(std::string_view site, std::string_view key) override { prefetches_.add(site, key); }
  Prefetches& prefetches() { return prefetches_; }

  bool could_hold(ByteCount size) const { return room_for(size) <= setup_.capacity; }
  double holding_cost() { return holding_cost_.total(); }
  std::string eviction() const { return evictor_ ? evictor_->name : partitions().begin()->second; }
  bool is_installed() const { return store_ != nullptr; }
  std::size_t objects() const override { return store_ ? store_->objects() : 0; }
  std::string bloom_filter(std::string_view site, std::size_t bits, unsigned hashes) const override;
  /// The pages that have served most requests, the busiest first. It looks at every page.
  std::vector<Busy> busiest(std::size_t count) const;
  ee::PagePtr find(const http::Request& request) const { return store_ ? store_->find(request) : nullptr; }
  /// Until a page with Vary is stored, no look-up need think of variants.
  bool has_variants() const { return has_variants_; }
  /// The fields that the server has said a key's pages vary on, as a list. `except` does not count.
  std::string vary_of(std::string_view key, const ee::Page* except = nullptr) const;
  ByteCount large_bodies() const { return store_ ? store_->large_bodies() : 0; }
  /// It has agreed to hold the page, and waits for a response to pass.
  bool wants(std::string_view key) const { return !wanted_.empty() && wanted_.peek(key) != nullptr; }

  /// Opens the cache extension, unless that is done. If it fails, it says why, and the next call tries again.
  bool install();
  /// Stores a whole page, in place of `replaced` unless that is null. Returns false if it does not fit.
  bool keep(const ee::PagePtr& page, const ee::Page* replaced, ee::Instance* heuristic, bool renewal);
  /// Discards the copies that may no longer be served. A holder stays one, and refills from the next
  /// response.
  void invalidate(std::string_view key);
  /// Like `invalidate` and `drop`, but for the one variant that a request selects.
  void invalidate_variant(const http::Request& request);
  void drop_variant(const http::Request& request);
  ee::Copies purge(const ee::Purge& purge);
  void set_term(std::string_view key, const ee::TermPtr& term);
  void set_observer(Observer& observer) { observer_ = &observer; }
  void touch(const ee::Page& page, std::uint64_t count);

  ee::HitPath& hit_path() { return hit_path_; }
  /// Tells the eviction and the heuristics of the hits that the proxy's workers have answered.
  void collect_hits();
  /// Follows a change of heuristic.
  void rearrange();

  Downstream& downstream() { return downstream_; }
  /// Tells the upstream neighbour how things stand with a page, if the site's heuristic listens for that.
  void notify_upstream(std::string_view site, std::string_view key) const;

 private:
  /// Returns false if that variant is its key's last, and so has not gone.
  bool remove_variant(const http::Request& request, ee::Counter reason);
  ee::Partitions partitions() const;
  void make_room(const ee::Page& page, ee::Instance* heuristic);
  bool remove(std::string_view key, ee::Counter reason);
  void departed(const ee::PagePtr& page, ee::Counter reason);
  void tell(ee::Instance* program, ee::Hook hook, const ee::Page& page, std::uint64_t count = 1);
  void tell_evictor(ee::Hook hook, const ee::Page& page, std::uint64_t count = 1);

  ee::Context& context_;
  ee::Environment& environment_;
  CacheSetup setup_;
  Observer* observer_ = nullptr;
  std::unique_ptr<ee::Store> store_;
  /// A user's eviction, if there is one, and the pages that have gone without its being told yet.
  ee::InstancePtr evictor_;
  std::vector<ee::PagePtr> departures_;
  /// Inside on_full, where what a program drops counts as evicted.
  bool making_room_ = false;
  bool has_variants_ = false;
  /// Why the cache extension last failed to open.
  std::string trouble_;
  Spellings spellings_;
  ee::HitPath hit_path_;
  BoundedTable<bool> wanted_;
  Downstream downstream_;
  HoldingCost holding_cost_;
  Prefetches prefetches_;
};

/// The term of a copy that must be validated before any use.
const ee::TermPtr& expired_term();

/// What a hook is told of a page. `age` is its age now.
ee::Event page_event(ee::Hook hook, std::string_view key, std::string_view site,
                     const http::Response& response, Duration age);

}  // namespace hopcache::capsules
