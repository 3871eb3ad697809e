#include "base/quantity.hpp"
#include "cli/arguments.hpp"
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

config::SiteConfig lone_site(const NodeOptions& options) {
  config::SiteConfig site = parse_from("--origin", options.origin, config::parse_server_url);
  site.name = std::string("*");
  if (!options.host.empty())
    parse_from("--host", options.host, [&](std::string_view text) { site.set_host(text); });
  if (!options.origin_authority.empty() && !site.is_https())
    throw Error("--origin-authority: it needs an https:// origin");
  site.authority = options.origin_authority;
  for (const auto& [key, given] :
       {std::pair("consistency", options.consistency), {"lease", options.lease}, {"poll", options.poll}}) {
    if (given.empty()) continue;
    parse_from(std::string("--") + key, given,
               [&, name = key](std::string_view text) { site.policy.set_if_of_use(name, text); });
  }
  return site;
}

std::vector<Subnet> parse_subnets(const char* flag, const std::vector<std::string>& texts) {
  std::vector<Subnet> subnets;
  subnets.reserve(texts.size());
  for (const std::string& text : texts) subnets.push_back(parse_from(flag, text, parse_subnet));
  return subnets;
}

config::DiskConfig lone_disk(const NodeOptions& options) {
  if (options.disk.empty() && options.disk_path.empty() && options.disk_write_rate.empty()) return {};
  if (options.disk.empty() || options.disk_path.empty())
    throw Error("a disk needs both --disk SIZE and --disk-path DIR");
  return {parse_from("--disk", options.disk, mesh::parse_disk_size), options.disk_path,
          options.disk_write_rate.empty()
              ? 0
              : parse_from("--disk-write-rate", options.disk_write_rate, parse_size)};
}

/// Moves those that the rules have from the heuristic's to theirs.
void share_parameters(config::Testbed& testbed, config::SiteConfig& site) {
  const ee::CodePtr code = testbed.read_rules(site);
  if (!code) return;
  const io::Loop clock;
  const rules::Rules trial(code, testbed.limits, clock, nullptr);
  for (const std::string& name : trial.parameter_names())
    site.rules_parameters.insert(testbed.parameters.extract(name));
}

/// A node that stands alone is a testbed of one, which is its own edge and origin node.
config::Testbed lone_testbed(const NodeOptions& options) {
  if (options.listen.empty())
    throw Error("give --listen ADDR and --origin URL, or --testbed FILE and --name NODE");
  config::NodeConfig node{.name = std::string(kLoneNode),
                        .http = {{parse_from("--listen", options.listen, parse_node_address), "--listen"}},
                        .cache = parse_from("--cache", options.cache, parse_size),
                        .threads = options.threads,
                        .sites = {lone_site(options)},
                        .access_log = options.access_log,
                        .state = options.state};
  if (!options.https.empty()) {
    node.https = {parse_from("--https", options.https, parse_node_address), "--https"};
  } else if (!options.tls_certificates.empty()) {
    node.https.swap(node.http);
  }
  if (!options.admin.empty()) node.admin = {parse_lone_admin(options.admin), "--admin"};
  if (!options.eviction.empty()) {
    node.eviction = parse_from("--eviction", options.eviction,
                               [](const auto& text) { return capsules::read_eviction(text); });
  }

  config::Testbed testbed{{.heuristic = options.heuristic,
                             .heuristic_source = "--heuristic",
                             .parameters = parse_pairs("--set", options.settings),
                             .nodes = {node}}};
  for (const auto& limit : parse_pairs("--limit", options.limits)) {
    parse_from("--limit " + limit.first, limit.second,
               [&](std::string_view text) { testbed.limits.set(limit.first, text); });
  }
  mesh::NodeExtras& extras = testbed.extras[node.name];
  if (options.tls_certificates.size() != options.tls_keys.size())
    throw Error("give one --tls-key for each --tls-certificate, in the same order");
  for (std::size_t i = 0; i < options.tls_keys.size(); ++i)
    extras.certificates.emplace_back(options.tls_certificates[i], options.tls_keys[i]);
  extras.disk = lone_disk(options);
  extras.trusted_proxies = parse_subnets("--trusted-proxy", options.trusted_proxies);
  extras.requires_proxy_header = options.require_proxy_header;
  if (extras.requires_proxy_header && extras.trusted_proxies.empty())
    throw Error("--require-proxy-header needs --trusted-proxy, since only those may send the header");
  if (!options.purge_from.empty()) extras.purge_from = parse_subnets("--purge-from", options.purge_from);
  config::SiteConfig& site = extras.sites.emplace_back(config::SiteConfig{node.sites.front()});
  site.compresses = options.compress;
  site.rules = options.rules;
  site.rules_source = "--rules";
  share_parameters(testbed, site);
  return testbed;
}

}  // namespace

int node(const NodeOptions& options) {
  const bool alone = options.testbed.empty();
  live::run_node([&] { return alone ? lone_testbed(options) : config::read_testbed(options.testbed); },
                 alone ? kLoneNode : options.name, level_named(options.log_level),
                 options.log_format == "json" ? live::LogFormat::json : live::LogFormat::text);
  return 0;
}

}  // namespace hc::cli
