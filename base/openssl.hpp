// For the few sources that call OpenSSL.
#pragma once

#include <openssl/pem.h>

#include <filesystem>
#include <memory>
#include <string>
#include <vector>

namespace hc::openssl {

template <auto free>
struct Free {
  void operator()(auto* object) const { free(object); }
};
template <class Object, auto free>
using Owned = std::unique_ptr<Object, Free<free>>;

using Key = Owned<EVP_PKEY, EVP_PKEY_free>;
using Certificate = Owned<X509, X509_free>;
using Stream = Owned<BIO, BIO_free>;

/// The first of this thread's errors, in words. It clears them all.
std::string take_error();
/// Throws Error, with that, unless a call that has no reason to fail has succeeded.
void require(bool succeeded);

/// From PEM files. They throw Error, naming the file, and never ask for a passphrase.
Key read_private_key(const std::filesystem::path& file);
Key read_public_key(const std::filesystem::path& file);
/// At least one.
std::vector<Certificate> read_certificates(const std::filesystem::path& file);

/// A testbed's certificates have one of these as their subject's unit. A node's has its name as common name.
inline constexpr std::string_view kNodeUnit = "node";
inline constexpr std::string_view kOperatorUnit = "operator";
/// The first value of an attribute of the subject, such as NID_commonName; empty if there is none.
std::string subject_part(const X509* certificate, int attribute);

// NOLINTBEGIN(*-reinterpret-cast): OpenSSL's bytes are unsigned
inline const unsigned char* bytes(const char* text) { return reinterpret_cast<const unsigned char*>(text); }
inline unsigned char* bytes(char* text) { return reinterpret_cast<unsigned char*>(text); }
// NOLINTEND(*-reinterpret-cast)

}  // namespace hc::openssl
