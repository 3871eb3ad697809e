#pragma once

#include <memory>
#include <string>
#include <vector>

#include "../overlay/mesh/status.hpp"
#include "../overlay/mesh/testbed.hpp"

namespace hopcache::client {

struct Access;

/// Speaks to the admin APIs of all the nodes of a testbed at once. Every call returns a Status for each
/// node, in the file's order, with `error` set for one that was not reached.
class AdminClient {
 public:
  /// Reads the operator's credentials, or else the user's token. Throws Error. A node that takes longer than
  /// `patience` to answer counts as not reached.
  explicit AdminClient(const mesh::Testbed& testbed, Duration patience = std::chrono::seconds(10));

  std::vector<mesh::Status> status() const;
  /// Whether every node answers, has all its links, and has a route to every other.
  bool is_ready(const std::vector<mesh::Status>& nodes) const;

  /// Has every node check the program, then switches them all to it: for one site or, if that is empty, for
  /// all. Throws Error, with nothing changed, if any refuses it or none can be reached.
  std::vector<mesh::Status> load(const ee::CodePtr& code, const std::string& site = {}) const;
  /// The same for a site's rules, or for every site's if `site` is empty.
  std::vector<mesh::Status> load_rules(const ee::CodePtr& code, const std::string& site = {}) const;
  /// The code that one node runs for sites without a heuristic of their own; null if it does not give it.
  ee::CodePtr fetch_heuristic(const ee::NodeName& node) const;
  /// Undoes the latest load. Throws Error if there is none.
  std::vector<mesh::Status> rollback() const;
  /// Has every node act on the purges, each of which needs an id.
  std::vector<mesh::Status> purge(const ee::Purges& order) const;

  struct Purged {
    std::vector<mesh::Status> nodes;
    /// Over all the nodes that count them.
    ee::Copies copies;
    /// Nodes of the first release, which count nothing and purge only the spelling that was given.
    std::vector<ee::NodeName> uncounted;
  };
  Purged purge_and_count(const ee::Purges& order) const;

  struct Reloaded {
    ee::NodeName name;
    /// Why nothing has changed there, if that is so.
    std::string error;
    std::vector<std::string> needs_restart;
  };
  /// Has every node read its own testbed file again. Then it forgets the loads of rules that the file has
  /// replaced.
  std::vector<Reloaded> reload() const;

 private:
  // Only `access_` is in use. The rest is a part of the class that programs have been built against.
  struct Outcome;
  mesh::Testbed testbed_;
  std::shared_ptr<const Access> access_;
  Duration patience_{};
};

}  // namespace hopcache::client
