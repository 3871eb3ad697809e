#pragma once

#include <functional>
#include <list>
#include <string>

#include "io/http_parser.hpp"
#include "io/listener.hpp"

namespace hc::io {

/// A whole response, for the small server and client here.
struct Reply {
  unsigned status = 200;
  http::Fields fields;
  std::string body;
  /// If a handler sets this, it is called in place of sending the reply, and gives the real one when it
  /// likes.
  std::function<void(std::function<void(Reply)>)> later{};
};

/// A small HTTP server for requests and replies that fit in memory: the admin API, and embedded origins.
class HttpServer {
 public:
  using Handler = std::function<Reply(const HttpHead&, const std::string& body)>;
  /// Sees each head before its body is read, and may refuse it with a reply.
  using Gate = std::function<std::optional<Reply>(const HttpHead&)>;

  /// Throws Error if it cannot listen.
  HttpServer(Loop& loop, const Address& address, Handler handler, Gate gate = {});
  HttpServer(const HttpServer&) = delete;
  HttpServer& operator=(const HttpServer&) = delete;
  ~HttpServer();

  /// Speaks TLS from now on, and tells `on_refusal` of each caller with whom that fails.
  using OnRefusal = std::function<void(TlsPeer::Failure, const std::string& why)>;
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
