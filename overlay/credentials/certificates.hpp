// Makes the keys and certificates of a testbed or a cluster. Everything throws Error.
#pragma once

#include <string>
#include <vector>

#include "base/openssl.hpp"

namespace hc::credentials {

/// P-256, since browsers take no Ed25519 certificate.
openssl::Key make_tls_key();
openssl::Key make_signing_key();

/// A testbed's own certificate authority.
struct Authority {
  openssl::Key key;
  openssl::Certificate certificate;

  /// The new authority can vouch for any IP address, for localhost, and for the names among `hosts` with
  /// their subdomains.
  static Authority make(const std::vector<std::string>& hosts);
  /// An authority like that, with this key. Those with the same key and name can stand in for each other.
  static Authority make(const std::vector<std::string>& hosts, openssl::Key key, const std::string& name);
  bool can_vouch_for(const std::string& host) const;
  /// The certificate also serves for localhost and these IP addresses and names, so that curl and browsers
  /// accept the certificate. The authority must be able to vouch for each address.
  openssl::Certificate certify_node(const openssl::Key& subject, const std::string& name,
                                    const std::vector<std::string>& addresses) const;
  openssl::Certificate certify_operator(const openssl::Key& subject) const;
  /// Whether this authority issued the certificate, for that key and those addresses, and a year of it is
  /// left.
  bool still_vouches(const openssl::Certificate& issued, const openssl::Key& subject,
                     const std::vector<std::string>& addresses) const;
};

std::string private_pem(const openssl::Key& key);
std::string public_pem(const openssl::Key& key);
std::string pem(const openssl::Certificate& certificate);
/// PKCS #12 with an empty password.
std::string browser_bundle(const openssl::Key& key, const openssl::Certificate& certificate);

}  // namespace hc::credentials
