#include "extensions/cache/eviction.hpp"

#include "ee/store.hpp"

namespace hopcache::cache {

std::unique_ptr<Eviction> make_eviction(std::string_view name) {
  ee::check_eviction(name);
  return name == "lfu" ? make_lfu() : make_lru();
}

}  // namespace hopcache::cache
