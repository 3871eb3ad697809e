// Clients whose requests are written in HTTP/1.1, and sent in either version.
#pragma once

#include <cstdlib>
#include <variant>

#include "tests/support/http2_peer.hpp"

namespace hc::test {

/// Whether those below use HTTP/2, as they do with HOPCACHE_HTTP2 in the environment.
inline bool speaks_http2 = std::getenv("HOPCACHE_HTTP2") != nullptr;  // NOLINT(concurrency-mt-unsafe)

/// One connection. Its methods are as Peer's.
class Client {
 public:
  /// `window` is for each stream of HTTP/2.
  explicit Client(const Address& to, std::uint32_t window = 6U << 20U);

  void send(std::string_view text);
  void reset();
  Message read_head();
  void read_body(Message& message);
  Message read();
  std::string read_bytes(std::size_t size);
  bool has_closed();

 private:
  std::variant<Peer, Http2Peer> peer_;
};

/// One request on a connection of its own.
Message get(const Address& at, const std::string& target, const std::string& lines = "",
            const std::string& method = "GET");

/// Clients that have each sent one request, on a connection of their own.
class Crowd {
 public:
  Crowd(const Address& at, int size, const std::string& request);
  /// Waits for all the answers, and counts those that are whole and have this body.
  int count(const std::string& body);

 private:
  std::list<Client> clients_;
};

}  // namespace hc::test
