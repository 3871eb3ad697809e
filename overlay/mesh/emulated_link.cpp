#include "overlay/mesh/emulated_link.hpp"

#include <algorithm>
#include <cmath>

namespace hc::mesh {
namespace {

/// The bytes that TCP puts in one Ethernet frame.
constexpr double kPacketSize = 1448;
constexpr Duration kShortestRoundTrip = std::chrono::milliseconds(1);
/// Linux's least time-out, and about as many retransmissions as it makes before the pause stops doubling.
constexpr Duration kShortestTimeout = std::chrono::milliseconds(200);
constexpr int kMostTimeouts = 6;

}  // namespace

void EmulatedLink::change(const Duplex& link) {
  delay_ = link.out.delay;
  round_trip_ = std::max(link.in.delay + link.out.delay, kShortestRoundTrip);
  mbps_ = link.out.mbps;
  loss_ = link.out.loss;
  if (!is_lossy()) return;
  // Mathis et al., "The Macroscopic Behavior of the TCP Congestion Avoidance Algorithm".
  const double tcps = 8 * kPacketSize * std::sqrt(1.5 / loss_) / static_cast<double>(round_trip_.count());
  mbps_ = mbps_ == 0 ? tcps : std::min(mbps_, tcps);
}

bool EmulatedLink::loses_any(double packets) {
  return is_lossy() && std::ldexp(static_cast<double>(random_()), -64) >= std::pow(1 - loss_, packets);
}

// A loss is noticed within a round trip. Only a time-out shows that the second copy is lost too.
Duration EmulatedLink::repair(double packets) {
  if (!loses_any(packets)) return {};
  Duration pause = round_trip_;
  for (int timeouts = 0; timeouts < kMostTimeouts && loses_any(1); ++timeouts)
    pause += (round_trip_ + kShortestTimeout) * (1 << timeouts);
  return pause;
}

std::optional<Time> EmulatedLink::carry(Time now, ByteCount size, const ee::Capsule* capsule) {
  const auto bytes = static_cast<double>(size);
  free_from_ = std::max(free_from_, now) + Duration(mbps_ > 0 ? std::llround(8 * bytes / mbps_) : 0);
  const double packets = std::ceil(bytes / kPacketSize);
  const auto* custom = std::get_if<ee::Custom>(capsule);
  const bool is_datagram = custom != nullptr && !custom->type.empty();
  if (is_datagram && loses_any(packets)) return std::nullopt;
  // Heartbeats and adverts are spared, since a simulated link has none.
  const Duration pause = capsule == nullptr || is_datagram ? Duration(0) : repair(packets);
  return latest_arrival_ = std::max(latest_arrival_, free_from_ + delay_ + pause);
}

}  // namespace hc::mesh
