#include <fmt/core.h>

#include <cstdio>

#include "base/error.hpp"
#include "cli/commands.hpp"
#include "client/admin_client.hpp"
#include "client/trial.hpp"
#include "overlay/live/launcher.hpp"

namespace hopcache::cli {

int up(const UpOptions& options) {
  const mesh::Testbed testbed = mesh::read_testbed(options.testbed);
  const ee::CodePtr heuristic = testbed.read_heuristic();
  std::string name;
  try {
    name = client::try_program(heuristic, testbed.limits).name;
  } catch (const Error& error) {
    throw Error(fmt::format("{} (the heuristic at {})", error.what(), testbed.heuristic_source));
  }

  live::Launcher launcher(testbed, options.testbed, options.log_level, options.log_format);
  const client::AdminClient admin(testbed);
  if (!launcher.wait_until([&] { return admin.is_ready(admin.status()); })) return 0;

  std::string edges;
  for (const mesh::NodeConfig& node : testbed.nodes) {
    if (node.http) edges += " http://" + node.http->address.text();
  }
  fmt::print("ready: {} nodes running {}{}{}\n", testbed.nodes.size(), name,
             edges.empty() ? "" : "; edges at", edges);
  std::fflush(stdout);  // NOLINT(cert-err33-c): the nodes run on whether or not anyone reads this
  launcher.supervise();
  return 0;
}

}  // namespace hopcache::cli
