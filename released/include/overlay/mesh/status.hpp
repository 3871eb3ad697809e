// What a node says of itself, and its JSON form, which docs/commands.md describes.
#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "../../ee/capsule.hpp"

namespace hopcache::mesh {

/// A node's part in the measures of docs/lab.md, since it started. Those of all nodes add up.
struct Measures {
  std::uint64_t hops = 0;
  double traffic = 0;
  /// The two terms of the cost.
  double delivery_cost = 0;
  double holding_cost = 0;
};

struct HeuristicStatus {
  std::string name;
  ee::Fingerprint fingerprint{};
  ee::Parameters parameters;
  std::uint64_t faults = 0;
  bool disabled = false;
  std::string last_fault;
};

struct Status {
  ee::NodeName name;
  /// Why the node could not be asked. If it is set, nothing but the name is.
  std::string error;
  std::int64_t pid = 0;
  HeuristicStatus heuristic;
  /// The sites that have a heuristic of their own.
  std::map<std::string, HeuristicStatus> sites;
  ee::Deployment deployment;
  /// The last load, while a changed testbed file overrules it. The next must have a greater version.
  std::optional<ee::Deployment> superseded;

  bool cache_installed = false;
  /// That of the sites without a heuristic of their own.
  std::string eviction;
  std::uint64_t objects = 0;
  ByteCount bytes = 0;
  ByteCount capacity = 0;

  std::vector<ee::NodeName> neighbours;
  /// The next hop to each node that can be reached.
  std::map<ee::NodeName, ee::NodeName> routes;
  /// The bytes of traffic that have come from each neighbour.
  std::map<ee::NodeName, ByteCount, std::less<>> received;
  Measures measures;
  std::uint64_t transfers = 0;
  ByteCount buffered = 0;
  std::map<std::string, std::uint64_t, std::less<>> counters;

  bool was_reached() const { return error.empty(); }
};

std::string to_json(const Status& status);
/// As {"nodes": [...]}.
std::string to_json(const std::vector<Status>& nodes);
/// Throws Error.
Status status_from_json(std::string_view text);

}  // namespace hopcache::mesh
