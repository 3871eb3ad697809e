#include "lab/advice/in_force.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "base/error.hpp"
#include "client/admin_client.hpp"

namespace hc::lab {
namespace {

Candidate testbeds_own(const config::Testbed& testbed) {
  const bool is_shipped = capsules::is_shipped_name(testbed.heuristic);
  return {testbed.read_heuristic(),
          is_shipped ? testbed.heuristic : (testbed.folder / testbed.heuristic).string()};
}

/// One of the programs that are here, with the node's parameters.
std::optional<Candidate> recognised(const status::HeuristicStatus& running, const config::Testbed& testbed,
                                    std::span<const Candidate> given) {
  std::vector<Candidate> known = shipped_candidates();
  known.emplace_back(capsules::read_program("none"), "none");
  known.insert(known.end(), given.begin(), given.end());
  known.push_back(testbeds_own(testbed));
  for (const Candidate& candidate : known) {
    if (candidate.entrant.code->fingerprint() == running.fingerprint) return candidate;
    if (ee::Code::describe_attachments(running.parameters)) continue;
    const ee::CodePtr same = with_parameters(*candidate.entrant.code, running.parameters);
    if (same->fingerprint() == running.fingerprint) return Candidate(same, candidate.load_arguments().at(1));
  }
  return std::nullopt;
}

void note_lacks(const std::vector<status::Status>& nodes, std::vector<std::string>& notes) {
  for (const status::Status& node : nodes) {
    if (node.was_reached()) continue;
    notes.push_back(fmt::format(
        "{} is out of reach, so the advice lacks its state, and takes it to run as the testbed file says: {}",
        node.name, node.error));
  }
}

}  // namespace

Candidate candidate_in_force(const config::Testbed& testbed, std::span<const Candidate> given,
                             std::vector<std::string>& notes) {
  std::optional<client::AdminClient> admin;
  std::vector<status::Status> nodes;
  try {
    nodes = admin.emplace(testbed, std::chrono::seconds(3)).status();
    if (std::ranges::none_of(nodes, &status::Status::was_reached))
      throw Error(fmt::format("{}: {}", nodes.front().name, nodes.front().error));
  } catch (const Error& error) {
    notes.push_back(
        fmt::format("Every node is out of reach, so the advice lacks what they run, and takes the testbed "
                    "file's heuristic; {}",
                    error.what()));
    return testbeds_own(testbed);
  }
  note_lacks(nodes, notes);
  const status::Status& newest = *std::ranges::max_element(nodes, {}, [](const status::Status& node) {
    return std::pair(node.was_reached(), node.deployment.version);
  });
  for (const auto& [site, heuristic] : newest.sites) {
    notes.push_back(
        fmt::format("{} runs {}, but is simulated like the other sites, and a load replaces that too.", site,
                    heuristic.name));
  }
  if (auto candidate = recognised(newest.heuristic, testbed, given)) return std::move(*candidate);
  // Native code would run here on a node's word.
  const ee::CodePtr code = admin->fetch_heuristic(newest.name);
  if (code && !code->has_native()) return {code, {}};
  throw Error(fmt::format("the nodes run {} {}, which is not here; give its file to advise",
                          newest.heuristic.name, ee::abbreviated(newest.heuristic.fingerprint)));
}

}  // namespace hc::lab
