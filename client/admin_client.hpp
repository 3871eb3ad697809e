#pragma once

#include <string>
#include <vector>

#include "client/access.hpp"
#include "ee/features.hpp"
#include "io/http_call.hpp"
#include "overlay/config/testbed.hpp"
#include "overlay/status/description.hpp"
#include "overlay/status/status.hpp"

namespace hc::client {

/// Speaks to the admin APIs of all the nodes of a testbed at once. Each call blocks and makes connections of
/// its own, so nothing is kept from one call to the next.
class AdminClient {
 public:
  /// A Status for each node, in the file's order, with `error` set for a node that was not reached.
  using Statuses = std::vector<status::Status>;

  /// Reads the operator's credentials, or else the user's token. Throws Error. A node that takes longer than
  /// `patience` to answer counts as not reached.
  explicit AdminClient(const config::Testbed& testbed, Duration patience = std::chrono::seconds(10));

  Statuses status() const;
  /// Whether every node answers, has all its links, and has a route to every other node.
  bool is_ready(const Statuses& nodes) const;

  /// Has every node check a heuristic, then switches them all to it: for one site or, if `site` is empty, for
  /// all. Throws Error, with nothing changed, if any node refuses the heuristic or none can be reached.
  Statuses load(const ee::CodePtr& code, const std::string& site = {}) const;
  /// As `load`, for rules.
  Statuses load_rules(const ee::CodePtr& code, const std::string& site = {}) const;
  /// The code that one node runs for sites without a heuristic of their own. Null if the node gives none.
  ee::CodePtr fetch_heuristic(const ee::NodeName& node) const;
  /// Undoes the latest load. Throws Error if there is none.
  Statuses rollback() const;

  struct Described {
    status::Description description;
    /// Why the node has given none.
    std::string error;
  };
  std::vector<Described> describe() const;
  /// Has a node make a request, and returns the response's head with each node's account. Throws Error.
  ee::Data explain(const ee::NodeName& node, http::RequestPtr request) const;

  struct Purged {
    Statuses nodes;
    /// The copies that have gone, over all the nodes that count them.
    ee::Copies copies;
    /// Nodes of the first release, which count nothing and purge only the spelling that was given.
    std::vector<ee::NodeName> uncounted;
  };
  /// Has every node act on the purges, each of which needs an id.
  Purged purge(const ee::Purges& order) const;

  struct Reloaded {
    ee::NodeName name;
    /// Why the node has not reloaded. Empty if it has.
    std::string error;
    std::vector<std::string> needs_restart;
  };
  /// Has every node read its own testbed file again, and then takes out of the deployment the loaded rules
  /// that the file has replaced.
  std::vector<Reloaded> reload() const;

 private:
  struct Outcome {
    /// 0 if there was no reply.
    unsigned status = 0;
    /// The reply's body, or why there was no reply.
    std::string text;
  };

  /// Calls the nodes at once, and returns their outcomes in the same order. A null node is not called.
  std::vector<Outcome> call(const std::vector<const config::NodeConfig*>& nodes,
                            const io::CallRequest& request) const;
  /// A node that has an error in `earlier` is not called, and that error is its outcome.
  std::vector<Outcome> call_all(const io::CallRequest& request, const Statuses& earlier = {}) const;
  Statuses statuses(const std::vector<Outcome>& outcomes) const;
  ee::Deployment successor_of_newest(const Statuses& nodes) const;
  std::string sign(const std::string& form) const;
  /// Throws Error if a node that was reached lacks a feature that the program needs.
  void check_features(std::string_view program, ee::Features needs, const Statuses& nodes) const;
  /// Adds `assignment` to the history of `next`, has the nodes check `code`, and deploys `next`.
  Statuses advance(ee::Deployment next, ee::Assignment assignment, const ee::CodePtr& code, const char* route,
                   Statuses nodes) const;
  /// Has each node check a program, and gives an error to each node that does not answer.
  void offer(const char* route, const ee::CodePtr& code, std::uint64_t version, Statuses& nodes) const;
  Statuses deploy(ee::Deployment deployment, const Statuses& nodes) const;

  config::Testbed testbed_;
  Access access_;
  Duration patience_;
};

}  // namespace hc::client
