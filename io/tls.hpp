// TLS, as those who make connections and listeners see it. Channel does the rest.
#pragma once

#include <chrono>
#include <cstdint>
#include <filesystem>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

struct ssl_ctx_st;
struct ssl_st;

namespace hc::openssl {
struct Pass;
}

namespace hc::io {

class Tls;
using TlsPtr = std::shared_ptr<const Tls>;

/// The certificates that one side of a connection shows and trusts. It is immutable, and any thread may use
/// it. The factories read their PEM files at once, and throw Error, naming the file that is wrong.
class Tls {
 public:
  /// Who may connect to a member of a testbed.
  enum class Callers : std::uint8_t { nodes_and_operator, operator_only };

  /// The file of a certificate with its chain, and the file of its key.
  using CertificateAndKey = std::pair<std::filesystem::path, std::filesystem::path>;
  /// One of a listener's certificates.
  struct Shown {
    std::filesystem::path file;
    /// The certificate's first DNS name, or else its common name.
    std::string name;
    std::chrono::sys_seconds expires;
  };

  /// For an HTTPS listener, with TLS 1.2 or 1.3. Of the certificates whose keys a client accepts, the client
  /// gets the first that has the name it asks for, or else the first whose wildcard fits. If no certificate
  /// is for that name, the client is taken to have asked for the name of the first certificate.
  static TlsPtr for_listener(const std::vector<CertificateAndKey>& pairs);
  /// For calling HTTPS servers, which `authority` must vouch for or, without one, the system's authorities.
  static TlsPtr for_servers(const std::filesystem::path& authority = {});
  /// For either end of a link, a shim or an admin call: TLS 1.3, and both show a certificate of `authority`.
  static TlsPtr for_testbed(const std::filesystem::path& authority, const std::filesystem::path& certificate,
                            const std::filesystem::path& key, Callers callers = Callers::nodes_and_operator);
  /// The same within a cluster. Whoever has the secret can have any name, so a caller expects none.
  static TlsPtr for_cluster(const openssl::Pass& pass, Callers callers = Callers::nodes_and_operator);

  Tls(const Tls&) = delete;
  Tls& operator=(const Tls&) = delete;
  ~Tls();

  /// For a testbed: the node that this side's certificate names. Empty for the operator's certificate.
  std::string own_node() const;
  /// A listener's certificates, in the order given. Empty for the other kinds.
  const std::vector<Shown>& shown() const { return shown_; }

 private:
  friend class TlsStream;
  Tls();
  void show(const std::filesystem::path& certificate, const std::filesystem::path& key);
  static int choose_certificate(ssl_st* ssl, void* self);
  void require_certificates(Callers callers);
  void trust(const std::filesystem::path& authority);

  ssl_ctx_st* context_;
  /// For a listener: a context for each certificate but the first.
  std::vector<TlsPtr> others_;
  std::vector<Shown> shown_;
  bool is_for_testbed_ = false;
  bool is_for_cluster_ = false;
  Callers callers_ = Callers::nodes_and_operator;
};

/// How to secure a connection that this side dials. If `tls` is null, the connection is plain.
struct Secured {
  TlsPtr tls;
  /// What the other side must prove itself to be: a host name, an IP address, or a node of the testbed. If
  /// empty, the host that is dialled.
  std::string name;
};

/// What TLS has found out about the other side of a connection.
struct TlsPeer {
  enum class Failure : std::uint8_t { none, its_certificate, our_certificate, other_secret, other };

  /// The node that a testbed's certificate names. Empty for the operator, and before the handshake.
  std::string node;
  Failure failure = Failure::none;
  /// True if the client of an HTTPS listener has agreed to HTTP/2, by ALPN.
  bool has_chosen_http2 = false;
};

}  // namespace hc::io
