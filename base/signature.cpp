#include "base/signature.hpp"

#include <openssl/err.h>

#include "base/error.hpp"
#include "base/openssl.hpp"

namespace hc {
namespace {

using openssl::bytes;
using Context = openssl::Owned<EVP_MD_CTX, EVP_MD_CTX_free>;

constexpr std::size_t kSignatureSize = 64;

openssl::Key ed25519(openssl::Key key, const std::filesystem::path& file) {
  if (EVP_PKEY_is_a(key.get(), "ED25519") != 1) throw Error(file.string() + ": it is not an Ed25519 key");
  return key;
}

}  // namespace

SigningKey::SigningKey(const std::filesystem::path& file)
    : key_(ed25519(openssl::read_private_key(file), file)) {}

std::string SigningKey::sign(std::string_view message) const {
  const Context context(EVP_MD_CTX_new());
  std::string signature(kSignatureSize, '\0');
  std::size_t size = signature.size();
  openssl::require(context && EVP_DigestSignInit(context.get(), nullptr, nullptr, nullptr, key_.get()) == 1 &&
                   EVP_DigestSign(context.get(), bytes(signature.data()), &size, bytes(message.data()),
                                  message.size()) == 1);
  return signature;
}

PublicKey::PublicKey(const std::filesystem::path& file)
    : key_(ed25519(openssl::read_public_key(file), file)) {}

bool PublicKey::verifies(std::string_view message, std::string_view signature) const {
  const Context context(EVP_MD_CTX_new());
  const bool is_good = signature.size() == kSignatureSize && context &&
                       EVP_DigestVerifyInit(context.get(), nullptr, nullptr, nullptr, key_.get()) == 1 &&
                       EVP_DigestVerify(context.get(), bytes(signature.data()), signature.size(),
                                        bytes(message.data()), message.size()) == 1;
  ERR_clear_error();
  return is_good;
}

}  // namespace hc
