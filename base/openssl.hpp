// Ownership, errors and PEM files, for the few sources that call OpenSSL.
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

/// All that one side of a connection within a cluster needs.
struct Pass {
  /// The other side's certificate must come from one of these.
  std::vector<Certificate> authorities;
  Certificate certificate;
  Key key;
};

/// The first of this thread's OpenSSL errors, in words. Clears them all.
std::string take_error();
/// For calls that have no reason to fail. Throws Error, with `take_error`, unless the call has succeeded.
void require(bool succeeded);

/// The three readers take PEM files, and never ask for a passphrase. They throw Error, naming the file.
Key read_private_key(const std::filesystem::path& file);
Key read_public_key(const std::filesystem::path& file);
/// Never gives an empty list.
std::vector<Certificate> read_certificates(const std::filesystem::path& file);

/// The organisational unit in the subject of a testbed's certificates. A node's certificate also has the
/// node's name as its common name.
inline constexpr std::string_view kNodeUnit = "node";
inline constexpr std::string_view kOperatorUnit = "operator";
/// The first value of an attribute of the subject, such as NID_commonName; empty if there is none.
std::string subject_part(const X509* certificate, int attribute);

// NOLINTBEGIN(*-reinterpret-cast): OpenSSL's bytes are unsigned
inline const unsigned char* bytes(const char* text) { return reinterpret_cast<const unsigned char*>(text); }
inline unsigned char* bytes(char* text) { return reinterpret_cast<unsigned char*>(text); }
// NOLINTEND(*-reinterpret-cast)

}  // namespace hc::openssl
