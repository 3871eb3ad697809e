#pragma once

#include <optional>
#include <string>
#include <vector>

#include "base/bounded_table.hpp"
#include "ee/context.hpp"

namespace hc::capsules {

/// Which neighbours ask a node for each site, and which of them have each page covered: they hold the page,
/// or all their own askers have it covered. The limit on soft state bounds the covers, and a cover that is
/// forgotten counts as none.
class Downstream {
 public:
  explicit Downstream(const ee::Context& context) : context_(context), covering_(context.limits.soft_state) {}

  /// A request that is no renewal also shows that its sender does not have the page covered, whatever the
  /// sender has said before.
  void note_request(ee::FaceId from, ee::SiteId site, std::string_view key, bool renewal);
  void note_covered(ee::FaceId from, std::string_view key, bool covered);
  void forget(ee::FaceId face);

  /// How many neighbours have asked for the site.
  std::size_t fan_out(std::string_view site) const;
  /// Whether all those neighbours have the page covered. False if there are none, or if a client of this node
  /// has asked for the site lately.
  bool covered(std::string_view site, std::string_view key) const;

 private:
  struct Askers {
    /// Sorted.
    std::vector<ee::FaceId> neighbours;
    std::optional<Time> last_own_client;
  };

  /// Null for a site that nobody has asked for.
  const Askers* askers_of(std::string_view site) const;

  const ee::Context& context_;
  /// By SiteId.
  std::vector<Askers> sites_;
  /// By key: the neighbours that have the page covered, sorted.
  BoundedTable<std::vector<ee::FaceId>> covering_;
};

}  // namespace hc::capsules
