#include "cli/commands.hpp"
#include "io/loop.hpp"
#include "overlay/live/live_node.hpp"
#include "rules/rules.hpp"

namespace hc::cli {
namespace {

ee::Level level_named(std::string_view name) {
  if (name == "debug") return ee::Level::debug;
  if (name == "warning") return ee::Level::warning;
  return name == "error" ? ee::Level::error : ee::Level::info;
}

/// Gives the site's rules the parameters of --set that they declare, and leaves the others to the heuristic.
config::Testbed lone_testbed(const config::FlagValues& flags) {
  config::Testbed testbed = config::read_flags(flags);
  config::SiteConfig& site = testbed.nodes.front().sites.front();
  if (const ee::CodePtr code = testbed.read_rules(site)) {
    const io::Loop clock;
    const rules::Rules trial(code, testbed.limits, clock, nullptr);
    for (const std::string& name : trial.parameter_names())
      site.rules_parameters.insert(testbed.parameters.extract(name));
  }
  return testbed;
}

}  // namespace

int node(const NodeOptions& options) {
  const auto read = [&] {
    return options.testbed.empty() ? lone_testbed(options.flags) : config::read_testbed(options.testbed);
  };
  ee::NodeName name = options.name;
  const auto read_with_name = [&] {
    config::Testbed testbed = read();
    name = testbed.is_cluster() || !options.testbed.empty() ? testbed.name_replica(name)
                                                            : ee::NodeName(config::kLoneNode);
    return std::pair(std::move(testbed), name);
  };
  live::run_node(read_with_name, level_named(options.log_level),
                 options.log_format == "json" ? live::LogFormat::json : live::LogFormat::text);
  return 0;
}

}  // namespace hc::cli
