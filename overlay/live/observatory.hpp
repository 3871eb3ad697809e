#pragma once

#include <optional>

#include "io/http_server.hpp"
#include "overlay/live/overview.hpp"

namespace hc::live {

/// The admin routes for watching a node. Each method returns nothing for a route that it does not serve. The
/// node must outlive the Observatory.
class Observatory {
 public:
  Observatory(mesh::Node& node, StatusSource status);

  /// The routes that need no authorisation: the files of the live page.
  static std::optional<io::Reply> open_route(const io::HttpHead& head);
  /// GET /metrics and GET /overlay.
  std::optional<io::Reply> guarded_route(const io::HttpHead& head);

 private:
  StatusSource status_;
  Witness witness_;
  Overview overview_;
};

}  // namespace hc::live
