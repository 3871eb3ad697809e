// What operators have loaded into the overlay.
#pragma once

#include <compare>
#include <map>
#include <string>
#include <vector>

#include "ee/code.hpp"

namespace hc::ee {

/// The place of a site's loaded rules in a deployment. `choice` stands for the rules that the testbed file
/// names, so a load counts only while the file names the rules that the load replaced.
struct RulesSlot {
  std::string site;
  std::uint64_t choice = 0;

  auto operator<=>(const RulesSlot&) const = default;
};

/// The programs that are in force at one time.
struct Assignment {
  /// By site. The empty name stands for every site that is not named.
  std::map<std::string, Fingerprint, std::less<>> heuristics;
  std::map<RulesSlot, Fingerprint> rules{};

  /// The heuristics, then the rules.
  std::vector<Fingerprint> programs() const;
  bool operator==(const Assignment&) const = default;
};

/// The latest assignments. Neighbours tell each other their deployments, and every node takes the greatest.
struct Deployment {
  static constexpr std::size_t kMostHistory = 8;
  /// Of heuristics and rules together, in each assignment.
  static constexpr std::size_t kMostSites = 64;

  std::uint64_t version = 0;
  /// Never empty. The last is in force, and a rollback returns to the one before.
  std::vector<Assignment> history;
  /// The operator's signature; empty in a testbed without credentials.
  std::string signature;

  /// Within the bounds above, and each assignment has a heuristic for all sites.
  bool is_valid() const;
  /// By version, and then by the form on the wire, so that nodes of every release choose alike.
  std::strong_ordering operator<=>(const Deployment& other) const;
  bool operator==(const Deployment&) const = default;
};

/// An assignment as frames, signatures, the saved state and `status --json` have it: one table, in which
/// rules stand under a name such as "rules/example.com/7", which no site can have.
using WireAssignment = std::map<std::string, Fingerprint, std::less<>>;

WireAssignment to_wire(const Assignment& assignment);
std::string to_wire(const RulesSlot& slot);
/// Both throw Error for a name that starts as that of rules, and is not one that `to_wire` gives.
Assignment assignment_from_wire(const WireAssignment& entries);
RulesSlot rules_slot_from_wire(std::string_view name);

}  // namespace hc::ee
