#include "overlay/live/live_node.hpp"

#include <fmt/format.h>
#include <malloc.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>

#include "base/error.hpp"
#include "extensions/api/proxy.hpp"
#include "overlay/live/admin.hpp"
#include "overlay/live/drain.hpp"
#include "overlay/live/links.hpp"
#include "overlay/live/log.hpp"
#include "overlay/live/saved_state.hpp"

namespace hopcache::live {
namespace {

void allow_all_descriptors() {
  rlimit limit{};
  if (getrlimit(RLIMIT_NOFILE, &limit) != 0) return;
  limit.rlim_cur = limit.rlim_max;
  setrlimit(RLIMIT_NOFILE, &limit);
}

/// Body blocks come and go all the time, and the allocator would give their memory back and fault it in
/// again.
void keep_freed_memory() {
  // NOLINTBEGIN(concurrency-mt-unsafe): there are no other threads yet
  mallopt(M_MMAP_THRESHOLD, 1 << 20);
  mallopt(M_TRIM_THRESHOLD, 16 << 20);
  // NOLINTEND(concurrency-mt-unsafe)
}

mesh::NodeSetup node_setup(const mesh::Testbed& testbed, const mesh::NodeConfig& config) {
  mesh::NodeSetup setup{.name = config.name,
                        .heuristic = testbed.read_heuristic(),
                        .cache = {config.cache, config.eviction},
                        .is_edge = config.is_edge(),
                        .limits = testbed.limits};
  for (const mesh::SiteConfig& site : config.sites) setup.sites.push_back(site.announcement());
  return setup;
}

std::map<std::string, proxy::Server, std::less<>> servers_of(const mesh::NodeConfig& config) {
  std::map<std::string, proxy::Server, std::less<>> servers;
  std::map<std::filesystem::path, io::TlsPtr> by_authority;
  for (const mesh::SiteConfig& site : config.sites) {
    proxy::Server& server = servers[site.name] = {site.server, site.host};
    if (!site.is_https()) continue;
    io::TlsPtr& tls = by_authority[site.authority];
    if (!tls) tls = io::Tls::for_servers(site.authority);
    server.secured = {tls, site.tls_name};
  }
  return servers;
}

proxy::ProxySetup proxy_setup(const mesh::Testbed& testbed, const mesh::NodeConfig& config, io::Loop& loop,
                              mesh::Node& node) {
  proxy::ProxySetup setup{.loop = loop,
                          .node = node,
                          .counters = node.context().counters,
                          .name = config.name,
                          .limits = node.context().limits,
                          .threads = config.threads,
                          .listener_is_default_site = config.overlay.has_value(),
                          .access_log = config.access_log,
                          .certificate = config.certificate,
                          .key = config.key,
                          .servers = servers_of(config)};
  if (config.http) setup.listen = config.http->address;
  if (config.https) setup.listen_securely = config.https->address;
  if (config.overlay) setup.https = proxy::ProxySetup::Https::may_come;
  if (std::ranges::any_of(testbed.nodes, [](const auto& other) { return other.https.has_value(); }))
    setup.https = proxy::ProxySetup::Https::somewhere;
  return setup;
}

std::vector<Peer> peers_of(const mesh::Testbed& testbed, const mesh::NodeConfig& config) {
  std::vector<Peer> peers;
  for (const mesh::Neighbour& neighbour : config.neighbours) {
    if (const auto& overlay = testbed.node(neighbour.name).overlay)
      peers.push_back({neighbour, overlay->address});
  }
  return peers;
}

void reload_certificate(proxy::Proxy& proxy, ee::Counters& counters) {
  try {
    proxy.reload_certificate();
    counters.log(ee::Level::info, "the certificate and key have been read again");
  } catch (const Error& error) {
    counters.log(ee::Level::error, fmt::format("{}; the old certificate and key stay in use", error.what()));
  }
}

}  // namespace

void check_listeners(const mesh::NodeConfig& node) {
  io::Loop loop;
  for (const auto& [address, source] : node.listeners()) {
    try {
      const io::Listener trial(loop, address, {});
    } catch (const Error& error) {
      throw Error(fmt::format("{}: {}", source, error.what()));
    }
  }
}

void run_node(const mesh::Testbed& testbed, std::string_view name, ee::Level log_level,
              LogFormat log_format) {
  const mesh::NodeConfig& config = testbed.node(name);
  allow_all_descriptors();
  keep_freed_memory();
  std::signal(SIGPIPE, SIG_IGN);  // NOLINT(cert-err33-c): a log that nobody reads must not end the node

  const Identity identity = read_identity(testbed, config);
  io::Loop loop;
  io::LogFile errors(loop, STDERR_FILENO);
  ee::Counters counters(loop, make_log_sink(errors, config.name, log_format), log_level);
  errors.on_trouble([&counters](std::size_t lines, std::string_view /*failure*/) {
    counters.count(ee::Counter::log_lines_dropped, lines);
  });
  loop.on_dns_failure([&counters](std::string_view why) { counters.report(ee::Counter::dns_failures, why); });
  ee::Random random(std::random_device{}());
  mesh::Node node(node_setup(testbed, config), loop, random, counters);
  if (identity.operator_key) node.heuristics().require_signatures(*identity.operator_key);
  keep_state(node, testbed, config);

  std::unique_ptr<proxy::Proxy> proxy;
  std::optional<Links> links;
  std::optional<Drain> drain;
  bool told_to_stop = false;
  loop.on_signals({SIGTERM, SIGINT, kDrainSignal}, [&](int signal) {
    if (signal != kDrainSignal && std::exchange(told_to_stop, true)) return loop.stop();
    if (!drain) drain.emplace(loop, node, proxy.get(), links ? &*links : nullptr);
  });
  loop.on_signals({SIGHUP}, [&](int /*signal*/) {
    if (config.https) reload_certificate(*proxy, counters);
  });
  loop.on_signals({SIGUSR1}, [&](int /*signal*/) {
    if (proxy) proxy->reopen_log();
  });
  std::optional<Admin> admin;
  try {
    if (config.is_edge() || !config.sites.empty()) {
      proxy = ee::Library::open_installed("proxy")->extension().make_proxy(
          proxy_setup(testbed, config, loop, node));
    }
    if (config.overlay)
      links.emplace(loop, node, identity, config.overlay->address, peers_of(testbed, config));
    if (config.admin) admin.emplace(loop, node, identity, config.admin->address);
  } catch (const Error&) {
    // If an address was the trouble, this says where it was given.
    proxy.reset();
    links.reset();
    check_listeners(config);
    throw;
  }

  const std::string serving = config.is_edge() ? fmt::format("serving {}", fmt::join(config.urls(), " and "))
                                               : std::string("started");
  counters.log(ee::Level::info, fmt::format("{} with {}", serving, node.heuristics().for_site({})->name));
  if (config.cache > 0 && config.cache < kKiB) {
    counters.log(
        ee::Level::warning,
        fmt::format("a cache of {0} bytes has room for no page; give a unit, as in {0}MiB", config.cache));
  }
  loop.run();
  counters.log(ee::Level::info, "stopped");
}

}  // namespace hopcache::live
