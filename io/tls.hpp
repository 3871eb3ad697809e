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

namespace hc::io {

class Tls;
using TlsPtr = std::shared_ptr<const Tls>;

/// What one side of a connection shows and trusts. Any thread may use it. The files are PEM and are read at
/// once; the factories throw Error, naming the one that is wrong.
class Tls {
 public:
  /// Whose certificates a member of a testbed takes from those who call it.
  enum class Callers : std::uint8_t { nodes_and_operator, operator_only };

  /// A certificate with its chain, and its key.
  using CertificateAndKey = std::pair<std::filesystem::path, std::filesystem::path>;
  struct Shown {
    std::filesystem::path file;
    /// The first that it is for.
    std::string name;
    std::chrono::sys_seconds expires;
  };

  /// For an HTTPS listener. TLS 1.2 or 1.3. Of the certificates whose keys a client accepts, it gets the
  /// first that has its name, else the first whose wildcard fits. If none is for its name, it is taken to
  /// have asked for the name of the first certificate.
  static TlsPtr for_listener(const std::vector<CertificateAndKey>& pairs);
  /// For calling HTTPS servers, which `authority` must vouch for or, without one, the system's authorities.
  static TlsPtr for_servers(const std::filesystem::path& authority = {});
  /// For either end of a link, a shim or an admin call: TLS 1.3, and both show a certificate of `authority`.
  static TlsPtr for_testbed(const std::filesystem::path& authority, const std::filesystem::path& certificate,
                            const std::filesystem::path& key, Callers callers = Callers::nodes_and_operator);

  Tls(const Tls&) = delete;
  Tls& operator=(const Tls&) = delete;
  ~Tls();

  /// For a testbed: the node that its own certificate names, or nothing if that is the operator's.
  std::string own_node() const;
  /// For a listener.
  const std::vector<Shown>& shown() const { return shown_; }

 private:
  friend class TlsStream;
  Tls();
  void show(const std::filesystem::path& certificate, const std::filesystem::path& key);
  static int choose_certificate(ssl_st* ssl, void* self);
  void trust(const std::filesystem::path& authority);

  ssl_ctx_st* context_;
  /// For a listener: one for each certificate but the first.
  std::vector<TlsPtr> others_;
  std::vector<Shown> shown_;
  bool is_for_testbed_ = false;
  Callers callers_ = Callers::nodes_and_operator;
};

/// How to secure a connection that this side makes. Without `tls` it is plain.
struct Secured {
  TlsPtr tls;
  /// What the other side must prove itself to be: a host name, an IP address, or a node of the testbed.
  /// If it is empty, the host that is called.
  std::string name;
};

/// What TLS has found out about the other side of a connection.
struct TlsPeer {
  enum class Failure : std::uint8_t { none, its_certificate, our_certificate, other };

  /// Once a member of the testbed has shown its certificate: the node, or nothing for the operator.
  std::string node;
  Failure failure = Failure::none;
  /// The client of an HTTPS listener has agreed to HTTP/2, by ALPN.
  bool has_chosen_http2 = false;
};

}  // namespace hc::io
