#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "base/bytes.hpp"
#include "base/time.hpp"
#include "capsules/shipped.hpp"
#include "lab/reading.hpp"
#include "overlay/mesh/conditions.hpp"

namespace hc::lab {

/// A node's place in Network::nodes.
using NodeIndex = std::uint32_t;

inline constexpr std::size_t kMostNodes = 1'000'000;
inline constexpr std::size_t kMostLinks = 5'000'000;
/// The capacity of a cache without a limit.
inline constexpr ByteCount kUnlimited = ByteCount{1} << 60U;

/// The nodes and links of an experiment. Links go both ways, and no two join the same nodes.
struct Network {
  struct Position {
    double latitude = 0;
    double longitude = 0;
  };

  struct Node {
    /// Unique, not empty, and valid UTF-8.
    std::string name;
    std::optional<Position> position;
    /// The roles and the cache size that a generator or the file gives the node, if any.
    bool is_origin = false;
    bool is_client = false;
    std::optional<ByteCount> cache;
    /// From a testbed file, for the setting `live`.
    ByteCount disk = 0;
    capsules::EvictionSetup eviction{};
    std::vector<std::string> sites{};
  };

  struct Link {
    NodeIndex a = 0;
    NodeIndex b = 0;
    Duration delay{};
    double cost = 1;
    /// 0 for no limit.
    double bandwidth_mbps = 0;
    double loss = 0;
    /// From `b` to `a`, if the delay, the bandwidth and the loss above hold only for the other direction.
    std::optional<mesh::Conditions> back{};

    /// As `a` sees them.
    mesh::Duplex conditions() const {
      const mesh::Conditions there{delay, bandwidth_mbps, loss};
      return {back.value_or(there), there};
    }
    void set_conditions(const mesh::Duplex& both) {
      delay = both.out.delay;
      bandwidth_mbps = both.out.mbps;
      loss = both.out.loss;
      back = both.in == both.out ? std::nullopt : std::optional(both.in);
    }
    Duration mean_delay() const { return conditions().mean_delay(); }
    /// Whether it has a bandwidth or a loss, in either direction.
    bool is_narrow() const {
      const auto [in, out] = conditions();
      return in.mbps + out.mbps + in.loss + out.loss > 0;
    }
  };

  /// What routes minimise.
  enum class Metric : std::uint8_t { cost, delay, links };

  std::vector<Node> nodes;
  std::vector<Link> links;
  Metric metric = Metric::links;
  /// The nodes are a cluster's replicas: each has clients, a cache, a link to every other, and the one site.
  bool is_cluster = false;
  /// What the reader had to assume or leave out, a sentence each, for the user to see.
  std::vector<std::string> notes;
  Reading reading;
};

}  // namespace hc::lab
