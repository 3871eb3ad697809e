#pragma once

#include <map>
#include <string>
#include <vector>

#include "base/bytes.hpp"
#include "ee/control.hpp"

namespace hc::status {

/// A call to a replica's admin address with this field is relayed to the replica that it names.
inline constexpr std::string_view kReplicaField = "Hopcache-Replica";

/// What `GET /setup` gives: as much of a node's settings as a command needs that has no testbed file.
struct Description {
  ee::NodeName name;
  /// The other replicas, with those that have vanished without leaving and still count.
  std::vector<ee::NodeName> members;
  /// The Hosts that name the node's own listeners, and so stand for the default site.
  std::vector<std::string> listener_names;
  /// Each site's canonical host, and whether its consistency is a strong one.
  std::map<std::string, std::pair<std::string, bool>> sites;
  ByteCount cache = 0;
  ByteCount disk = 0;
  /// Empty unless the node's settings name a shipped one.
  std::string eviction;
};

std::string to_json(const Description& description);
/// Throws Error.
Description description_from_json(std::string_view text);

}  // namespace hc::status
