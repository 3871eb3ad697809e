#include "base/hash.hpp"

// The plain interface, since the provider one loads several MiB of OpenSSL into an idle node.
#define OPENSSL_API_COMPAT 10101
#include <fmt/core.h>
#include <openssl/sha.h>
#define XXH_INLINE_ALL
#include <xxhash.h>

#include <bit>
#include <boost/algorithm/hex.hpp>
#include <iterator>

#include "base/error.hpp"

namespace hc {

std::uint64_t quick_hash(std::string_view text, std::uint64_t seed) {
  return XXH3_64bits_withSeed(text.data(), text.size(), seed);
}

Digest sha256(std::string_view bytes) {
  SHA256_CTX context;
  std::array<unsigned char, SHA256_DIGEST_LENGTH> digest{};
  SHA256_Init(&context);
  SHA256_Update(&context, bytes.data(), bytes.size());
  SHA256_Final(digest.data(), &context);
  return std::bit_cast<Digest>(digest);
}

Digest digest_from_hex(std::string_view hex) {
  Digest digest{};
  if (hex.size() != 2 * digest.size() ||
      hex.find_first_not_of("0123456789abcdefABCDEF") != std::string_view::npos) {
    throw Error(fmt::format("'{}' is not 64 hexadecimal digits", hex));
  }
  boost::algorithm::unhex(hex.begin(), hex.end(), digest.begin());
  return digest;
}

std::string to_hex(std::string_view bytes) {
  std::string hex;
  boost::algorithm::hex_lower(bytes.begin(), bytes.end(), std::back_inserter(hex));
  return hex;
}

}  // namespace hc
