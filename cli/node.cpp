#include "base/quantity.hpp"
#include "cli/arguments.hpp"
#include "cli/commands.hpp"
#include "overlay/live/live_node.hpp"

namespace hopcache::cli {
namespace {

ee::Level level_named(std::string_view name) {
  if (name == "debug") return ee::Level::debug;
  if (name == "warning") return ee::Level::warning;
  return name == "error" ? ee::Level::error : ee::Level::info;
}

mesh::SiteConfig lone_site(const NodeOptions& options) {
  mesh::SiteConfig site = parse_from("--origin", options.origin, mesh::parse_server_url);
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

/// A node that stands alone is a testbed of one, which is its own edge and origin node.
mesh::Testbed lone_testbed(const NodeOptions& options) {
  if (options.listen.empty())
    throw Error("give --listen ADDR and --origin URL, or --testbed FILE and --name NODE");
  mesh::NodeConfig node{.name = std::string(kLoneNode),
                        .http = {{parse_from("--listen", options.listen, parse_ip_address), "--listen"}},
                        .cache = parse_from("--cache", options.cache, parse_size),
                        .threads = options.threads,
                        .sites = {lone_site(options)},
                        .access_log = options.access_log,
                        .certificate = options.tls_certificate,
                        .key = options.tls_key,
                        .state = options.state};
  if (!options.https.empty()) {
    node.https = {parse_from("--https", options.https, parse_ip_address), "--https"};
  } else if (!options.tls_certificate.empty()) {
    node.https.swap(node.http);
  }
  if (!options.admin.empty()) node.admin = {parse_lone_admin(options.admin), "--admin"};
  if (!options.eviction.empty()) {
    node.eviction = parse_from("--eviction", options.eviction,
                               [](const auto& text) { return capsules::read_eviction(text); });
  }

  mesh::Testbed testbed{.heuristic = options.heuristic,
                        .heuristic_source = "--heuristic",
                        .parameters = parse_pairs("--set", options.settings),
                        .nodes = {node}};
  for (const auto& limit : parse_pairs("--limit", options.limits)) {
    parse_from("--limit " + limit.first, limit.second,
               [&](std::string_view text) { testbed.limits.set(limit.first, text); });
  }
  return testbed;
}

}  // namespace

int node(const NodeOptions& options) {
  const bool alone = options.testbed.empty();
  live::run_node(alone ? lone_testbed(options) : mesh::read_testbed(options.testbed),
                 alone ? kLoneNode : options.name, level_named(options.log_level),
                 options.log_format == "json" ? live::LogFormat::json : live::LogFormat::text);
  return 0;
}

}  // namespace hopcache::cli
