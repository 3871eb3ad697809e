#pragma once

#include <optional>

#include "io/http_server.hpp"
#include "overlay/mesh/node.hpp"

namespace hopcache::live {

/// The admin routes for watching a node. Each call gives nothing for a route that is not its own.
class Observatory {
 public:
  Observatory(io::Loop& loop, mesh::Node& node);

  /// Those that anyone may have.
  std::optional<io::Reply> open_route(const io::HttpHead& head);
  std::optional<io::Reply> guarded_route(const io::HttpHead& head);
};

}  // namespace hopcache::live
