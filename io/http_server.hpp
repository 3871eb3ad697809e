#pragma once

#include <functional>
#include <list>
#include <string>

#include "io/http_parser.hpp"
#include "io/listener.hpp"

namespace hc::io {

/// A whole response, as HttpServer sends it and HttpCall receives it.
struct Reply {
  unsigned status = 200;
  http::Fields fields;
  std::string body;
  /// For a handler that cannot answer yet. The server ignores the other members, and calls this with a
  /// function that sends the real reply.
  std::function<void(std::function<void(Reply)>)> later{};
};

/// A small HTTP/1 server for requests and replies that fit in memory: the admin API, and embedded origins. It
/// runs on one loop, and owns its connections.
class HttpServer {
 public:
  using Handler = std::function<Reply(const HttpHead&, const std::string& body)>;
  /// Sees each head before its body is read, and may refuse the request by giving a reply.
  using Gate = std::function<std::optional<Reply>(const HttpHead&)>;

  /// Throws Error if the address cannot be listened on.
  HttpServer(Loop& loop, const Address& address, Handler handler, Gate gate = {});
  HttpServer(const HttpServer&) = delete;
  HttpServer& operator=(const HttpServer&) = delete;
  ~HttpServer();

  using OnRefusal = std::function<void(TlsPeer::Failure, const std::string& why)>;
  /// Makes further connections speak TLS. `on_refusal` is told of each with which TLS fails.
  void secure(TlsPtr tls, OnRefusal on_refusal);

  const Address& address() const { return listener_.address(); }

 private:
  class Connection;
  void close_idle();

  Loop& loop_;
  Handler handler_;
  Gate gate_;
  TlsPtr tls_;
  OnRefusal on_refusal_;
  std::list<Connection> connections_;
  Alarm sweep_;
  Listener listener_;
};

}  // namespace hc::io
