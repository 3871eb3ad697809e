#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <string_view>

namespace hc {

/// Fast, the same in every run and on every machine, and no defence against chosen input.
std::uint64_t quick_hash(std::string_view text, std::uint64_t seed = 0);

/// For tables that are keyed by strings and searched by views.
struct TextHash {
  using is_transparent = void;
  using is_avalanching = void;
  std::size_t operator()(std::string_view text) const { return quick_hash(text); }
};

using Digest = std::array<char, 32>;
Digest sha256(std::string_view bytes);
inline std::string_view view(const Digest& digest) { return {digest.data(), digest.size()}; }
std::string to_hex(std::string_view bytes);
/// Throws Error unless `hex` is 64 hexadecimal digits.
Digest digest_from_hex(std::string_view hex);

}  // namespace hc
