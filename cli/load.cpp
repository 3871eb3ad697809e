#include <fmt/format.h>

#include <algorithm>

#include "base/text.hpp"
#include "capsules/shipped.hpp"
#include "cli/arguments.hpp"
#include "cli/commands.hpp"
#include "cli/screen.hpp"
#include "client/admin_client.hpp"
#include "client/trial.hpp"

namespace hopcache::cli {
namespace {

int report(const std::vector<mesh::Status>& nodes, const std::string& site) {
  name_unreached(nodes);
  const auto reached = std::ranges::find_if(nodes, &mesh::Status::was_reached);
  if (reached == nodes.end()) throw Error("no node made the change");
  const mesh::HeuristicStatus& heuristic = site.empty() ? reached->heuristic : reached->sites.at(site);
  fmt::print("{} {} is in force{}{} on {} of {} nodes\n", printable(heuristic.name),
             ee::abbreviated(heuristic.fingerprint), site.empty() ? "" : " for ", site,
             std::ranges::count_if(nodes, &mesh::Status::was_reached), nodes.size());
  return 0;
}

}  // namespace

int load(const LoadOptions& options) {
  const mesh::Testbed testbed = options.target.read();
  const std::string site = options.site.empty() ? std::string() : known_site(testbed, options.site);
  const ee::CodePtr code = capsules::read_program(options.program, parse_pairs("--set", options.settings));
  const client::ProgramFacts facts = client::try_program(code, testbed.limits);
  for (const std::string& remark : facts.remarks) fmt::print(stderr, "{}\n", printable(remark));
  if (facts.is_no_placement) {
    fmt::print(stderr, "{} has no on_request, on_data or on_push, so nodes will keep no new pages under it\n",
               printable(facts.name));
  }
  return report(client::AdminClient(testbed).load(code, site), site);
}

int rollback(const Target& target) { return report(client::AdminClient(target.read()).rollback(), {}); }

}  // namespace hopcache::cli
