#pragma once

#include <deque>

#include "extensions/proxy/server_pool.hpp"

namespace hc::proxy {

/// An origin node's face towards its servers, which shares the transfers out among a ServerPool on each loop.
/// It is for the node's thread, and may be destroyed only once the other loops have stopped.
class Servers final : public ee::Face {
 public:
  /// If `loops` is empty, there is one pool, on the node's loop.
  Servers(const ProxySetup& setup, std::deque<io::Loop>& loops);
  Servers(const Servers&) = delete;
  Servers& operator=(const Servers&) = delete;
  ~Servers() override { setup_.node.detach(face_); }

  void send(ee::Envelope&& envelope) override;
  /// Follows a change of the setup.
  void reconfigure();
  std::vector<ee::ServerHealth> health() const { return backends_.health(); }

 private:
  const ProxySetup& setup_;
  ee::FaceId face_;
  Backends backends_{setup_};
  /// The bytes of request bodies that the pools have gathered.
  std::atomic<ByteCount> gathered_ = 0;
  std::deque<Mailbox> to_node_;
  std::deque<ServerPool> pools_;
  /// True once any request has come from a pinned client. All those go to the first pool.
  bool has_pinned_ = false;
};

}  // namespace hc::proxy
