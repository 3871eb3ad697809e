#pragma once

#include <functional>
#include <map>

#include "base/lifeline.hpp"
#include "overlay/mesh/node.hpp"

namespace hc::live {

/// Makes traced requests at a node, for `explain`. It leaves each once the head has come, and a node that is
/// storing the page goes on by itself. The node must outlive it.
class Tracer final : ee::Face {
 public:
  /// Gets the final Data without its body, or an Abort.
  using Done = std::function<void(ee::Capsule)>;

  explicit Tracer(mesh::Node& node) : node_(node), face_(node.attach(*this, ee::FaceKind::application)) {}
  Tracer(const Tracer&) = delete;
  Tracer& operator=(const Tracer&) = delete;
  ~Tracer() override { node_.detach(face_); }

  void ask(http::RequestPtr request, Done done);

 private:
  void send(ee::Envelope&& envelope) override;

  mesh::Node& node_;
  ee::FaceId face_;
  std::uint64_t last_transfer_ = 0;
  std::map<ee::TransferId, Done> waiting_;
  Lifeline lifeline_;
};

}  // namespace hc::live
