#include "overlay/credentials/certificates.hpp"

#include <openssl/err.h>
#include <openssl/pkcs12.h>
#include <openssl/rand.h>
#include <openssl/x509v3.h>

#include <algorithm>
#include <ctime>

#include "base/hash.hpp"
#include "base/host_name.hpp"

namespace hc::credentials {
namespace {

using openssl::bytes;
using openssl::Certificate;
using openssl::Key;
using openssl::Owned;
using openssl::require;
using Extensions = std::vector<std::pair<int, std::string>>;

constexpr int kDaysOfMember = 10 * 365;
constexpr int kDaysOfAuthority = 30 * 365;
constexpr std::time_t kYear = 365L * 24 * 60 * 60;

std::string random_bytes(std::size_t size) {
  std::string made(size, '\0');
  require(RAND_bytes(bytes(made.data()), static_cast<int>(size)) == 1);
  return made;
}

/// Without an issuer it is signed by its own key.
Certificate issue(const Authority* issuer, const Key& key, std::string_view unit, std::string_view name,
                  Extensions extensions) {
  Certificate made(X509_new());
  require(made != nullptr);
  X509* certificate = made.get();
  X509* signer = issuer != nullptr ? issuer->certificate.get() : certificate;
  using Part = std::pair<const char*, std::string_view>;
  for (const auto& [part, value] : {Part{"O", "hopcache"}, Part{"OU", unit}, Part{"CN", name}}) {
    require(X509_NAME_add_entry_by_txt(X509_get_subject_name(certificate), part, MBSTRING_UTF8,
                                       bytes(value.data()), static_cast<int>(value.size()), -1, 0) == 1);
  }
  const Owned<BIGNUM, BN_free> serial(BN_new());
  // It starts a day early, for hosts whose clocks are behind.
  require(serial && BN_rand(serial.get(), 127, BN_RAND_TOP_ONE, BN_RAND_BOTTOM_ANY) == 1 &&
          BN_to_ASN1_INTEGER(serial.get(), X509_get_serialNumber(certificate)) != nullptr &&
          X509_set_version(certificate, X509_VERSION_3) == 1 &&
          X509_set_pubkey(certificate, key.get()) == 1 &&
          X509_set_issuer_name(certificate, X509_get_subject_name(signer)) == 1 &&
          X509_time_adj_ex(X509_getm_notBefore(certificate), -1, 0, nullptr) != nullptr &&
          X509_time_adj_ex(X509_getm_notAfter(certificate),
                           issuer != nullptr ? kDaysOfMember : kDaysOfAuthority, 0, nullptr) != nullptr);

  extensions.emplace_back(NID_subject_key_identifier, "hash");
  if (issuer != nullptr) {
    extensions.insert(extensions.end(), {{NID_authority_key_identifier, "keyid"},
                                         {NID_basic_constraints, "critical,CA:FALSE"},
                                         {NID_key_usage, "critical,digitalSignature"}});
  }
  X509V3_CTX context{};
  X509V3_set_ctx(&context, signer, certificate, nullptr, nullptr, 0);
  for (const auto& [kind, value] : extensions) {
    const Owned<X509_EXTENSION, X509_EXTENSION_free> extension(
        X509V3_EXT_conf_nid(nullptr, &context, kind, value.c_str()));
    require(extension && X509_add_ext(certificate, extension.get(), -1) == 1);
  }
  require(X509_sign(certificate, (issuer != nullptr ? issuer->key : key).get(), EVP_sha256()) > 0);
  return made;
}

template <class Writer>
std::string written(const Writer& write) {
  const openssl::Stream stream(BIO_new(BIO_s_mem()));
  require(stream && write(stream.get()) == 1);
  std::string text(BIO_ctrl_pending(stream.get()), '\0');
  require(BIO_read(stream.get(), text.data(), static_cast<int>(text.size())) == std::ssize(text));
  return text;
}

/// A name in a certificate has no final dot.
std::string dns_name(const std::string& host) { return host.substr(0, host.find_last_not_of('.') + 1); }

bool is_certified(const Certificate& certificate, const std::string& host) {
  if (!is_host_name(host)) return X509_check_ip_asc(certificate.get(), host.c_str(), 0) == 1;
  return X509_check_host(certificate.get(), dns_name(host).c_str(), 0, 0, nullptr) == 1;
}

Key made(EVP_PKEY* key) {
  require(key != nullptr);
  return Key(key);
}

}  // namespace

// NOLINTBEGIN(*-vararg): OpenSSL's interface
Key make_tls_key() { return made(EVP_PKEY_Q_keygen(nullptr, nullptr, "EC", "P-256")); }
Key make_signing_key() { return made(EVP_PKEY_Q_keygen(nullptr, nullptr, "ED25519")); }
// NOLINTEND(*-vararg)

Authority Authority::make(const std::vector<std::string>& hosts) {
  return make(hosts, make_tls_key(), "hopcache testbed " + to_hex(random_bytes(6)));
}

Authority Authority::make(const std::vector<std::string>& hosts, Key key, const std::string& name) {
  // A browser that trusts it then trusts it for no other host's name.
  std::string constraints = "critical,permitted;DNS:localhost";
  for (const std::string& host : hosts) {
    if (is_host_name(host)) constraints += ",permitted;DNS:" + dns_name(host);
  }
  Certificate certificate = issue(nullptr, key, "authority", name,
                                  {{NID_basic_constraints, "critical,CA:TRUE,pathlen:0"},
                                   {NID_key_usage, "critical,keyCertSign"},
                                   {NID_name_constraints, constraints}});
  return {std::move(key), std::move(certificate)};
}

bool Authority::can_vouch_for(const std::string& host) const {
  const Owned<NAME_CONSTRAINTS, NAME_CONSTRAINTS_free> constraints(static_cast<NAME_CONSTRAINTS*>(
      X509_get_ext_d2i(certificate.get(), NID_name_constraints, nullptr, nullptr)));
  if (!is_host_name(host) || !constraints) return true;
  const Certificate trial = certify_node(key, "trial", {host});
  // The first call reads the certificate's names, which the second takes as read.
  return X509_check_purpose(trial.get(), -1, 0) == 1 &&
         NAME_CONSTRAINTS_check(trial.get(), constraints.get()) == X509_V_OK;
}

Certificate Authority::certify_node(const Key& subject, const std::string& name,
                                    const std::vector<std::string>& addresses) const {
  std::string names = "DNS:localhost";
  for (const std::string& address : addresses)
    names += is_host_name(address) ? ",DNS:" + dns_name(address) : ",IP:" + address;
  return issue(this, subject, openssl::kNodeUnit, name,
               {{NID_ext_key_usage, "serverAuth,clientAuth"}, {NID_subject_alt_name, names}});
}

Certificate Authority::certify_operator(const Key& subject) const {
  return issue(this, subject, openssl::kOperatorUnit, "hopcache operator",
               {{NID_ext_key_usage, "clientAuth"}});
}

bool Authority::still_vouches(const Certificate& issued, const Key& subject,
                              const std::vector<std::string>& addresses) const {
  std::time_t next_year = std::time(nullptr) + kYear;
  const bool vouches =
      X509_verify(issued.get(), key.get()) == 1 && X509_check_private_key(issued.get(), subject.get()) == 1 &&
      X509_cmp_time(X509_get0_notAfter(issued.get()), &next_year) > 0 &&
      std::ranges::all_of(addresses,
                          [&](const std::string& address) { return is_certified(issued, address); });
  ERR_clear_error();
  return vouches;
}

std::string private_pem(const Key& key) {
  return written([&](BIO* out) {
    return PEM_write_bio_PrivateKey(out, key.get(), nullptr, nullptr, 0, nullptr, nullptr);
  });
}

std::string public_pem(const Key& key) {
  return written([&](BIO* out) { return PEM_write_bio_PUBKEY(out, key.get()); });
}

std::string pem(const Certificate& certificate) {
  return written([&](BIO* out) { return PEM_write_bio_X509(out, certificate.get()); });
}

std::string browser_bundle(const Key& key, const Certificate& certificate) {
  const Owned<PKCS12, PKCS12_free> bundle(
      PKCS12_create("", "hopcache operator", key.get(), certificate.get(), nullptr, 0, 0, 0, 0, 0));
  require(bundle != nullptr);
  return written([&](BIO* out) { return i2d_PKCS12_bio(out, bundle.get()); });
}

}  // namespace hc::credentials
