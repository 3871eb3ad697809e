#include "base/bloom_filter.hpp"

#include <algorithm>

#include "base/hash.hpp"

namespace hc::bloom {
namespace {

struct Bit {
  std::size_t byte;
  unsigned mask;
};

unsigned hashes_of(std::string_view filter) {
  return filter.size() < 2 ? 0 : std::min<unsigned>(static_cast<unsigned char>(filter[0]), kMostHashes);
}

Bit bit_of(std::string_view filter, std::string_view key, unsigned hash) {
  const std::uint64_t place = quick_hash(key, hash + 1) % (8 * (filter.size() - 1));
  return {1 + place / 8, 1U << (place % 8)};
}

}  // namespace

std::string make(std::size_t bits, unsigned hashes) {
  std::string filter(1 + (bits + 7) / 8, '\0');
  filter[0] = static_cast<char>(hashes);
  return filter;
}

void add(std::string& filter, std::string_view key) {
  for (unsigned hash = 0; hash < hashes_of(filter); ++hash) {
    const auto [byte, mask] = bit_of(filter, key, hash);
    filter[byte] = static_cast<char>(static_cast<unsigned char>(filter[byte]) | mask);
  }
}

bool may_have(std::string_view filter, std::string_view key) {
  for (unsigned hash = 0; hash < hashes_of(filter); ++hash) {
    const auto [byte, mask] = bit_of(filter, key, hash);
    if ((static_cast<unsigned char>(filter[byte]) & mask) == 0) return false;
  }
  return hashes_of(filter) != 0;
}

}  // namespace hc::bloom
