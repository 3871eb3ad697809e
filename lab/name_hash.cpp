#include "lab/name_hash.hpp"

#define XXH_INLINE_ALL
#include <xxhash.h>

namespace hc::lab {

[[gnu::flatten]] NameHash hash_name(std::string_view name) {
  const XXH128_hash_t hash = XXH3_128bits(name.data(), name.size());
  return {hash.low64, static_cast<std::uint32_t>(hash.high64)};
}

}  // namespace hc::lab
