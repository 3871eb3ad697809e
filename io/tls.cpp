#include "io/tls.hpp"

#include <fmt/core.h>
#include <openssl/err.h>
#include <openssl/ssl.h>
#include <openssl/x509v3.h>

#include <algorithm>

#include "base/bytes.hpp"
#include "base/error.hpp"
#include "base/openssl.hpp"

namespace hc::io {
namespace {

using openssl::require;

/// In the form of RFC 7301.
constexpr std::string_view kProtocols = "\x02h2\x08http/1.1\x08http/1.0";
/// Several records for each call to the system.
constexpr std::size_t kLinkReadSize = 128 * kKiB;

int choose_protocol(SSL* /*ssl*/, const unsigned char** chosen, unsigned char* size,
                    const unsigned char* offered, unsigned offered_size, void* /*user*/) {
  unsigned char* common = nullptr;
  if (SSL_select_next_proto(&common, size, openssl::bytes(kProtocols.data()), kProtocols.size(), offered,
                            offered_size) != OPENSSL_NPN_NEGOTIATED) {
    return SSL_TLSEXT_ERR_ALERT_FATAL;
  }
  *chosen = common;
  return SSL_TLSEXT_ERR_OK;
}

int acknowledge_name(SSL* /*ssl*/, int* /*alert*/, void* /*user*/) { return SSL_TLSEXT_ERR_OK; }

/// In TLS 1.2 a cipher suite names the kind of key that signs the handshake.
bool shares_a_suite_for(SSL* ssl, const EVP_PKEY* key) {
  const bool is_rsa = EVP_PKEY_is_a(key, "RSA") == 1 || EVP_PKEY_is_a(key, "RSA-PSS") == 1;
  const STACK_OF(SSL_CIPHER)* offered = SSL_get_client_ciphers(ssl);
  const STACK_OF(SSL_CIPHER)* ours = SSL_get_ciphers(ssl);
  for (int i = 0; i < sk_SSL_CIPHER_num(ours); ++i) {
    const SSL_CIPHER* suite = sk_SSL_CIPHER_value(ours, i);
    if (SSL_CIPHER_get_auth_nid(suite) != (is_rsa ? NID_auth_rsa : NID_auth_ecdsa)) continue;
    for (int j = 0; j < sk_SSL_CIPHER_num(offered); ++j) {
      if (SSL_CIPHER_get_id(sk_SSL_CIPHER_value(offered, j)) == SSL_CIPHER_get_id(suite)) return true;
    }
  }
  return false;
}

/// Whether the client's hello allows the kind of key, and the curve, of the context's certificate.
bool client_accepts(SSL* ssl, SSL_CTX* context) {
  EVP_PKEY* key = SSL_CTX_get0_privatekey(context);
  const int passed = SSL_check_chain(ssl, SSL_CTX_get0_certificate(context), key, nullptr);
  if (SSL_version(ssl) >= TLS1_3_VERSION) return (passed & CERT_PKEY_EE_SIGNATURE) != 0;
  return (passed & CERT_PKEY_SIGN) != 0 && (passed & CERT_PKEY_EE_PARAM) != 0 && shares_a_suite_for(ssl, key);
}

Tls::Shown facts_of(const X509* certificate, const std::filesystem::path& file) {
  Tls::Shown shown{file, openssl::subject_part(certificate, NID_commonName), {}};
  const openssl::Owned<GENERAL_NAMES, GENERAL_NAMES_free> names(
      static_cast<GENERAL_NAMES*>(X509_get_ext_d2i(certificate, NID_subject_alt_name, nullptr, nullptr)));
  for (int i = sk_GENERAL_NAME_num(names.get()) - 1; i >= 0; --i) {
    int kind = 0;
    const auto* text = static_cast<const ASN1_STRING*>(
        GENERAL_NAME_get0_value(sk_GENERAL_NAME_value(names.get(), i), &kind));
    if (kind == GEN_DNS)
      shown.name.assign(reinterpret_cast<const char*>(ASN1_STRING_get0_data(text)),
                        static_cast<std::size_t>(ASN1_STRING_length(text)));
  }
  std::tm end{};
  if (ASN1_TIME_to_tm(X509_get0_notAfter(certificate), &end) == 1)
    shown.expires = std::chrono::sys_seconds(std::chrono::seconds(timegm(&end)));
  return shown;
}

}  // namespace

Tls::Tls() : context_(SSL_CTX_new(TLS_method())) {
  require(context_ != nullptr);
  SSL_CTX_set_min_proto_version(context_, TLS1_2_VERSION);
  SSL_CTX_set_options(context_, SSL_OP_NO_RENEGOTIATION);
  SSL_CTX_set_mode(context_, SSL_MODE_RELEASE_BUFFERS | SSL_MODE_NO_AUTO_CHAIN);
  SSL_CTX_set_read_ahead(context_, 1);
  SSL_CTX_set_session_cache_mode(context_, SSL_SESS_CACHE_OFF);
}

Tls::~Tls() { SSL_CTX_free(context_); }

void Tls::show(const std::filesystem::path& certificate, const std::filesystem::path& key) {
  const auto chain = openssl::read_certificates(certificate);
  const openssl::Key secret = openssl::read_private_key(key);
  if (X509_check_private_key(chain.front().get(), secret.get()) != 1) {
    ERR_clear_error();
    throw Error(fmt::format("{}: it is not the key of {}", key.string(), certificate.string()));
  }
  bool is_usable = SSL_CTX_use_certificate(context_, chain.front().get()) == 1 &&
                   SSL_CTX_use_PrivateKey(context_, secret.get()) == 1;
  for (std::size_t i = 1; is_usable && i < chain.size(); ++i)
    is_usable = SSL_CTX_add1_chain_cert(context_, chain[i].get()) == 1;
  if (!is_usable) throw Error(fmt::format("{}: {}", certificate.string(), openssl::take_error()));
}

void Tls::trust(const std::filesystem::path& authority) {
  for (const auto& certificate : openssl::read_certificates(authority))
    require(X509_STORE_add_cert(SSL_CTX_get_cert_store(context_), certificate.get()) == 1);
}

TlsPtr Tls::for_listener(const std::vector<CertificateAndKey>& pairs) {
  std::shared_ptr<Tls> first;
  for (const auto& [certificate, key] : pairs) {
    const std::shared_ptr<Tls> tls(new Tls);
    tls->show(certificate, key);
    require(SSL_CTX_set_cipher_list(tls->context_, "ECDHE+AESGCM:ECDHE+CHACHA20") == 1);
    SSL_CTX_set_alpn_select_cb(tls->context_, choose_protocol, nullptr);
    first ? first->others_.push_back(tls) : void(first = tls);
    first->shown_.push_back(facts_of(SSL_CTX_get0_certificate(tls->context_), certificate));
  }
  if (pairs.size() > 1) {
    SSL_CTX_set_cert_cb(first->context_, choose_certificate, first.get());
    SSL_CTX_set_tlsext_servername_callback(first->context_, acknowledge_name);  // NOLINT(*-cstyle-cast)
  }
  return first;
}

int Tls::choose_certificate(ssl_st* ssl, void* self) {
  const Tls& first = *static_cast<const Tls*>(self);
  // Without a certificate that the client accepts, the handshake fails with the first one that has its name.
  SSL_CTX* chosen = nullptr;
  const auto find_for = [&](const char* name, unsigned flags) {
    const auto suits = [&](SSL_CTX* one) {
      if (name != nullptr && X509_check_host(SSL_CTX_get0_certificate(one), name, 0, flags, nullptr) != 1)
        return false;
      const bool is_accepted = client_accepts(ssl, one);
      if (is_accepted || chosen == nullptr) chosen = one;
      return is_accepted;
    };
    return suits(first.context_) ||
           std::ranges::any_of(first.others_, [&](const TlsPtr& other) { return suits(other->context_); });
  };
  const char* asked = SSL_get_servername(ssl, TLSEXT_NAMETYPE_host_name);
  if (asked != nullptr && !find_for(asked, X509_CHECK_FLAG_NO_WILDCARDS))
    find_for(asked, X509_CHECK_FLAG_NO_PARTIAL_WILDCARDS);
  if (chosen == nullptr && !find_for(first.shown_.front().name.c_str(), X509_CHECK_FLAG_NO_WILDCARDS))
    find_for(nullptr, 0);
  return SSL_set_SSL_CTX(ssl, chosen) != nullptr ? 1 : 0;
}

TlsPtr Tls::for_servers(const std::filesystem::path& authority) {
  const std::shared_ptr<Tls> tls(new Tls);
  if (authority.empty()) {
    // A folder is read one authority at a time, as they are needed, where the bundle takes megabytes.
    X509_STORE* store = SSL_CTX_get_cert_store(tls->context_);
    require(SSL_CTX_set_default_verify_dir(tls->context_) == 1);
    const char* bundle = std::getenv(X509_get_default_cert_file_env());  // NOLINT(concurrency-mt-unsafe)
    if (bundle != nullptr && X509_STORE_load_file(store, bundle) != 1) ERR_clear_error();
  } else {
    tls->trust(authority);
    X509_VERIFY_PARAM_set_flags(SSL_CTX_get0_param(tls->context_), X509_V_FLAG_PARTIAL_CHAIN);
  }
  SSL_CTX_set_verify(tls->context_, SSL_VERIFY_PEER, nullptr);
  return tls;
}

TlsPtr Tls::for_testbed(const std::filesystem::path& authority, const std::filesystem::path& certificate,
                        const std::filesystem::path& key, Callers callers) {
  const std::shared_ptr<Tls> tls(new Tls);
  tls->trust(authority);
  tls->show(certificate, key);
  tls->require_certificates(callers);
  // This tells a browser which of its certificates to offer.
  require(SSL_CTX_add_client_CA(tls->context_, openssl::read_certificates(authority).front().get()) == 1);
  return tls;
}

TlsPtr Tls::for_cluster(const openssl::Pass& pass, Callers callers) {
  const std::shared_ptr<Tls> tls(new Tls);
  tls->is_for_cluster_ = true;
  SSL_CTX* context = tls->context_;
  require(SSL_CTX_use_certificate(context, pass.certificate.get()) == 1 &&
          SSL_CTX_use_PrivateKey(context, pass.key.get()) == 1);
  for (const openssl::Certificate& authority : pass.authorities) {
    require(X509_STORE_add_cert(SSL_CTX_get_cert_store(context), authority.get()) == 1 &&
            SSL_CTX_add_client_CA(context, authority.get()) == 1);
  }
  // The other side has the authority already.
  SSL_CTX_set_mode(context, SSL_MODE_NO_AUTO_CHAIN);
  tls->require_certificates(callers);
  return tls;
}

void Tls::require_certificates(Callers callers) {
  is_for_testbed_ = true;
  callers_ = callers;
  SSL_CTX_set_min_proto_version(context_, TLS1_3_VERSION);
  SSL_CTX_set_verify(context_, SSL_VERIFY_PEER | SSL_VERIFY_FAIL_IF_NO_PEER_CERT, nullptr);
  // Without resumption, every connection shows its certificate.
  SSL_CTX_set_num_tickets(context_, 0);
  if (callers == Callers::nodes_and_operator) SSL_CTX_set_default_read_buffer_len(context_, kLinkReadSize);
}

std::string Tls::own_node() const {
  const X509* own = SSL_CTX_get0_certificate(context_);
  const bool is_node =
      own != nullptr && openssl::subject_part(own, NID_organizationalUnitName) == openssl::kNodeUnit;
  return is_node ? openssl::subject_part(own, NID_commonName) : std::string();
}

}  // namespace hc::io
