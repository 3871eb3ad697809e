#pragma once

#include <string>

#include "io/http_server.hpp"
#include "overlay/live/observatory.hpp"
#include "overlay/live/tracer.hpp"
#include "overlay/status/description.hpp"

namespace hc::live {

io::Reply text_reply(unsigned status, const std::string& message);

/// What a node does for the calls of its admin API, which docs/commands.md describes. Whoever hands it a call
/// has checked the caller. It runs on the node's thread, and the node must outlive it.
class AdminRoutes {
 public:
  /// What only the owner of the whole live node can do or tell.
  struct Controls {
    StatusSource status;
    std::function<status::Description()> description;
    /// Returns the settings that need a restart. Throws Error.
    std::function<std::vector<std::string>()> reload;
  };

  AdminRoutes(mesh::Node& node, Controls controls);

  io::Reply handle(const io::HttpHead& head, const std::string& body);

 private:
  io::Reply take_program(const io::HttpHead& head, const std::string& body, bool is_rules);
  io::Reply heuristic_in_force() const;
  io::Reply explain(ee::Request request);
  io::Reply serve_recorder(const std::string& body);
  void forget_silent_recorders();
  io::Reply take_purges(ee::Purges order);
  void when_swept(std::uint64_t purges, Time deadline, const std::function<void()>& action);

  mesh::Node& node_;
  Controls controls_;
  Observatory observatory_;
  Alarm recorders_due_;
  /// Made by the first call that needs it.
  std::optional<Tracer> tracer_;
  Lifeline lifeline_;
};

}  // namespace hc::live
