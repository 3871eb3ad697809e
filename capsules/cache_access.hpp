#pragma once

#include "capsules/cache.hpp"
#include "capsules/prefetches.hpp"

namespace hc::capsules {

/// What a node's programs see of its cache, of the neighbours that ask it, and of its prefetches. It has no
/// state of its own.
class CacheAccess final : public ee::PageAccess {
 public:
  CacheAccess(Cache& cache, const Downstream& downstream, Prefetches& prefetches)
      : cache_(cache), downstream_(downstream), prefetches_(prefetches) {}

  ByteCount capacity() const override { return cache_.capacity(); }
  ByteCount used() const override { return cache_.used(); }
  std::size_t objects() const override { return cache_.objects(); }
  std::string bloom_filter(std::string_view site, std::size_t bits, unsigned hashes) const override;
  ByteCount room_for(ByteCount size) const override { return cache_.room().room_for(size); }
  std::optional<std::vector<ee::Victim>> victims(std::string_view site, ByteCount size) const override;
  bool holds(std::string_view key) const override { return cache_.holds(key); }
  bool covered(std::string_view site, std::string_view key) const override {
    return downstream_.covered(site, key);
  }
  std::size_t fan_out(std::string_view site) const override { return downstream_.fan_out(site); }

  void hold(std::string_view site, std::string_view key) override { cache_.holdings().hold(site, key); }
  void drop(std::string_view key) override { cache_.holdings().drop(key); }
  void weigh(std::string_view key, double weight) override;
  std::uint64_t fetch_budget() const override { return prefetches_.budget(); }
  void fetch(std::string_view site, std::string_view key, const http::Fields* cause) override {
    prefetches_.add(site, key, cause);
  }

 private:
  Cache& cache_;
  const Downstream& downstream_;
  Prefetches& prefetches_;
};

}  // namespace hc::capsules
