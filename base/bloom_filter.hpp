// A Bloom filter as a string, so that programs can keep it and put it in notes: one byte for the number of
// hashes, then the bits. Any other string is a filter too, if not a useful one.
#pragma once

#include <string>
#include <string_view>

namespace hc::bloom {

inline constexpr unsigned kMostHashes = 32;

/// An empty filter. `bits` is rounded up to whole bytes.
std::string make(std::size_t bits, unsigned hashes);
void add(std::string& filter, std::string_view key);
bool may_have(std::string_view filter, std::string_view key);

}  // namespace hc::bloom
