#pragma once

#include "capsules/cache.hpp"

namespace hc::capsules {

/// A node's cache, as its programs see it.
class CacheAccess final : public ee::PageAccess {
 public:
  explicit CacheAccess(Cache& cache) : cache_(cache) {}

  ByteCount capacity() const override { return cache_.capacity(); }
  ByteCount used() const override { return cache_.used(); }
  std::size_t objects() const override { return cache_.objects(); }
  std::string bloom_filter(std::string_view site, std::size_t bits, unsigned hashes) const override;
  ByteCount room_for(ByteCount size) const override { return cache_.room_for(size); }
  std::optional<std::vector<ee::Victim>> victims(std::string_view site, ByteCount size) const override;
  bool holds(std::string_view key) const override { return cache_.holds(key); }
  bool covered(std::string_view site, std::string_view key) const override {
    return cache_.downstream.covered(site, key);
  }
  std::size_t fan_out(std::string_view site) const override { return cache_.downstream.fan_out(site); }

  void hold(std::string_view site, std::string_view key) override { cache_.hold(site, key); }
  void drop(std::string_view key) override { cache_.drop(key); }
  void weigh(std::string_view key, double weight) override;
  std::uint64_t fetch_budget() const override { return cache_.prefetches.budget(); }
  void fetch(std::string_view site, std::string_view key, const http::Fields* cause) override {
    cache_.prefetches.add(site, key, cause);
  }

 private:
  Cache& cache_;
};

}  // namespace hc::capsules
