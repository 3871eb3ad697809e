#include "io/tls.hpp"

#include <fmt/core.h>
#include <openssl/err.h>
#include <openssl/ssl.h>
#include <openssl/x509v3.h>

#include "base/bytes.hpp"
#include "base/error.hpp"
#include "base/openssl.hpp"

namespace hopcache::io {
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

TlsPtr Tls::for_listener(const std::vector<Pair>& pairs) {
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
    SSL_CTX_set_tlsext_servername_callback(first->context_, choose_certificate);  // NOLINT(*-cstyle-cast)
    SSL_CTX_set_tlsext_servername_arg(first->context_, first.get());
  }
  return first;
}

int Tls::choose_certificate(ssl_st* ssl, int* /*alert*/, void* self) {
  const Tls& first = *static_cast<const Tls*>(self);
  const char* name = SSL_get_servername(ssl, TLSEXT_NAMETYPE_host_name);
  if (name == nullptr) return SSL_TLSEXT_ERR_NOACK;
  for (const unsigned flags :
       {unsigned{X509_CHECK_FLAG_NO_WILDCARDS}, unsigned{X509_CHECK_FLAG_NO_PARTIAL_WILDCARDS}}) {
    const auto fits = [&](const Tls& one) {
      return X509_check_host(SSL_CTX_get0_certificate(one.context_), name, 0, flags, nullptr) == 1;
    };
    if (fits(first)) return SSL_TLSEXT_ERR_OK;
    for (const TlsPtr& other : first.others_) {
      if (fits(*other))
        return SSL_set_SSL_CTX(ssl, other->context_) != nullptr ? SSL_TLSEXT_ERR_OK
                                                                : SSL_TLSEXT_ERR_ALERT_FATAL;
    }
  }
  return SSL_TLSEXT_ERR_NOACK;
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
