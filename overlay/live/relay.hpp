#pragma once

#include <map>

#include "overlay/live/admin_routes.hpp"

namespace hc::live {

/// Carries admin calls over a cluster's links, so that one replica's admin address reaches them all. The node
/// and the routes must outlive it.
class Relay {
 public:
  Relay(mesh::Node& node, AdminRoutes& routes);
  Relay(const Relay&) = delete;
  Relay& operator=(const Relay&) = delete;
  ~Relay() { node_.inquiries().on_call = nullptr; }

  /// Has the replica that the call names answer it, or else this one.
  io::Reply handle(const io::HttpHead& head, const std::string& body);

 private:
  struct Call {
    ee::NodeName replica;
    /// The link that it went by.
    ee::FaceId face;
    std::function<void(io::Reply)> answer;
  };

  void send(const ee::NodeName& to, std::uint64_t call, bool is_answer, std::string_view message);
  void on_piece(const ee::Inquiry& piece);
  void serve(const ee::NodeName& from, std::uint64_t call, std::string_view message);
  void forget_lost();

  mesh::Node& node_;
  AdminRoutes& routes_;
  std::uint64_t last_call_;
  std::map<std::uint64_t, Call> calls_;
  /// By link: the start of a message. Its pieces come one after the other.
  std::map<ee::FaceId, std::string> arriving_;
  Alarm check_due_;
  Lifeline lifeline_;
};

}  // namespace hc::live
