#include "base/sha256_stream.hpp"

// The plain interface, as in hash.cpp.
#define OPENSSL_API_COMPAT 10101
#include <openssl/sha.h>

#include <bit>

namespace hc {

struct Sha256Stream::State {
  SHA256_CTX context;
};

Sha256Stream::Sha256Stream() : state_(std::make_unique<State>()) { SHA256_Init(&state_->context); }

Sha256Stream::Sha256Stream(const Sha256Stream& other) : state_(std::make_unique<State>(*other.state_)) {}

Sha256Stream::~Sha256Stream() = default;

void Sha256Stream::add(std::string_view bytes) {
  SHA256_Update(&state_->context, bytes.data(), bytes.size());
}

Digest Sha256Stream::digest() const {
  SHA256_CTX context = state_->context;
  std::array<unsigned char, SHA256_DIGEST_LENGTH> digest{};
  SHA256_Final(digest.data(), &context);
  return std::bit_cast<Digest>(digest);
}

}  // namespace hc
