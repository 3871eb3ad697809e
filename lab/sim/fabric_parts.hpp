// What the files of the Fabric share.
#pragma once

#include <array>
#include <optional>

#include "lab/sim/fabric.hpp"
#include "overlay/mesh/emulated_link.hpp"
#include "overlay/mesh/link_window.hpp"
#include "overlay/mesh/node.hpp"

namespace hc::lab {

/// One end of a link. It has its own copy of all that sending needs, to spare the processor's cache.
class Fabric::Port final : public mesh::Link {
 public:
  void send(ee::Envelope&& envelope) override;
  void send_advert(const mesh::Advert& /*advert*/) override {}  // all nodes share one map
  ByteCount turn() const override;
  ByteCount window() const override;

  /// For a link that is not emulated: when a capsule that is sent now reaches the far end. `data` is null
  /// unless the capsule is a response.
  Time arrival_of(ee::Data* data);
  /// The far end has had everything up to a mark of the window.
  void on_echo(std::uint64_t mark);

  /// What a live node's Session does, for a link that loses packets or is paced.
  struct Emulation {
    mesh::EmulatedLink link;
    /// Only if the experiment is paced.
    std::optional<mesh::LinkWindow> window{};
    bool is_congested = false;
    /// The value of Fabric::restarts_ when the link was last used.
    std::uint64_t restarts = 0;
  };

  Fabric* fabric = nullptr;
  Port* far_end = nullptr;
  /// None until both ends are up.
  ee::FaceId far_face = ee::FaceId::none;
  NodeIndex far_node = 0;
  Duration delay{};
  double bandwidth_mbps = 0;
  /// When the bodies that are queued will have left.
  Time busy_until;
  ee::FaceId face = ee::FaceId::none;
  std::size_t link = 0;
  /// What was sent before the far end had a face.
  std::vector<ee::Envelope> early;
  std::unique_ptr<Emulation> emulation;

 private:
  void send_emulated(ee::Envelope&& envelope);
  void send_mark(mesh::LinkWindow& window);
};

/// A link. It is up while it is not cut and both its nodes are up.
struct Fabric::Wire {
  /// At Link::a and at Link::b.
  std::array<Port, 2> ends;
  bool cut = false;
  bool up = false;
};

/// A face that hands each capsule to a function.
struct LocalFace final : ee::Face {
  void send(ee::Envelope&& envelope) override { handler(std::move(envelope)); }
  ByteCount turn() const override { return ee::kWholeBody; }

  std::function<void(ee::Envelope&&)> handler;
  ee::FaceId face = ee::FaceId::none;
};

/// A node, with its faces and the counts that outlast the node's failures.
struct Fabric::Member {
  explicit Member(const Clock& clock) : counters(clock, nullptr, ee::Level::warning) {}

  LocalFace client;
  /// Empty while the node is down.
  std::optional<mesh::Node> node;
  ee::Counters counters;
  LocalFace server;
  /// The port by which the walker last left this node.
  Port* latest_port = nullptr;
  /// The measures of the node up to its latest failure.
  mesh::Measures earlier;
  /// What the experiment adds to the traffic that the node counts, which may be negative.
  double more_traffic = 0;
  Cooperation cooperation;
};

}  // namespace hc::lab
