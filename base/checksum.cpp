// Apart from hash.cpp, which has xxHash inline: this calls the library, which picks the processor's widest
// instructions.
#include "base/checksum.hpp"

#ifdef __x86_64__
#include <xxh_x86dispatch.h>
#else
#include <xxhash.h>
#endif

namespace hc {

std::uint64_t checksum(std::string_view bytes, std::uint64_t seed) {
  return XXH3_64bits_withSeed(bytes.data(), bytes.size(), seed);
}

}  // namespace hc
