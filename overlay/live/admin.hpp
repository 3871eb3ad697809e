#pragma once

#include <string>

#include "io/http_server.hpp"
#include "overlay/live/identity.hpp"
#include "overlay/live/observatory.hpp"
#include "overlay/mesh/node.hpp"

namespace hc::live {

/// A node's admin API, which docs/commands.md describes. It serves on the node's thread, from when it is made
/// until it is destroyed. The loop and the node must outlive it.
class Admin {
 public:
  /// What only the owner of the whole live node can do or tell.
  struct Controls {
    StatusSource status;
    /// Returns the settings that need a restart. Throws Error.
    std::function<std::vector<std::string>()> reload;
    std::function<bool()> is_draining;
  };

  /// Throws Error if the address cannot be listened on.
  Admin(io::Loop& loop, mesh::Node& node, const Identity& identity, const Address& listen, Controls controls);

 private:
  std::optional<io::Reply> check_authorization(const io::HttpHead& head) const;
  std::optional<io::Reply> health(const io::HttpHead& head) const;
  io::Reply take_program(const io::HttpHead& head, const std::string& body, bool is_rules);
  io::Reply heuristic_in_force() const;
  io::Reply serve_recorder(const std::string& body);
  void forget_silent_recorders();
  io::Reply take_purges(ee::Purges order);
  void when_swept(std::uint64_t purges, Time deadline, const std::function<void()>& action);
  io::Reply handle(const io::HttpHead& head, const std::string& body);

  mesh::Node& node_;
  Controls controls_;
  /// Empty with credentials, where TLS has checked the caller.
  std::string token_;
  Observatory observatory_;
  Alarm recorders_due_;
  io::HttpServer server_;
  Lifeline lifeline_;
};

}  // namespace hc::live
