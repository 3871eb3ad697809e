#pragma once

#include "extensions/proxy/backends.hpp"
#include "extensions/proxy/upload.hpp"

namespace hc::proxy {

/// A request to a server, with what it takes to send it again on another connection.
struct ServerExchange {
  /// The most of a body that is kept once it is on its way to a server. A client sends no more than this
  /// until it is given credit, so a request that has reached no server can always go to another.
  static constexpr ByteCount kLargestReplay = ee::kInitialCredit;

  ee::TransferId id;
  http::RequestPtr request;
  bool has_body;
  std::string site;
  /// See Client::pin.
  std::uint64_t pin = 0;
  /// See ee::Request::resumes.
  bool resumes = false;
  /// The server that has been chosen for the request.
  BackendPtr backend{};
  /// The servers that have failed the request, and are not chosen for it again.
  std::vector<BackendPtr> tried{};
  Upload upload{};
  /// The length that the server is told: the client's, or that of a body which has been gathered.
  std::optional<ByteCount> length{};
  /// True once a server has answered the body's chunks with 411.
  bool needs_length = false;

  std::string_view group() const { return request->ruling ? request->ruling->servers : std::string_view(); }
  bool is_tunnel() const { return has_body && request->fields.has("Upgrade"); }
  bool is_chunked() const { return has_body && !length && !is_tunnel(); }
};

}  // namespace hc::proxy
