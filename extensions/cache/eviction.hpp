#pragma once

#include <cstdint>
#include <memory>
#include <string_view>

namespace hopcache::cache {

/// A page's number in its store. Numbers are small, and are used again once a page has gone.
using Slot = std::uint32_t;

/// Chooses which page goes next, among those of one partition.
class Eviction {
 public:
  virtual ~Eviction() = default;
  virtual void admit(Slot page) = 0;
  virtual void touch(Slot page, std::uint64_t requests) = 0;
  /// Called only while it has pages. The store then has it forget the victim.
  virtual Slot victim() = 0;
  virtual void forget(Slot page) = 0;
};

/// The name must be one of ee::kEvictions.
std::unique_ptr<Eviction> make_eviction(std::string_view name);

std::unique_ptr<Eviction> make_lru();
std::unique_ptr<Eviction> make_lfu();

}  // namespace hopcache::cache
