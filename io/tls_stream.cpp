#include "io/tls_stream.hpp"

#include <fmt/core.h>
#include <openssl/err.h>
#include <openssl/ssl.h>
#include <openssl/x509v3.h>
#include <sys/socket.h>

#include <array>
#include <system_error>
#include <utility>

#include "base/openssl.hpp"

namespace hc::io {
namespace {

using Failure = TlsPeer::Failure;

constexpr std::size_t kRecord = SSL3_RT_MAX_PLAIN_LENGTH;
constexpr std::size_t kOneWrite = 8 * kRecord;
constexpr std::size_t kRecordOverhead = 64;
constexpr std::size_t kMostPieces = 64;
/// Only a peer that asks for answers and reads none can make more than this wait.
constexpr std::size_t kMostSealed = 4 * kOneWrite;

bool is_about_our_certificate(int reason) {
  switch (reason - SSL_AD_REASON_OFFSET) {
    case SSL_AD_BAD_CERTIFICATE:
    case SSL_AD_UNSUPPORTED_CERTIFICATE:
    case SSL_AD_CERTIFICATE_EXPIRED:
    case SSL_AD_CERTIFICATE_UNKNOWN:
    case SSL_AD_CERTIFICATE_REQUIRED:
    case SSL_AD_UNKNOWN_CA:
    case SSL_AD_DECRYPT_ERROR:
      return true;
    default:
      return false;
  }
}

}  // namespace

const BIO_METHOD* TlsStream::socket_method() {
  static const BIO_METHOD* const method = [] {
    BIO_METHOD* made = BIO_meth_new(BIO_get_new_index() | BIO_TYPE_SOURCE_SINK, "hopcache");
    BIO_meth_set_read(made, [](BIO* bio, char* into, int size) {
      auto& self = *static_cast<TlsStream*>(BIO_get_data(bio));
      BIO_clear_retry_flags(bio);
      const ssize_t got = ::recv(self.socket_, into, static_cast<std::size_t>(size), MSG_DONTWAIT);
      if (got < 0 && (errno == EAGAIN || errno == EINTR)) {
        BIO_set_retry_read(bio);
      } else if (got <= 0) {
        self.socket_error_ = got == 0 ? 0 : errno;
      }
      return static_cast<int>(got);
    });
    BIO_meth_set_write(made, [](BIO* bio, const char* from, int size) {
      std::string& sealed = static_cast<TlsStream*>(BIO_get_data(bio))->sealed_;
      if (sealed.size() > kMostSealed) return -1;
      sealed.append(from, static_cast<std::size_t>(size));
      return size;
    });
    BIO_meth_set_ctrl(made,
                      [](BIO*, int command, long, void*) { return command == BIO_CTRL_FLUSH ? 1L : 0L; });
    return made;
  }();
  return method;
}

TlsStream::TlsStream(Secured secured) : secured_(std::move(secured)), ssl_(SSL_new(secured_.tls->context_)) {
  BIO* bio = ssl_ != nullptr ? BIO_new(socket_method()) : nullptr;
  if (bio == nullptr) {
    fail(Failure::other, "TLS cannot start: " + openssl::take_error());
    return;
  }
  BIO_set_data(bio, this);
  BIO_set_init(bio, 1);
  SSL_set_bio(ssl_, bio, bio);
  SSL_set_app_data(ssl_, this);
  secured_.name.empty() ? SSL_set_accept_state(ssl_) : SSL_set_connect_state(ssl_);
  if (secured_.tls->is_for_testbed_) {
    SSL_set_verify(ssl_, SSL_get_verify_mode(ssl_), check_member);
  } else if (!secured_.name.empty() && !expect_name()) {
    fail(Failure::other, fmt::format("TLS cannot ask for the name '{}'", secured_.name));
  }
}

TlsStream::~TlsStream() { SSL_free(ssl_); }

bool TlsStream::expect_name() {
  std::string& name = secured_.name;
  // An address is checked against the certificate, but never sent as a name (RFC 6066, section 3).
  if (X509_VERIFY_PARAM_set1_ip_asc(SSL_get0_param(ssl_), name.c_str()) == 1) return true;
  if (name.size() > 1 && name.ends_with('.')) name.pop_back();
  SSL_set_hostflags(ssl_, X509_CHECK_FLAG_NO_PARTIAL_WILDCARDS);
  return SSL_set1_host(ssl_, name.c_str()) == 1 && SSL_set_tlsext_host_name(ssl_, name.c_str()) == 1;
}

int TlsStream::check_member(int is_vouched_for, X509_STORE_CTX* chain) {
  if (is_vouched_for == 0 || X509_STORE_CTX_get_error_depth(chain) != 0) return is_vouched_for;
  const auto* ssl =
      static_cast<SSL*>(X509_STORE_CTX_get_ex_data(chain, SSL_get_ex_data_X509_STORE_CTX_idx()));
  auto& self = *static_cast<TlsStream*>(SSL_get_app_data(ssl));
  const X509* certificate = X509_STORE_CTX_get_current_cert(chain);
  const std::string unit = openssl::subject_part(certificate, NID_organizationalUnitName);
  const std::string node =
      unit == openssl::kNodeUnit ? openssl::subject_part(certificate, NID_commonName) : "";
  const std::string& wanted = self.secured_.name;
  if (node.empty() && unit != openssl::kOperatorUnit) {
    self.problem_ = "its certificate is neither a node's nor the operator's";
  } else if (!wanted.empty() && node != wanted && !self.secured_.tls->is_for_cluster_) {
    self.problem_ = fmt::format("its certificate is for '{}', not for '{}'", node, wanted);
  } else if (!node.empty() && self.secured_.tls->callers_ == Tls::Callers::operator_only) {
    self.problem_ = fmt::format("its certificate is for node '{}', not for the operator", node);
  } else {
    self.peer_.node = node;
    return 1;
  }
  X509_STORE_CTX_set_error(chain, X509_V_ERR_CERT_REJECTED);
  return 0;
}

TlsStream::Read TlsStream::read(std::span<char> into) {
  if (!problem_.empty()) return {0, Status::failed};
  ERR_clear_error();
  if (!established_) {
    if (const int result = SSL_do_handshake(ssl_); result != 1) return {0, explain(result)};
    established_ = true;
    const unsigned char* protocol = nullptr;
    unsigned size = 0;
    SSL_get0_alpn_selected(ssl_, &protocol, &size);
    peer_.has_chosen_http2 = std::string_view(reinterpret_cast<const char*>(protocol), size) == "h2";
  }
  std::size_t total = 0;
  while (total < into.size()) {
    std::size_t size = 0;
    const int result = SSL_read_ex(ssl_, into.data() + total, into.size() - total, &size);
    if (result != 1) return {total, explain(result)};
    total += size;
  }
  return {total, Status::more};
}

TlsStream::Status TlsStream::explain(int result) {
  const int kind = SSL_get_error(ssl_, result);
  if (kind == SSL_ERROR_WANT_READ) return Status::blocked;
  if (kind == SSL_ERROR_ZERO_RETURN) return Status::ended;
  if (!problem_.empty()) return fail(Failure::its_certificate, problem_);
  const long verdict = SSL_get_verify_result(ssl_);
  const int reason = ERR_GET_REASON(ERR_peek_error());
  if (secured_.tls->is_for_cluster_ &&
      (verdict == X509_V_ERR_UNABLE_TO_GET_ISSUER_CERT_LOCALLY || reason == SSL_R_TLSV1_ALERT_UNKNOWN_CA))
    return fail(Failure::other_secret, "it has another cluster secret");
  if (verdict != X509_V_OK) {
    return fail(Failure::its_certificate,
                fmt::format("its certificate is refused: {}", X509_verify_cert_error_string(verdict)));
  }
  if (socket_error_ > 0) return fail(Failure::none, std::generic_category().message(socket_error_));
  if (socket_error_ == 0) {
    if (!established_) return fail(Failure::none, "it closed the connection during the TLS handshake");
    // Requests and frames show where they end. A server's response may not (RFC 9112, section 9.8).
    if (secured_.name.empty() || secured_.tls->is_for_testbed_) return Status::ended;
    return fail(Failure::none, "it closed the connection without ending TLS");
  }
  if (reason == SSL_R_PEER_DID_NOT_RETURN_A_CERTIFICATE)
    return fail(Failure::its_certificate, "it showed no certificate");
  const bool is_plain = reason == SSL_R_WRONG_VERSION_NUMBER || reason == SSL_R_HTTP_REQUEST;
  if (is_plain && secured_.tls->is_for_cluster_)
    return fail(Failure::other, "it does not speak TLS, as a cluster's replicas and its operator do");
  if (is_plain)
    return fail(Failure::other, secured_.tls->is_for_testbed_
                                    ? "it does not speak TLS; was it started without credentials?"
                                    : "it does not speak TLS");
  if (is_about_our_certificate(reason))
    return fail(Failure::our_certificate, "it refused our certificate: " + openssl::take_error());
  return fail(Failure::other, "TLS failed: " + openssl::take_error());
}

TlsStream::Status TlsStream::fail(Failure failure, std::string problem) {
  ERR_clear_error();
  peer_.failure = failure;
  problem_ = std::move(problem);
  return Status::failed;
}

bool TlsStream::seal_records(std::string_view plain) {
  std::size_t size = 0;
  if (plain.empty() || SSL_write_ex(ssl_, plain.data(), plain.size(), &size) == 1) return true;
  fail(Failure::other, "TLS failed: " + openssl::take_error());
  return false;
}

std::size_t TlsStream::seal(const Outbox& plain) {
  if (!established_ || !problem_.empty() || !sealed_.empty() || plain.empty()) return 0;
  const std::size_t most = std::min(plain.size(), kOneWrite);
  sealed_.reserve(most + (most / kRecord + 1) * kRecordOverhead);
  // Only what does not fill a record by itself is copied, to share one with its neighbours.
  std::array<char, kRecord> record;  // NOLINT(*-member-init)
  std::size_t gathered = 0;
  std::size_t taken = 0;
  std::array<std::string_view, kMostPieces> storage;
  for (std::string_view piece : plain.front(storage)) {
    piece = piece.substr(0, most - taken);
    taken += piece.size();
    while (!piece.empty()) {
      const bool is_direct = gathered == 0 && piece.size() >= kRecord;
      const std::string_view part =
          piece.substr(0, is_direct ? piece.size() / kRecord * kRecord : kRecord - gathered);
      piece.remove_prefix(part.size());
      if (!is_direct) gathered += part.copy(record.data() + gathered, part.size());
      if (is_direct && !seal_records(part)) return 0;
      if (gathered == kRecord && !seal_records({record.data(), std::exchange(gathered, 0)})) return 0;
    }
  }
  return seal_records({record.data(), gathered}) ? taken : 0;
}

void TlsStream::close() {
  if (!established_ || !problem_.empty() || (SSL_get_shutdown(ssl_) & SSL_SENT_SHUTDOWN) != 0) return;
  if (SSL_shutdown(ssl_) < 0) ERR_clear_error();
}

void TlsStream::consume_sealed(std::size_t count) {
  sent_ += count;
  if (sent_ < sealed_.size()) return;
  sealed_.clear();
  sent_ = 0;
}

void TlsStream::rest() {
  if (sealed_.empty()) std::string().swap(sealed_);
}

}  // namespace hc::io
