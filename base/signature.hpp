// Ed25519 signatures (RFC 8032). The constructors read PEM files, and throw Error. Copies share one key.
#pragma once

#include <filesystem>
#include <memory>
#include <string>
#include <string_view>

struct evp_pkey_st;

namespace hc {

/// A private key.
class SigningKey {
 public:
  explicit SigningKey(const std::filesystem::path& file);
  /// A signature has 64 bytes.
  std::string sign(std::string_view message) const;

 private:
  std::shared_ptr<evp_pkey_st> key_;
};

/// Checks what the matching SigningKey has signed.
class PublicKey {
 public:
  explicit PublicKey(const std::filesystem::path& file);
  bool verifies(std::string_view message, std::string_view signature) const;

 private:
  std::shared_ptr<evp_pkey_st> key_;
};

}  // namespace hc
