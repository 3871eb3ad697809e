#include "overlay/config/node_settings.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "base/allowance.hpp"
#include "base/quantity.hpp"
#include "base/text.hpp"
#include "http/target.hpp"
#include "overlay/config/cluster_settings.hpp"
#include "overlay/config/flags.hpp"
#include "overlay/config/setting.hpp"

namespace hc::config {
namespace {

constexpr unsigned kMostThreads = 256;
constexpr std::size_t kMostCertificates = 1024;
constexpr std::size_t kMostServers = 256;

// The top level

void read_heuristic(const Setting& given, const Draft& into) {
  into.testbed.heuristic = given.text();
  into.testbed.heuristic_source = given.source();
}

void read_parameters(const Setting& given, const Draft& into) {
  for (const Setting& entry : given.entries()) into.testbed.parameters[entry.name()] = entry.scalar();
}

void read_eviction(const Setting& given, const Draft& into) {
  into.node.eviction =
      given.parse([&](std::string_view text) { return capsules::read_eviction(text, into.testbed.folder); });
}

void read_limits(const Setting& given, const Draft& into) {
  for (const Setting& entry : given.entries())
    entry.parse([&](std::string_view text) { into.testbed.limits.set(entry.name(), text); });
}

void read_credentials(const Setting& given, const Draft& into) {
  into.testbed.credentials = given.path(into.testbed.folder);
  into.testbed.credentials_source = given.source();
}

// A node

template <auto member, auto parser>
void read_parsed(const Setting& given, const Draft& into) {
  into.node.*member = given.parse(parser);
}

template <auto member>
void read_path(const Setting& given, const Draft& into) {
  into.node.*member = given.path(into.testbed.folder);
}

template <auto member, auto parser = parse_node_address>
void read_listener(const Setting& given, const Draft& into) {
  into.node.*member = ListenAddress{given.parse(parser), given.source()};
}

template <auto member>
void read_subnets(const Setting& given, const Draft& into) {
  std::vector<Subnet> subnets;
  for (const Setting& subnet : given.one_or_more()) subnets.push_back(subnet.parse(parse_subnet));
  into.node.*member = std::move(subnets);
}

template <auto read>
void only_at_edge(const Setting& given, const Draft& into) {
  if (!into.node.is_edge()) given.reject(given.name() + " needs a node with an http or https address");
  read(given, into);
}

Address parse_dialled_address(std::string_view text) {
  Address address = parse_node_address(text);
  if (address.is_wildcard())
    throw Error(fmt::format("'{}' cannot be dialled; give the host's own address", text));
  return address;
}

ByteCount parse_cache_size(std::string_view text) {
  if (!text.ends_with('%')) return parse_size(text);
  const double percent = as_number<double>(http::trim(text.substr(0, text.size() - 1))).value_or(-1);
  if (std::isnan(percent) || percent < 0 || percent > 100)
    throw Error(fmt::format("'{}' is not a share of the memory, from 0% to 100%", text));
  return static_cast<ByteCount>(static_cast<double>(read_allowance().memory) * percent / 100);
}

unsigned parse_threads(std::string_view text) {
  if (text == "auto") return std::min(read_allowance().cores, kMostThreads);
  const auto threads = http::parse_digits(text).value_or(0);
  if (threads < 1 || threads > kMostThreads)
    throw Error(fmt::format("'{}' is not a whole number from 1 to {}", text, kMostThreads));
  return static_cast<unsigned>(threads);
}

void read_admin(const Setting& given, const Draft& into) {
  if (into.node.cluster) return read_listener<&NodeConfig::admin>(given, into);
  into.node.admin = {given.is_flag() ? parse_lone_admin(given.text()) : given.parse(parse_dialled_address),
                     given.source()};
}

void read_https(const Setting& given, const Draft& into) {
  read_listener<&NodeConfig::https>(given, into);
  for (const char* key : {"tls_certificate", "tls_key"}) into.table.require(key);
}

void require_https(const Setting& given, const Draft& into) {
  if (!into.node.https) given.reject(given.name() + " needs a node with an https address");
}

void read_certificates(const Setting& given, const Draft& into) {
  // Without --https, the address of --listen is for HTTPS.
  if (given.is_flag() && !into.node.https) into.node.https.swap(into.node.http);
  require_https(given, into);
  const std::vector<Setting> chains = given.one_or_more();
  if (!given.is_flag() && (chains.empty() || chains.size() > kMostCertificates))
    given.reject(fmt::format("tls_certificate needs from 1 to {} files", kMostCertificates));
  for (const Setting& chain : chains)
    into.node.certificates.emplace_back().first = chain.path(into.testbed.folder);
}

void read_keys(const Setting& given, const Draft& into) {
  require_https(given, into);
  const std::vector<Setting> keys = given.one_or_more();
  auto& certificates = into.node.certificates;
  if (keys.size() != certificates.size()) {
    given.reject(given.is_flag()
                     ? "give one --tls-key for each --tls-certificate, in the same order"
                     : fmt::format("there are {} certificates and {} keys; give a key for each, in the same "
                                   "order",
                                   certificates.size(), keys.size()));
  }
  for (std::size_t i = 0; i < keys.size(); ++i) certificates[i].second = keys[i].path(into.testbed.folder);
}

void read_proxy_header(const Setting& given, const Draft& into) {
  into.node.requires_proxy_header = given.boolean();
  if (!into.node.requires_proxy_header || !into.node.trusted_proxies.empty()) return;
  given.reject(fmt::format("{}, since only those may send the header",
                           given.is_flag() ? "--require-proxy-header needs --trusted-proxy"
                                           : "require_proxy_header needs trusted_proxies"));
}

ByteCount parse_disk_size(std::string_view text) {
  const ByteCount size = parse_size(text);
  if (size < kMiB)
    throw Error(
        fmt::format("a disk of {} is too small; give at least 1MiB, with its unit", format_size(size)));
  return size;
}

void require_disk(const Setting& given, const Draft& into) {
  const bool has_size = into.table.find("disk").has_value();
  if (given.is_flag() && !(has_size && into.table.find("disk_path")))
    given.reject("a disk needs both --disk SIZE and --disk-path DIR");
  if (!has_size) given.reject(given.name() + R"( needs a size, as in disk = "10GiB")");
}

void read_disk(const Setting& given, const Draft& into) {
  require_disk(given, into);
  into.node.disk.size = given.parse(parse_disk_size);
  if (!into.table.find("disk_path")) given.reject("disk needs a folder, in disk_path");
}

void read_disk_path(const Setting& given, const Draft& into) {
  require_disk(given, into);
  into.node.disk.path = given.path(into.testbed.folder);
}

void read_disk_write_rate(const Setting& given, const Draft& into) {
  require_disk(given, into);
  into.node.disk.write_rate = given.parse(parse_size);
}

// A site

std::vector<ServerConfig> servers_in(const Setting& given) {
  std::vector<ServerConfig> servers;
  for (const Setting& url : given.one_or_more()) {
    ServerConfig server = url.parse(parse_server_url);
    if (std::ranges::count(servers, server.address, &ServerConfig::address) != 0)
      url.reject(fmt::format("the server {} is given twice", server.address.text()));
    servers.push_back(std::move(server));
  }
  if (servers.empty() || servers.size() > kMostServers)
    given.reject(fmt::format("{} needs from 1 to {} servers", given.name(), kMostServers));
  return servers;
}

std::vector<ServerConfig*> all_servers(SiteConfig& site) {
  std::vector<ServerConfig*> all;
  for (auto& [group, servers] : site.servers) {
    for (ServerConfig& server : servers) all.push_back(&server);
  }
  return all;
}

void read_servers(const Setting& given, const Draft& into) { into.site->servers[{}] = servers_in(given); }

void read_groups(const Setting& given, const Draft& into) {
  for (const Setting& group : given.entries()) {
    if (!mesh::is_node_name(group.name()))
      group.reject("a group's name must be up to 63 letters, digits, '-', '_' and '.'");
    into.site->servers[group.name()] = servers_in(group);
  }
}

void read_health(const Setting& given, const Draft& into) {
  const std::string& path = into.site->health = given.text();
  if (!path.starts_with('/') || !http::is_target(path))
    given.reject(R"(health must be a path, such as "/healthz")");
}

void read_rules(const Setting& given, const Draft& into) {
  into.site->rules = given.text();
  into.site->rules_source = given.source();
}

void read_rules_parameters(const Setting& given, const Draft& into) {
  if (into.site->rules.empty()) given.reject("a site's parameters are those of its rules, and it has none");
  for (const Setting& parameter : given.entries()) {
    std::string& text = into.site->rules_parameters[parameter.name()];
    for (const Setting& word : parameter.one_or_more())
      text.append(text.empty() ? "" : " ").append(word.scalar());
  }
}

/// "*" leaves the client's Host as it was sent.
void read_host(const Setting& given, const Draft& into) {
  const std::string host = given.scalar() == "*" ? std::string() : given.parse(parse_host);
  for (ServerConfig* server : all_servers(*into.site)) server->host = host;
}

void require_https_server(const Setting& given, const Draft& into) {
  if (std::ranges::any_of(all_servers(*into.site), &ServerConfig::is_https)) return;
  given.reject(given.is_flag() ? given.source() + ": it needs an https:// origin"
                               : given.name() + " needs an https:// server");
}

void read_authority(const Setting& given, const Draft& into) {
  require_https_server(given, into);
  into.site->authority = given.path(into.testbed.folder);
}

void read_tls_name(const Setting& given, const Draft& into) {
  require_https_server(given, into);
  const std::string name =
      given.parse([](std::string_view text) { return parse_address(parse_host(text), 443).host; });
  for (ServerConfig* server : all_servers(*into.site)) {
    if (server->is_https()) server->tls_name = name;
  }
}

void read_policy(const Setting& given, const Draft& into) {
  given.parse([&](std::string_view text) { into.site->policy.set_if_of_use(given.name(), text); });
}

void read_compress(const Setting& given, const Draft& into) { into.site->compresses = given.boolean(); }

/// A site is a table of settings, or else only its servers.
SiteConfig site_in(const Setting& entry, const Draft& outer) {
  SiteConfig site;
  try {
    site.name = parse_site_name(entry.name());
  } catch (const Error& error) {
    entry.reject(error.what());
  }
  const Draft into{entry, outer.testbed, outer.node, &site};
  if (!entry.is_table()) {
    read_servers(entry, into);
    return site;
  }
  if (!entry.find("server") && !entry.find("servers"))
    entry.reject(fmt::format("site '{}' needs a server; put a host with dots in quotes", site.name));
  entry.entries(keys_in(Scope::site));
  read_settings(Scope::site, into);
  return site;
}

void read_sites(const Setting& given, const Draft& into) {
  std::set<std::string> names;
  for (const Setting& entry : given.entries()) {
    const SiteConfig& site = into.node.sites.emplace_back(site_in(entry, into));
    if (!names.insert(site.name).second) entry.reject(fmt::format("site '{}' is given twice", site.name));
  }
}

// What only a restart applies

template <class T>
T essence(T value) {
  return value;
}

std::string essence(const std::optional<ListenAddress>& listener) {
  return listener ? listener->address.text() : std::string();
}

std::pair<std::string, ee::Fingerprint> essence(const capsules::EvictionSetup& eviction) {
  return {eviction.name, eviction.program ? eviction.program->fingerprint() : ee::Fingerprint{}};
}

template <auto member>
bool keep(NodeConfig& next, const NodeConfig& running) {
  const bool differs = essence(next.*member) != essence(running.*member);
  next.*member = running.*member;
  return differs;
}

/// The size and the rate that go with another folder wait with that folder.
bool keep_disk(NodeConfig& next, const NodeConfig& running) {
  if (next.disk.path == running.disk.path) return false;
  next.disk = running.disk;
  return true;
}

using Takes = Flag::Takes;

// clang-format off
constexpr auto kSettings = std::to_array<NodeSetting>({
    {Scope::testbed, "heuristic", read_heuristic,
     {.place = 130, .name = "--heuristic", .value_name = "H",
      .help = "A shipped name, FILE.lua or FILE.so; leave-copy-everywhere by default, and cluster in a cluster",
      .fallback = "leave-copy-everywhere"}},
    {Scope::testbed, "parameters", read_parameters,
     {150, "--set", "KEY=VALUE", "A parameter of the rules, or else of the heuristic", Takes::pairs}},
    {Scope::testbed, "eviction", read_eviction},
    {Scope::testbed, "limits", read_limits,
     {260, "--limit", "KEY=VALUE", "A limit, as in header_size=128KiB", Takes::pairs}},
    {Scope::testbed, "credentials", read_credentials},

    {Scope::node, "cluster", read_cluster,
     {242, "--cluster", "ADDR", "Be a replica of a cluster, and take the other replicas' links here"},
     keep_cluster},
    {Scope::node, "peers", read_peers,
     {.place = 243, .name = "--peers", .value_name = "HOST:PORT", .help = "A name for all replicas, or the address of any",
      .takes = Takes::words, .needs = "--cluster"}},
    {Scope::node, "cluster_secret", read_cluster_secrets,
     {.place = 244, .name = "--cluster-secret", .value_name = "FILE",
      .help = "What admits replicas and the operator; repeat it to accept others too", .takes = Takes::list,
      .needs = "--cluster", .is_needed_back = true}},
    {Scope::node, "overlay", read_listener<&NodeConfig::overlay, parse_dialled_address>,
     {},
     keep<&NodeConfig::overlay>},
    {Scope::node, "admin", read_admin,
     {240, "--admin", "ADDR", "Where status, load and rollback connect"},
     keep<&NodeConfig::admin>},
    {Scope::node, "http", read_listener<&NodeConfig::http>,
     {10, "--listen", "ADDR", "Where clients connect, as in 127.0.0.1:8080"},
     keep<&NodeConfig::http>},
    {Scope::node, "https", read_https,
     {.place = 50, .name = "--https", .value_name = "ADDR",
      .help = "Serve HTTPS here, and leave --listen plain", .needs = "--tls-certificate"},
     keep<&NodeConfig::https>},
    {.scope = Scope::node, .key = "tls_certificate", .read = read_certificates,
     .flag = {30, "--tls-certificate", "FILE",
              "Serve HTTPS with this chain, or one of several by name; SIGHUP reads them again", Takes::list},
     .deployed_as = "https.pem"},
    {.scope = Scope::node, .key = "tls_key", .read = read_keys,
     .flag = {.place = 40, .name = "--tls-key", .value_name = "FILE", .help = "Each certificate's private key",
              .takes = Takes::list, .needs = "--tls-certificate", .is_needed_back = true},
     .deployed_as = "https.key"},
    {Scope::node, "cache", read_parsed<&NodeConfig::cache, parse_cache_size>,
     {.place = 110, .name = "--cache", .value_name = "SIZE", .help = "The most to keep, or a share of the memory as in 40%; 256MiB by default",
      .fallback = "256MiB"}},
    {Scope::node, "eviction", read_eviction,
     {230, "--eviction", "E", "Overrides the heuristic's eviction"},
     keep<&NodeConfig::eviction>},
    {Scope::node, "threads", read_parsed<&NodeConfig::threads, parse_threads>,
     {120, "--threads", "N", "Worker threads, for clients and servers, or auto; 1 by default", Takes::count, kMostThreads},
     keep<&NodeConfig::threads>},
    {Scope::node, "sites", read_sites},
    {Scope::node, "access_log", only_at_edge<read_path<&NodeConfig::access_log>>,
     {250, "--access-log", "FILE", "Append a line for each request"},
     keep<&NodeConfig::access_log>},
    {Scope::node, "state", read_path<&NodeConfig::state>,
     {70, "--state", "DIR", "Remember loads here, over a restart"},
     keep<&NodeConfig::state>},
    {Scope::node, "trusted_proxies", only_at_edge<read_subnets<&NodeConfig::trusted_proxies>>,
     {200, "--trusted-proxy", "CIDR", "Believe the X-Forwarded and PROXY headers from here", Takes::list}},
    {Scope::node, "require_proxy_header", read_proxy_header,
     {210, "--require-proxy-header", "", "Close a trusted proxy's connection unless it has a PROXY header",
      Takes::nothing}},
    {Scope::node, "purge_from", only_at_edge<read_subnets<&NodeConfig::purge_from>>,
     {220, "--purge-from", "CIDR", "Take PURGE from here, and refuse it from elsewhere", Takes::list}},
    {Scope::node, "disk", read_disk,
     {170, "--disk", "SIZE", "Keep pages on disk, up to this; --cache is then for the busiest"}},
    {Scope::node, "disk_path", read_disk_path,
     {180, "--disk-path", "DIR", "The folder for that"},
     keep_disk},
    {Scope::node, "disk_write_rate", read_disk_write_rate,
     {190, "--disk-write-rate", "SIZE", "The most to write there in a second"}},
    {Scope::node, "probes", read_listener<&NodeConfig::probes>,
     {246, "--probes", "ADDR", "Answer /livez, /readyz and /metrics here, to anyone"},
     keep<&NodeConfig::probes>},
    {Scope::node, "drain_delay", read_parsed<&NodeConfig::drain_delay, parse_duration>,
     {247, "--drain-delay", "DURATION", "Go on taking clients for this long after SIGTERM"}},

    {Scope::site, "server", read_servers,
     {.place = 20, .name = "--origin", .value_name = "URL", .help = "The server, as in http://127.0.0.1:8000",
      .needs = "--listen", .is_needed_back = true}},
    {Scope::site, "groups", read_groups},
    {Scope::site, "health", read_health},
    {Scope::site, "rules", read_rules,
     {140, "--rules", "RULES", "The site's rules: standard, wordpress, mediawiki or FILE.lua"}},
    {Scope::site, "parameters", read_rules_parameters},
    {Scope::site, "host", read_host,
     {80, "--host", "HOST", "Send the server this Host in place of the client's"}},
    {Scope::site, "authority", read_authority,
     {60, "--origin-authority", "FILE", "Trust this for an https server, not the system's authorities"}},
    {Scope::site, "tls_name", read_tls_name},
    {Scope::site, "consistency", read_policy,
     {90, "--consistency", "MODE", "http (the default), validate, invalidate, replicate or adaptive"}},
    {Scope::site, "lease", read_policy,
     {105, "--lease", "DURATION", "With the last three, how long a subscription lasts unrenewed"}},
    {Scope::site, "poll", read_policy,
     {100, "--poll", "DURATION", "With the last three, ask the server this often about each page"}},
    {Scope::site, "compress", read_compress,
     {160, "--compress", "", "Compress text with Brotli or gzip", Takes::nothing}},
});
// clang-format on

}  // namespace

std::span<const NodeSetting> node_settings() { return kSettings; }

std::vector<std::string_view> keys_in(Scope scope) {
  std::vector<std::string_view> keys;
  for (const NodeSetting& setting : kSettings) {
    if (setting.scope == scope) keys.push_back(setting.key);
  }
  return keys;
}

void read_settings(Scope scope, const Draft& into) {
  for (const NodeSetting& setting : kSettings) {
    const auto given = setting.scope == scope ? into.table.find(setting.key) : std::nullopt;
    if (given) setting.read(into.table.is_flag() ? given->from_flag(setting.flag.name) : *given, into);
  }
}

std::vector<std::string> keep_until_restart(NodeConfig& next, const NodeConfig& running) {
  std::vector<std::string> keys;
  for (const NodeSetting& setting : kSettings) {
    if (setting.keep != nullptr && setting.keep(next, running)) keys.emplace_back(setting.key);
  }
  // A reload's reply names these two after the node's other settings.
  for (const char* last : {"state", "eviction"}) {
    if (std::erase(keys, last) != 0) keys.emplace_back(last);
  }
  return keys;
}

}  // namespace hc::config
