#pragma once

#include <random>

#include "ee/capsule.hpp"
#include "overlay/mesh/conditions.hpp"

namespace hc::mesh {

/// Says when each frame would come out of one direction of a link. Live nodes and the simulator both use it.
///
/// The link is one TCP connection, so frames stay in order, a lost packet holds up all that follow until it
/// has been sent again, and loss bounds the rate. A capsule of a program's own type stands for a datagram,
/// and is lost with any of its packets.
class EmulatedLink {
 public:
  /// The frames go the way of `link.out`.
  explicit EmulatedLink(const Duplex& link = {}, std::uint64_t seed = 1) : random_(seed) { change(link); }

  /// The frames that are under way keep their times.
  void change(const Duplex& link);
  /// Whether a frame takes no time.
  bool is_ideal() const { return delay_ == Duration(0) && mbps_ == 0; }
  bool is_lossy() const { return loss_ > 0; }
  /// In Mbit/s: the bandwidth, or less if the loss allows no more. 0 for no limit.
  double mbps() const { return mbps_; }

  /// When a frame of this size that is sent now has arrived whole. Nothing if it is lost. `capsule` is null
  /// for any other frame.
  std::optional<Time> carry(Time now, ByteCount size, const ee::Capsule* capsule);
  /// Empties the link, for an experiment whose time goes back.
  void empty() { free_from_ = latest_arrival_ = Time::min(); }

 private:
  bool loses_any(double packets);
  Duration repair(double packets);

  Duration delay_{};
  Duration round_trip_{};
  double mbps_ = 0;
  double loss_ = 0;
  Time free_from_ = Time::min();
  Time latest_arrival_ = Time::min();
  /// It takes eight bytes, which matters where there are a million links.
  std::linear_congruential_engine<std::uint64_t, 6364136223846793005U, 1442695040888963407U, 0> random_;
};

}  // namespace hc::mesh
