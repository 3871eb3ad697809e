#include <fmt/core.h>

#include <algorithm>

#include "base/error.hpp"
#include "base/text.hpp"
#include "cli/commands.hpp"
#include "client/admin_client.hpp"
#include "client/trial.hpp"
#include "lab/dry_run.hpp"
#include "overlay/live/configuration.hpp"
#include "overlay/live/launcher.hpp"

namespace hc::cli {

int up(const UpOptions& options) {
  const config::Testbed testbed = config::read_testbed(options.testbed);
  const ee::CodePtr heuristic = testbed.read_heuristic();
  try {
    client::try_program(heuristic, testbed.limits);
  } catch (const Error& error) {
    throw Error(fmt::format("{} (the heuristic at {})", error.what(), testbed.heuristic_source));
  }
  for (const config::NodeConfig& node : testbed.nodes) const live::Configuration trial(testbed, node.name);
  if (const std::string warning = lab::warn_if_nothing_is_kept(testbed); !warning.empty())
    fmt::print(stderr, "{}\n", printable(warning));

  live::Launcher launcher(testbed, options.testbed, options.log_level, options.log_format);
  const client::AdminClient admin(testbed);
  std::vector<status::Status> nodes;
  const auto lacks_rules = [](const status::Status& node) {
    return std::ranges::any_of(node.rules, [](const auto& site) { return site.second.is_lacking; });
  };
  const auto is_ready = [&] {
    return admin.is_ready(nodes = admin.status()) && std::ranges::none_of(nodes, lacks_rules);
  };
  if (!launcher.wait_until(is_ready)) return 0;
  // The nodes may remember a load.
  const std::string name =
      printable(std::ranges::max_element(nodes, {}, &status::Status::deployment)->heuristic.name);

  std::string edges;
  for (const config::NodeConfig& node : testbed.nodes) {
    for (const std::string& url : node.urls()) edges += " " + url;
  }
  launcher.print(fmt::format("ready: {} nodes running {}{}{}\n", testbed.nodes.size(), name,
                             edges.empty() ? "" : "; edges at", edges));
  launcher.supervise();
  return 0;
}

}  // namespace hc::cli
