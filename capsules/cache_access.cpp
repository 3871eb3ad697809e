#include "capsules/cache_access.hpp"

#include "base/bloom_filter.hpp"

namespace hc::capsules {

std::string CacheAccess::bloom_filter(std::string_view site, std::size_t bits, unsigned hashes) const {
  std::string filter = bloom::make(bits, hashes);
  if (cache_.store() == nullptr) return filter;
  cache_.store()->for_each([&](const pages::PagePtr& page, std::uint64_t /*requests*/) {
    if (site.empty() || page->site() == site) bloom::add(filter, page->key());
  });
  return filter;
}

std::optional<std::vector<ee::Victim>> CacheAccess::victims(std::string_view site, ByteCount size) const {
  if (!cache_.room().could_hold(size) || capacity() == 0) return std::nullopt;
  return cache_.store() != nullptr ? cache_.store()->victims(site, room_for(size))
                                   : std::vector<ee::Victim>();
}

void CacheAccess::weigh(std::string_view key, double weight) {
  if (cache_.store() != nullptr) cache_.store()->weigh(key, weight);
}

}  // namespace hc::capsules
