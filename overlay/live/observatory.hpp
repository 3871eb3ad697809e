#pragma once

#include <optional>

#include "io/http_server.hpp"
#include "overlay/live/overview.hpp"

namespace hc::live {

/// The admin routes for watching a node. Each call gives nothing for a route that is not its own.
class Observatory {
 public:
  explicit Observatory(mesh::Node& node);

  /// Those that anyone may have: the files of the live page.
  static std::optional<io::Reply> open_route(const io::HttpHead& head);
  /// GET /metrics and GET /overlay.
  std::optional<io::Reply> guarded_route(const io::HttpHead& head);

 private:
  mesh::Node& node_;
  Witness witness_;
  Survey survey_;
};

}  // namespace hc::live
