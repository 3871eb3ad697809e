#include "overlay/live/configuration.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "base/error.hpp"
#include "http/target.hpp"
#include "overlay/config/node_settings.hpp"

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
  for (const auto& [group, members] : site.servers) {
    for (const config::ServerConfig& given : members) {
      proxy::Server& server = servers.groups[group].emplace_back(proxy::Server{given.address, given.host});
      if (!given.is_https()) continue;
      io::TlsPtr& tls = by_authority[site.authority];
      if (!tls) tls = io::Tls::for_servers(site.authority);
      server.secured = {tls, given.tls_name};
    }
  }
  return servers;
}

proxy::ProxySettings proxy_settings(const config::Testbed& testbed, const config::NodeConfig& config) {
  using Https = proxy::ProxySettings::Https;
  proxy::ProxySettings settings{.limits = testbed.limits,
                                .https = config.overlay ? Https::may_come : Https::nowhere,
                                .trusted_proxies = config.trusted_proxies,
                                .requires_proxy_header = config.requires_proxy_header,
                                .purge_from = config.purge_from};
  if (std::ranges::any_of(testbed.nodes,
                          [](const auto& node) { return node.https || !node.trusted_proxies.empty(); }))
    settings.https = Https::somewhere;
  if (config.https) settings.tls = io::Tls::for_listener(config.certificates);
  if (config.sites.empty()) return settings;
  std::map<std::string_view, std::size_t> origins;
  for (const config::NodeConfig& node : testbed.nodes) {
    for (const config::SiteConfig& site : node.sites) ++origins[site.name];
  }
  std::map<std::filesystem::path, io::TlsPtr> by_authority;
  for (const config::SiteConfig& site : config.sites)
    settings.sites[site.name] = servers_of(site, origins[site.name], by_authority);
  return settings;
}

}  // namespace

Configuration::Configuration(config::Testbed given, std::string_view name) : testbed(std::move(given)) {
  const config::NodeConfig& own = testbed.node(name);
  node = {.name = own.name,
          .heuristic = testbed.read_heuristic(),
          .cache = {.capacity = own.cache, .eviction = own.eviction, .slices = true},
          .is_edge = own.is_edge(),
          .limits = testbed.limits,
          .is_replica = own.cluster.has_value()};
  for (const config::NodeConfig& member : testbed.nodes) node.members.insert(member.name);
  if (disk().size != 0) node.cache.put_on_disk(disk().size, disk().write_rate);
  for (const config::SiteConfig& site : own.sites) {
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
    node.neighbours.insert(neighbour.name);
    if (const auto& overlay = testbed.node(neighbour.name).overlay)
      peers.push_back({neighbour, overlay->address});
  }
  for (const Address& address : own.cluster ? own.cluster->peers : std::vector<Address>())
    peers.push_back({{}, address});
}

std::set<std::filesystem::path> Configuration::files() const {
  const config::NodeConfig& own = config();
  std::set<std::filesystem::path> all{testbed.file};
  if (own.cluster) all.insert(own.cluster->secrets.begin(), own.cluster->secrets.end());
  for (const auto& [chain, key] : own.certificates) all.insert({chain, key});
  for (const config::SiteConfig& site : own.sites) {
    all.insert(site.authority);
    if (!site.rules.empty() && !capsules::is_shipped_name(site.rules))
      all.insert(testbed.folder / site.rules);
  }
  all.erase(std::filesystem::path());
  return all;
}

status::Description Configuration::description() const {
  const config::NodeConfig& own = config();
  status::Description told{
      .name = own.name, .cache = own.cache, .disk = own.disk.size, .eviction = own.eviction.name};
  for (const mesh::AdvertisedSite& site : node.sites)
    told.sites[site.name] = {site.canonical_host, site.policy.is_strong()};
  for (const auto& listener : {own.http, own.https}) {
    if (!listener || !own.overlay) continue;
    std::vector<std::string> hosts = io::hosts_of(listener->address);
    hosts.emplace_back("localhost");
    for (const std::string& host : hosts) {
      if (const std::string name = Address{host, listener->address.port}.text(); http::is_authority(name))
        told.listener_names.push_back(config::parse_host(name));
    }
  }
  return told;
}

std::vector<std::string> Configuration::follow(const Configuration& running) {
  const config::NodeConfig& was = running.config();
  config::NodeConfig& now = *std::ranges::find(testbed.nodes, node.name, &config::NodeConfig::name);
  // The default site's pages are keyed by its first server's address, unless it has a host.
  const auto site = std::ranges::find(node.sites, "*", &mesh::AdvertisedSite::name);
  const auto before = std::ranges::find(running.node.sites, "*", &mesh::AdvertisedSite::name);
  const auto host_of = [](const config::NodeConfig& config) {
    return std::ranges::find(config.sites, "*", &config::SiteConfig::name)->first_server().host;
  };
  if (site != node.sites.end() && before != running.node.sites.end() && host_of(now) == host_of(was))
    site->canonical_host = before->canonical_host;
  if (!proxy.tls) proxy.tls = running.proxy.tls;

  std::vector<std::string> left = config::keep_until_restart(now, was);
  if (std::ranges::count(left, "disk_path") != 0) node.cache = running.node.cache;
  if (std::exchange(testbed.credentials, running.testbed.credentials) != running.testbed.credentials)
    left.emplace_back("credentials");
  if (std::exchange(node.heuristic, running.node.heuristic)->fingerprint() !=
      running.node.heuristic->fingerprint())
    left.emplace_back("heuristic");
  for (const auto& [key, limit] : config::kLimitsReadAtStart) {
    if (std::exchange(node.limits.*limit, running.node.limits.*limit) != running.node.limits.*limit)
      left.push_back(fmt::format("limits.{}", key));
  }
  proxy.limits = node.limits;
  return left;
}

}  // namespace hc::live
