#pragma once

#include <optional>
#include <string>
#include <vector>

#include "base/bounded_table.hpp"
#include "ee/context.hpp"

namespace hc::capsules {

/// Who asks a node for each site, and which of those neighbours have each page covered.
class Downstream {
 public:
  explicit Downstream(const ee::Context& context) : context_(context), covering_(context.limits.soft_state) {}

  /// A request that is no renewal also shows that the page is not covered there, whatever was said before.
  void note_request(ee::FaceId from, ee::SiteId site, std::string_view key, bool renewal);
  void note_covered(ee::FaceId from, std::string_view key, bool covered);
  void forget(ee::FaceId face);

  std::size_t fan_out(std::string_view site) const;
  /// Never, while the node has clients of its own for the site.
  bool covered(std::string_view site, std::string_view key) const;

 private:
  struct Askers {
    std::vector<ee::FaceId> neighbours;
    std::optional<Time> last_own_client;
  };

  /// Null for a site that nobody has asked for.
  const Askers* askers_of(std::string_view site) const;

  const ee::Context& context_;
  /// By site.
  std::vector<Askers> sites_;
  BoundedTable<std::vector<ee::FaceId>> covering_;
};

}  // namespace hc::capsules
