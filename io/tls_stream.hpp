// For Channel only.
#pragma once

#include <span>
#include <string>

#include "base/outbox.hpp"
#include "io/tls.hpp"

struct ssl_st;
struct bio_method_st;
struct x509_store_ctx_st;

namespace hc::io {

/// One connection's TLS, on a socket that never blocks. The stream reads the socket itself, but never writes
/// to it: encrypted bytes gather in `sealed`, so that the Channel sends many records in one write.
class TlsStream {
 public:
  enum class Status : std::uint8_t { more, blocked, ended, failed };
  struct Read {
    std::size_t size;
    /// What stopped the read, after `size` bytes.
    Status status;
  };

  /// With `secured.name` the stream is the client of the handshake, and without it the server.
  explicit TlsStream(Secured secured);
  TlsStream(const TlsStream&) = delete;
  TlsStream& operator=(const TlsStream&) = delete;
  ~TlsStream();

  void attach(int socket) { socket_ = socket; }
  /// Carries the handshake on, and then decrypts into `into`.
  Read read(std::span<char> into);
  bool is_established() const { return established_; }

  /// Encrypts from the front of `plain`, but only after the handshake and while `sealed` is empty. Returns
  /// the number of bytes taken, which the caller must consume.
  std::size_t seal(const Outbox& plain);
  /// Adds TLS's close_notify to `sealed`.
  void close();
  std::string_view sealed() const { return std::string_view(sealed_).substr(sent_); }
  void consume_sealed(std::size_t count);
  /// Frees the memory of `sealed`, if that is empty.
  void rest();

  const TlsPeer& peer() const { return peer_; }
  /// Empty unless the stream has failed.
  const std::string& problem() const { return problem_; }

 private:
  static const bio_method_st* socket_method();
  static int check_member(int is_vouched_for, x509_store_ctx_st* chain);
  bool expect_name();
  Status explain(int result);
  Status fail(TlsPeer::Failure failure, std::string problem);
  bool seal_records(std::string_view plain);

  Secured secured_;
  ssl_st* ssl_;
  int socket_ = -1;
  /// How reading the socket ended: 0 at the end of input, or else errno. It is -1 until then.
  int socket_error_ = -1;
  bool established_ = false;
  std::string sealed_;
  std::size_t sent_ = 0;
  TlsPeer peer_;
  std::string problem_;
};

}  // namespace hc::io
