// What a node says of itself, and the JSON form of that, which docs/commands.md describes.
#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "ee/capsule.hpp"
#include "ee/observations.hpp"
#include "ee/server_health.hpp"
#include "overlay/mesh/address_book.hpp"
#include "overlay/mesh/measures.hpp"
#include "pages/store.hpp"

namespace hc::mesh {
class Node;
}

namespace hc::status {

struct HeuristicStatus {
  std::string name;
  ee::Fingerprint fingerprint{};
  /// As ee::Code::wire_parameters gives them.
  ee::Parameters parameters;
  std::uint64_t faults = 0;
  bool disabled = false;
  std::string last_fault;
};

struct RulesStatus {
  /// Empty for a site without rules.
  std::string name;
  ee::Fingerprint fingerprint{};
  ee::Parameters parameters;
  /// The rules come from a load, and not from the testbed file.
  bool is_loaded = false;
  /// The node should have other rules, and serves nothing of the site until it has them.
  bool is_lacking = false;
};

/// One of an edge's HTTPS certificates.
struct CertificateStatus {
  std::string file;
  std::string name;
  /// Negative once the certificate has expired.
  std::int64_t seconds_left = 0;
};

/// What a replica knows of the others, beyond its neighbours.
struct ClusterStatus {
  /// "joining", "owning", "handing-over" or "leaving".
  std::string stage;
  std::vector<mesh::AddressBook::Unlinked> unlinked;
};

/// A copy of one node's state at one moment. What a node of an older release does not send is left empty.
struct Status {
  ee::NodeName name;
  /// Why the node could not be asked. With an error, no other member but `name` is set.
  std::string error;
  std::int64_t pid = 0;
  HeuristicStatus heuristic;
  /// The sites that have a heuristic of their own.
  std::map<std::string, HeuristicStatus> sites;
  ee::Deployment deployment;
  /// The last load, while a changed testbed file overrules it. The next load must have a greater version.
  std::optional<ee::Deployment> superseded;
  /// The sites that have rules, or should have.
  std::map<std::string, RulesStatus> rules;
  /// For each site whose origin node this node is: the ee::RulesSlot::choice for a load of rules.
  std::map<std::string, std::uint64_t> rules_choices;

  bool cache_installed = false;
  /// The eviction of the sites without a heuristic of their own.
  std::string eviction;
  std::uint64_t objects = 0;
  ByteCount bytes = 0;
  ByteCount capacity = 0;
  std::optional<pages::DiskStatus> disk;

  std::vector<ee::NodeName> neighbours;
  /// The next hop to each node that can be reached.
  std::map<ee::NodeName, ee::NodeName> routes;
  /// The bytes of traffic that have come from each neighbour.
  std::map<ee::NodeName, ByteCount, std::less<>> received;
  mesh::Measures measures;
  std::uint64_t transfers = 0;
  ByteCount buffered = 0;
  std::map<std::string, std::uint64_t, std::less<>> counters;
  /// What the heuristics in force, the evictor and the guests have observed, each since it was loaded.
  ee::Distributions observed;

  std::vector<ee::ServerHealth> servers;
  std::vector<CertificateStatus> certificates;
  std::optional<ClusterStatus> cluster;

  bool was_reached() const { return error.empty(); }
};

/// Leaves out `pid`, `servers`, `certificates` and the unlinked replicas, which only the process round a live
/// node knows.
Status status_of(mesh::Node& node);

std::string to_json(const Status& status);
/// As {"nodes": [...]}.
std::string to_json(const std::vector<Status>& nodes);
/// Throws Error.
Status status_from_json(std::string_view text);

}  // namespace hc::status
