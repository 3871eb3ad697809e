#include "overlay/live/configuration.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "base/error.hpp"

namespace hc::live {
namespace {

/// Shipped rules count by their name, so that a new release of hopcache is not taken for a new choice.
std::uint64_t choice_of(const config::SiteConfig& site, const ee::Code& code) {
  if (!capsules::is_shipped_name(site.rules)) return rules::id_of(code);
  return rules::id_of(ee::Code({}, Bytes::copy_of(site.rules), site.rules_parameters));
}

proxy::SiteServers servers_of(const config::SiteConfig& site, std::size_t origins,
                              std::map<std::filesystem::path, io::TlsPtr>& by_authority) {
  proxy::SiteServers servers{
      {}, site.health, site.announcement().canonical_host, origins > 1, site.compresses};
  const auto add = [&](const std::string& group, const config::ServerConfig& given) {
    proxy::Server& server = servers.groups[group].emplace_back(proxy::Server{given.address, given.host});
    if (given.tls_name.empty()) return;
    io::TlsPtr& tls = by_authority[site.authority];
    if (!tls) tls = io::Tls::for_servers(site.authority);
    server.secured = {tls, given.tls_name};
  };
  add({}, {site.server, site.host, site.tls_name});
  for (const auto& [group, others] : site.more_servers) {
    for (const config::ServerConfig& other : others) add(group, other);
  }
  return servers;
}

proxy::ProxySettings proxy_settings(const config::Testbed& testbed, const config::NodeConfig& config) {
  using Https = proxy::ProxySettings::Https;
  const mesh::NodeExtras& extras = testbed.extras.at(config.name);
  proxy::ProxySettings settings{.limits = testbed.limits,
                                .https = config.overlay ? Https::may_come : Https::nowhere,
                                .trusted_proxies = extras.trusted_proxies,
                                .requires_proxy_header = extras.requires_proxy_header,
                                .purge_from = extras.purge_from};
  if (std::ranges::any_of(testbed.nodes, [&](const auto& node) {
        return node.https || !testbed.extras.at(node.name).trusted_proxies.empty();
      }))
    settings.https = Https::somewhere;
  if (config.https) settings.tls = io::Tls::for_listener(extras.certificates);
  if (extras.sites.empty()) return settings;
  std::map<std::string_view, std::size_t> origins;
  for (const config::NodeConfig& node : testbed.nodes) {
    for (const config::SiteConfig& site : node.sites) ++origins[site.name];
  }
  std::map<std::filesystem::path, io::TlsPtr> by_authority;
  for (const config::SiteConfig& site : extras.sites)
    settings.sites[site.name] = servers_of(site, origins[site.name], by_authority);
  return settings;
}

std::string text_of(const std::optional<config::ListenAddress>& listener) {
  return listener ? listener->address.text() : std::string();
}

ee::Fingerprint fingerprint_of(const ee::CodePtr& code) {
  return code ? code->fingerprint() : ee::Fingerprint{};
}

}  // namespace

Configuration::Configuration(config::Testbed given, std::string_view name) : testbed(std::move(given)) {
  const config::NodeConfig& own = testbed.node(name);
  node = {.name = own.name,
          .heuristic = testbed.read_heuristic(),
          .cache = {.capacity = own.cache, .eviction = own.eviction, .slices = true},
          .is_edge = own.is_edge(),
          .limits = testbed.limits};
  for (const config::NodeConfig& member : testbed.nodes) node.members.insert(member.name);
  if (disk().size != 0) node.cache.put_on_disk(disk().size, disk().write_rate);
  for (const config::SiteConfig& site : testbed.extras.at(own.name).sites) {
    mesh::AdvertisedSite& announced = node.sites.emplace_back(site.announcement());
    const ee::CodePtr code = testbed.read_rules(site);
    if (!code) continue;
    try {
      const io::Loop clock;
      const rules::Rules trial(code, testbed.limits, clock, nullptr);
      notes.insert(notes.end(), trial.notes().begin(), trial.notes().end());
    } catch (const Error& error) {
      throw Error(fmt::format("{} (the rules at {})", error.what(), site.rules_source));
    }
    announced.rules = code->fingerprint();
    announced.rules_choice = choice_of(site, *code);
    node.rules.push_back(code);
  }
  proxy = proxy_settings(testbed, own);
  for (const mesh::Neighbour& neighbour : own.neighbours) {
    if (const auto& overlay = testbed.node(neighbour.name).overlay)
      peers.push_back({neighbour, overlay->address});
  }
}

std::vector<std::string> Configuration::follow(const Configuration& running) {
  const config::NodeConfig& was = running.config();
  config::NodeConfig& now = *std::ranges::find(testbed.nodes, node.name, &config::NodeConfig::name);
  // The default site's pages are keyed by its first server's address, unless it has a host.
  const auto site = std::ranges::find(node.sites, "*", &mesh::AdvertisedSite::name);
  const auto before = std::ranges::find(running.node.sites, "*", &mesh::AdvertisedSite::name);
  const auto host_of = [](const config::NodeConfig& config) {
    return std::ranges::find(config.sites, "*", &config::SiteConfig::name)->host;
  };
  if (site != node.sites.end() && before != running.node.sites.end() && host_of(now) == host_of(was))
    site->canonical_host = before->canonical_host;
  if (!proxy.tls) proxy.tls = running.proxy.tls;

  std::vector<std::string> left;
  const auto keep = [&](const char* key, auto& value, const auto& old, bool differs) {
    if (differs) left.emplace_back(key);
    value = old;
  };
  for (const auto& [key, listener] : {std::pair("overlay", &config::NodeConfig::overlay),
                                      {"admin", &config::NodeConfig::admin},
                                      {"http", &config::NodeConfig::http},
                                      {"https", &config::NodeConfig::https}})
    keep(key, now.*listener, was.*listener, text_of(now.*listener) != text_of(was.*listener));
  keep("threads", now.threads, was.threads, now.threads != was.threads);
  keep("access_log", now.access_log, was.access_log, now.access_log != was.access_log);
  if (disk().path != running.disk().path) {
    left.emplace_back("disk_path");
    testbed.extras.at(node.name).disk = running.disk();
    node.cache = running.node.cache;
  }
  keep("state", now.state, was.state, now.state != was.state);
  keep("eviction", now.eviction, was.eviction,
       now.eviction.name != was.eviction.name ||
           fingerprint_of(now.eviction.program) != fingerprint_of(was.eviction.program));
  keep("credentials", testbed.credentials, running.testbed.credentials,
       testbed.credentials != running.testbed.credentials);
  keep("heuristic", node.heuristic, running.node.heuristic,
       node.heuristic->fingerprint() != running.node.heuristic->fingerprint());
  // Tables and sandboxes take these as they are made.
  for (const auto& [key, limit] : {std::pair("limits.program_memory", &ee::Limits::program_memory),
                                   {"limits.program_instructions", &ee::Limits::program_instructions},
                                   {"limits.soft_state", &ee::Limits::soft_state}})
    keep(key, node.limits.*limit, running.node.limits.*limit,
         node.limits.*limit != running.node.limits.*limit);
  proxy.limits = node.limits;
  return left;
}

}  // namespace hc::live
