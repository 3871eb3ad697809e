#include "overlay/config/flags.hpp"

#include <fmt/core.h>

#include "overlay/config/cluster_settings.hpp"
#include "overlay/config/setting.hpp"

namespace hc::config {
namespace {

/// Puts a flag's values in the table, as a file would have them under the setting's key.
void insert_flag(toml::table& table, const NodeSetting& setting, const std::vector<std::string>& values) {
  const Flag& flag = setting.flag;
  if (flag.takes == Flag::Takes::pairs) {
    toml::table pairs;
    for (const auto& [name, value] : parse_pairs(flag.name, values)) pairs.insert(name, value);
    table.insert(setting.key, std::move(pairs));
  } else if (flag.takes == Flag::Takes::list || flag.takes == Flag::Takes::words) {
    toml::array list;
    for (const std::string& value : values) list.push_back(value);
    table.insert(setting.key, std::move(list));
  } else if (!values.back().empty() || !flag.fallback.empty() || flag.is_needed_back) {
    // An empty value is as good as none, unless there must be a value.
    table.insert(setting.key, values.back());
  }
}

toml::table table_of(const FlagValues& flags, Scope scope) {
  toml::table table;
  for (const NodeSetting& setting : node_settings()) {
    if (setting.scope != scope) continue;
    if (const auto given = flags.find(setting.flag.name); given != flags.end()) {
      insert_flag(table, setting, given->second);
    } else if (!setting.flag.fallback.empty()) {
      insert_flag(table, setting, {std::string(setting.flag.fallback)});
    }
  }
  return table;
}

}  // namespace

Testbed read_flags(const FlagValues& flags) {
  if (const auto listen = flags.find("--listen"); listen == flags.end() || listen->second.back().empty())
    throw Error("give --listen ADDR and --origin URL, or --testbed FILE and --name NODE");
  Testbed testbed{.nodes = {{.name = std::string(kLoneNode), .sites = {{.name = "*"}}}}};
  NodeConfig& node = testbed.nodes.front();
  for (const Scope scope : {Scope::node, Scope::site, Scope::testbed}) {
    const toml::table table = table_of(flags, scope);
    read_settings(scope, {Setting(table, "the command").from_flag("hopcache node"), testbed, node,
                          scope == Scope::site ? &node.sites.front() : nullptr});
  }
  if (node.cluster && !flags.contains("--heuristic")) testbed.heuristic = kClusterHeuristic;
  return testbed;
}

Address parse_lone_admin(const std::string& text) {
  Address address =
      parse_from("--admin", text, [](const auto& given) { return resolved(parse_node_address(given)); });
  if (address.is_loopback()) return address;
  throw Error(fmt::format(
      "--admin: '{}' is not a loopback address, so it needs credentials; put the node in a "
      "testbed file, and make them with `hopcache keys FILE`; or, for a cluster, give --cluster-secret",
      text));
}

ee::Parameters parse_pairs(std::string_view flag, const std::vector<std::string>& pairs) {
  ee::Parameters parameters;
  for (const std::string& pair : pairs) {
    const auto equals = pair.find('=');
    if (equals == 0 || equals == std::string::npos)
      throw Error(fmt::format("{}: '{}' is not KEY=VALUE", flag, pair));
    parameters[pair.substr(0, equals)] = pair.substr(equals + 1);
  }
  return parameters;
}

}  // namespace hc::config
