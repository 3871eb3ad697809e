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

/// One connection's TLS, on a socket that never blocks. It reads the socket itself. What it has to send
/// gathers in `sealed`, so that many records go in one write.
class TlsStream {
 public:
  enum class Status : std::uint8_t { more, blocked, ended, failed };
  struct Read {
    std::size_t size;
    /// What stopped it, after those bytes.
    Status status;
  };

  /// With a name it calls, and without one it answers.
  explicit TlsStream(Secured secured);
  TlsStream(const TlsStream&) = delete;
  TlsStream& operator=(const TlsStream&) = delete;
  ~TlsStream();

  void attach(int socket) { socket_ = socket; }
  /// Also carries the handshake on.
  Read read(std::span<char> into);
  bool is_established() const { return established_; }

  /// Encrypts from the front of `plain`, once it is established and `sealed` is empty. Returns the bytes that
  /// it took, and leaves it to the caller to consume them.
  std::size_t seal(const Outbox& plain);
  /// Seals the word that nothing more will come.
  void close();
  std::string_view sealed() const { return std::string_view(sealed_).substr(sent_); }
  void consume_sealed(std::size_t count);
  /// Gives back the memory of a burst.
  void rest();

  const TlsPeer& peer() const { return peer_; }
  /// Empty unless it has failed.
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
  /// How reading the socket ended: 0 at its end, or else errno.
  int socket_error_ = -1;
  bool established_ = false;
  std::string sealed_;
  std::size_t sent_ = 0;
  TlsPeer peer_;
  std::string problem_;
};

}  // namespace hc::io
