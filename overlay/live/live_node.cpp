#include "overlay/live/live_node.hpp"

#include <fmt/core.h>
#include <sys/resource.h>

#include <csignal>

#include "base/error.hpp"
#include "io/proxy.hpp"
#include "overlay/live/admin.hpp"
#include "overlay/live/links.hpp"
#include "overlay/live/log.hpp"
#include "overlay/mesh/token.hpp"

namespace hopcache::live {
namespace {

void allow_all_descriptors() {
  rlimit limit{};
  if (getrlimit(RLIMIT_NOFILE, &limit) != 0) return;
  limit.rlim_cur = limit.rlim_max;
  setrlimit(RLIMIT_NOFILE, &limit);
}

mesh::NodeSetup node_setup(const mesh::Testbed& testbed, const mesh::NodeConfig& config) {
  mesh::NodeSetup setup{.name = config.name,
                        .heuristic = testbed.read_heuristic(),
                        .cache = {config.cache, config.eviction},
                        .is_edge = config.http.has_value(),
                        .limits = testbed.limits};
  for (const mesh::SiteConfig& site : config.sites) setup.sites.push_back(site.announcement());
  return setup;
}

io::ProxySetup proxy_setup(const mesh::NodeConfig& config, io::Loop& loop, mesh::Node& node) {
  io::ProxySetup setup{.loop = loop,
                       .node = node,
                       .journal = node.context().journal,
                       .name = config.name,
                       .limits = node.context().limits,
                       .threads = config.threads,
                       .listener_is_default_site = config.overlay.has_value(),
                       .access_log = config.access_log};
  if (config.http) setup.listen = config.http->address;
  for (const mesh::SiteConfig& site : config.sites) setup.servers[site.name] = {site.server, site.host};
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
  std::signal(SIGPIPE, SIG_IGN);  // NOLINT(cert-err33-c): a log that nobody reads must not end the node

  io::Loop loop;
  ee::Journal journal(loop, make_log_sink(config.name, log_format), log_level);
  ee::Random random(std::random_device{}());
  mesh::Node node(node_setup(testbed, config), loop, random, journal);
  const std::string token = config.overlay || config.admin ? mesh::read_or_create_token() : std::string();

  std::unique_ptr<io::Proxy> proxy;
  loop.on_signals({SIGTERM, SIGINT}, [&](int /*signal*/) { loop.stop(); });
  loop.on_signals({SIGUSR1}, [&](int /*signal*/) {
    if (proxy) proxy->reopen_log();
  });
  std::optional<Links> links;
  std::optional<Admin> admin;
  try {
    if (config.http || !config.sites.empty()) {
      proxy = ee::Library::open_installed("proxy")->extension().make_proxy(proxy_setup(config, loop, node));
    }
    if (config.overlay) links.emplace(loop, node, token, config.overlay->address, peers_of(testbed, config));
    if (config.admin) admin.emplace(loop, node, token, config.admin->address);
  } catch (const Error&) {
    // If an address was the trouble, this says where it was given.
    proxy.reset();
    links.reset();
    check_listeners(config);
    throw;
  }

  const std::string serving =
      config.http ? "serving http://" + config.http->address.text() : std::string("started");
  journal.log(ee::Level::info, fmt::format("{} with {}", serving, node.heuristics().for_site({})->name));
  loop.run();
  journal.log(ee::Level::info, "stopped");
}

}  // namespace hopcache::live
