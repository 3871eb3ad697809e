#include <fmt/format.h>

#include <algorithm>

#include "base/text.hpp"
#include "capsules/shipped.hpp"
#include "cli/arguments.hpp"
#include "cli/commands.hpp"
#include "cli/screen.hpp"
#include "client/admin_client.hpp"
#include "client/trial.hpp"
#include "io/loop.hpp"
#include "overlay/status/status.hpp"
#include "rules/rules.hpp"
#include "rules/shipped.hpp"

namespace hc::cli {
namespace {

int report(const std::vector<status::Status>& nodes, const std::string& site) {
  name_unreached(nodes);
  const auto reached = std::ranges::find_if(nodes, &status::Status::was_reached);
  if (reached == nodes.end()) throw Error("no node made the change");
  const status::HeuristicStatus& heuristic = site.empty() ? reached->heuristic : reached->sites.at(site);
  fmt::print("{} {} is in force{}{} on {} of {} nodes\n", printable(heuristic.name),
             ee::abbreviated(heuristic.fingerprint), site.empty() ? "" : " for ", site,
             std::ranges::count_if(nodes, &status::Status::was_reached), nodes.size());
  return 0;
}

/// For `site`, or if that is empty for every site that has rules.
void report_rules(const std::vector<status::Status>& nodes, const std::string& site) {
  const auto reached = std::ranges::find_if(nodes, &status::Status::was_reached);
  if (reached == nodes.end()) throw Error("no node made the change");
  for (const auto& entry : reached->rules) {
    const auto& [name, rules] = entry;
    const auto has_them = [&](const status::Status& node) {
      const auto own = node.rules.find(entry.first);
      return own != node.rules.end() && own->second.fingerprint == entry.second.fingerprint;
    };
    if (!site.empty() && site != name) continue;
    fmt::print("rules {} {} are in force for {} on {} of {} nodes\n", printable(rules.name),
               ee::abbreviated(rules.fingerprint), name, std::ranges::count_if(nodes, has_them),
               nodes.size());
  }
}

int load_rules(const LoadOptions& options, const config::Testbed& testbed, const std::string& site) {
  const ee::CodePtr code = rules::read_rules(options.rules, parse_pairs("--set", options.settings));
  const io::Loop clock;
  const rules::Rules trial(code, testbed.limits, clock, nullptr);
  for (const std::string& note : trial.notes()) fmt::print(stderr, "{}\n", printable(note));
  const client::AdminClient admin(testbed);
  name_unreached(admin.load_rules(code, site));
  report_rules(admin.status(), site);
  return 0;
}

ee::CodePtr with_chosen_eviction(const ee::CodePtr& heuristic, const LoadOptions& options,
                                 const config::Testbed& testbed) {
  ee::CodePtr code = parse_from("--eviction", options.eviction, [&](const std::string& name) {
    return capsules::with_eviction(heuristic, name);
  });
  if (code->evictor() && !options.site.empty())
    throw Error("--eviction: an eviction of your own runs a node's whole cache, so leave out --site");
  for (const config::NodeConfig& node : testbed.nodes) {
    if (!node.eviction.name.empty() || node.eviction.program)
      fmt::print(stderr, "{} keeps the eviction that the testbed file gives it\n", node.name);
  }
  return code;
}

}  // namespace

int load(const LoadOptions& options) {
  const config::Testbed testbed = options.target.read();
  const std::string site = options.site.empty() ? std::string() : known_site(testbed, options.site);
  if (!options.rules.empty()) return load_rules(options, testbed, site);
  if (std::ranges::count(rules::shipped_rules(), options.program, &rules::ShippedRules::name) != 0 &&
      options.program != "none")
    throw Error(fmt::format("'{0}' names rules, and not a heuristic; use --rules {0}", options.program));
  ee::CodePtr code = capsules::read_program(options.program, parse_pairs("--set", options.settings));
  if (!options.eviction.empty()) code = with_chosen_eviction(code, options, testbed);
  const client::ProgramFacts facts = client::try_program(code, testbed.limits);
  for (const std::string& remark : facts.remarks) fmt::print(stderr, "{}\n", printable(remark));
  if (facts.is_no_placement) {
    fmt::print(stderr, "{} has no on_request, on_data or on_push, so nodes will keep no new pages under it\n",
               printable(facts.name));
  }
  return report(client::AdminClient(testbed).load(code, site), site);
}

int rollback(const Target& target) {
  const client::AdminClient admin(target.read());
  report(admin.rollback(), {});
  report_rules(admin.status(), {});
  return 0;
}

}  // namespace hc::cli
