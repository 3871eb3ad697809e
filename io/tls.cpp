#include "io/tls.hpp"

#include <fmt/core.h>
#include <openssl/err.h>
#include <openssl/ssl.h>

#include "base/bytes.hpp"
#include "base/error.hpp"
#include "base/openssl.hpp"

namespace hopcache::io {
namespace {

using openssl::require;

/// In the form of RFC 7301.
constexpr std::string_view kProtocols = "\x08http/1.1\x08http/1.0";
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

TlsPtr Tls::for_listener(const std::filesystem::path& certificate, const std::filesystem::path& key) {
  const std::shared_ptr<Tls> tls(new Tls);
  tls->show(certificate, key);
  require(SSL_CTX_set_cipher_list(tls->context_, "ECDHE+AESGCM:ECDHE+CHACHA20") == 1);
  SSL_CTX_set_alpn_select_cb(tls->context_, choose_protocol, nullptr);
  return tls;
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
  tls->is_for_testbed_ = true;
  tls->callers_ = callers;
  tls->trust(authority);
  tls->show(certificate, key);
  SSL_CTX* context = tls->context_;
  SSL_CTX_set_min_proto_version(context, TLS1_3_VERSION);
  SSL_CTX_set_verify(context, SSL_VERIFY_PEER | SSL_VERIFY_FAIL_IF_NO_PEER_CERT, nullptr);
  // Without resumption, every connection shows its certificate.
  SSL_CTX_set_num_tickets(context, 0);
  if (callers == Callers::nodes_and_operator) SSL_CTX_set_default_read_buffer_len(context, kLinkReadSize);
  // This tells a browser which of its certificates to offer.
  require(SSL_CTX_add_client_CA(context, openssl::read_certificates(authority).front().get()) == 1);
  return tls;
}

std::string Tls::own_node() const {
  const X509* own = SSL_CTX_get0_certificate(context_);
  const bool is_node =
      own != nullptr && openssl::subject_part(own, NID_organizationalUnitName) == openssl::kNodeUnit;
  return is_node ? openssl::subject_part(own, NID_commonName) : std::string();
}

}  // namespace hopcache::io
