// From TOML to a Testbed.
#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "base/file.hpp"
#include "base/quantity.hpp"
#include "capsules/shipped.hpp"
#include "http/target.hpp"
#include "overlay/config/setting.hpp"
#include "overlay/mesh/site_file.hpp"
#include "overlay/config/testbed.hpp"

namespace hc::config {
namespace {

constexpr Duration kLongestDelay = std::chrono::seconds(10);
constexpr double kLargestCost = 1e12;

unsigned parse_threads(std::string_view text) {
  const auto threads = http::parse_digits(text).value_or(0);
  if (threads < 1 || threads > NodeConfig::kMostThreads) {
    throw Error(fmt::format("'{}' is not a whole number from 1 to {}", text, NodeConfig::kMostThreads));
  }
  return static_cast<unsigned>(threads);
}

std::vector<Subnet> read_subnets(const Setting& entry) {
  std::vector<Subnet> subnets;
  for (const Setting& subnet : entry.one_or_more()) subnets.push_back(subnet.parse(parse_subnet));
  return subnets;
}

Address parse_dialled_address(std::string_view text) {
  Address address = parse_node_address(text);
  if (address.is_wildcard())
    throw Error(fmt::format("'{}' cannot be dialled; give the host's own address", text));
  return address;
}

class Reader {
 public:
  explicit Reader(const std::filesystem::path& file) {
    testbed_.folder = file.parent_path();
    testbed_.file = file;
    testbed_.credentials = std::filesystem::path(file).replace_extension(".keys");
    testbed_.heuristic_source = file.string() + ":1";
  }

  Testbed read(const Setting& root) {
    root.entries({"heuristic", "parameters", "eviction", "limits", "credentials", "nodes", "links"});
    read_common(root);
    const std::vector<Setting> nodes = root.require("nodes").entries();
    for (const Setting& node : nodes) read_node(node);
    if (const auto links = root.find("links")) {
      for (const Setting& link : links->elements()) read_link(link);
    }
    const auto origin =
        std::ranges::find_if(testbed_.nodes, [](const auto& node) { return !node.sites.empty(); });
    if (origin == testbed_.nodes.end()) {
      root.require("nodes").reject(
          R"(no node has sites; give one sites = { "*" = "http://127.0.0.1:8000" })");
    }
    const std::set<std::string> reached = reachable_from(*origin);
    for (const Setting& node : nodes) {
      if (reached.contains(node.name())) continue;
      node.reject(
          fmt::format("node '{}' is cut off: no links lead from it to '{}'", node.name(), origin->name));
    }
    return std::move(testbed_);
  }

 private:
  void read_common(const Setting& root) {
    if (const auto heuristic = root.find("heuristic")) {
      testbed_.heuristic = heuristic->text();
      testbed_.heuristic_source = heuristic->source();
    }
    if (const auto parameters = root.find("parameters")) {
      for (const Setting& entry : parameters->entries()) testbed_.parameters[entry.name()] = entry.scalar();
    }
    if (const auto credentials = root.find("credentials")) {
      testbed_.credentials = credentials->path(testbed_.folder);
      testbed_.credentials_source = credentials->source();
    }
    if (const auto eviction = root.find("eviction")) eviction_ = read_eviction(*eviction);
    if (const auto limits = root.find("limits")) {
      for (const Setting& entry : limits->entries()) {
        entry.parse([&](std::string_view text) { testbed_.limits.set(entry.name(), text); });
      }
    }
  }

  void read_node(const Setting& entry) {
    if (!is_node_name(entry.name())) {
      entry.reject(
          fmt::format("node name '{}' must be up to 63 letters, digits, '-', '_' and '.'", entry.name()));
    }
    entry.entries({"overlay", "admin", "http", "https", "tls_certificate", "tls_key", "cache", "eviction",
                   "threads", "sites", "access_log", "state", "trusted_proxies", "require_proxy_header",
                   "purge_from", "disk", "disk_path", "disk_write_rate"});
    NodeConfig node{.name = entry.name(), .eviction = eviction_};
    node.overlay = read_listener(node, entry.require("overlay"), parse_dialled_address);
    node.admin = read_listener(node, entry.require("admin"), parse_dialled_address);
    NodeExtras& extras = testbed_.extras[node.name];
    read_edge(node, extras, entry);
    read_disk(node, extras.disk, entry);
    if (const auto state = entry.find("state")) node.state = state->path(testbed_.folder);
    if (const auto cache = entry.find("cache")) node.cache = cache->parse(parse_size);
    if (const auto eviction = entry.find("eviction")) node.eviction = read_eviction(*eviction);
    if (const auto threads = entry.find("threads")) node.threads = threads->parse(parse_threads);
    if (const auto sites = entry.find("sites")) {
      std::set<std::string> names;
      for (const Setting& site : sites->entries()) {
        const SiteConfig full = read_site(site, testbed_.folder);
        check_rules_agree(full, site);
        extras.sites.push_back(full);
        node.sites.push_back(full);
        if (!names.insert(full.name).second) site.reject(fmt::format("site '{}' is given twice", full.name));
      }
    }
    testbed_.nodes.push_back(std::move(node));
  }

  void read_edge(NodeConfig& node, NodeExtras& extras, const Setting& entry) {
    if (const auto http = entry.find("http")) node.http = read_listener(node, *http, parse_node_address);
    if (const auto https = entry.find("https")) {
      node.https = read_listener(node, *https, parse_node_address);
      read_certificates(extras, entry);
      std::tie(node.certificate, node.key) = extras.certificates.front();
    }
    for (const auto& file : {entry.find("tls_certificate"), entry.find("tls_key")}) {
      if (file && !node.https) file->reject(file->name() + " needs a node with an https address");
    }
    for (const auto& key :
         {entry.find("access_log"), entry.find("trusted_proxies"), entry.find("purge_from")}) {
      if (key && !node.is_edge()) key->reject(key->name() + " needs a node with an http or https address");
    }
    if (const auto log = entry.find("access_log")) node.access_log = log->path(testbed_.folder);
    if (const auto proxies = entry.find("trusted_proxies")) extras.trusted_proxies = read_subnets(*proxies);
    if (const auto required = entry.find("require_proxy_header")) {
      extras.requires_proxy_header = required->boolean();
      if (extras.requires_proxy_header && extras.trusted_proxies.empty())
        required->reject("require_proxy_header needs trusted_proxies, since only those may send the header");
    }
    if (const auto purgers = entry.find("purge_from")) extras.purge_from = read_subnets(*purgers);
  }

  void read_certificates(NodeExtras& extras, const Setting& entry) const {
    constexpr std::size_t kMostCertificates = 1024;
    const std::vector<Setting> chains = entry.require("tls_certificate").one_or_more();
    const std::vector<Setting> keys = entry.require("tls_key").one_or_more();
    if (chains.empty() || chains.size() > kMostCertificates)
      entry.require("tls_certificate")
          .reject(fmt::format("tls_certificate needs from 1 to {} files", kMostCertificates));
    if (chains.size() != keys.size())
      entry.require("tls_key").reject(
          fmt::format("there are {} certificates and {} keys; give a key for each, in the same order",
                      chains.size(), keys.size()));
    for (std::size_t i = 0; i < chains.size(); ++i)
      extras.certificates.emplace_back(chains[i].path(testbed_.folder), keys[i].path(testbed_.folder));
  }

  void read_disk(const NodeConfig& node, DiskConfig& disk, const Setting& entry) {
    const auto size = entry.find("disk");
    for (const auto& key : {entry.find("disk_path"), entry.find("disk_write_rate")}) {
      if (key && !size) key->reject(key->name() + R"( needs a size, as in disk = "10GiB")");
    }
    if (!size) return;
    const auto path = entry.find("disk_path");
    disk.size = size->parse(parse_disk_size);
    if (!path) return size->reject("disk needs a folder, in disk_path");
    disk.path = path->path(testbed_.folder);
    if (const auto rate = entry.find("disk_write_rate")) disk.write_rate = rate->parse(parse_size);
    const std::string host =
        node.overlay && !node.overlay->address.is_loopback() ? node.overlay->address.host : "";
    const auto [earlier, is_new] =
        disks_.try_emplace({host, (disk.path / "").lexically_normal()}, path->source());
    if (!is_new)
      path->reject(
          fmt::format("that folder is already in use at {}; each node needs its own", earlier->second));
  }

  void check_rules_agree(const SiteConfig& site, const Setting& entry) {
    if (site.rules.empty()) return;
    const SiteConfig& first = ruled_sites_.try_emplace(site.name, site).first->second;
    if (first.rules != site.rules || first.rules_parameters != site.rules_parameters)
      entry.reject(
          fmt::format("site '{}' has other rules at {}; a site has one set", site.name, first.rules_source));
  }

  capsules::EvictionSetup read_eviction(const Setting& entry) const {
    return entry.parse([&](std::string_view text) { return capsules::read_eviction(text, testbed_.folder); });
  }

  ListenAddress read_listener(const NodeConfig& node, const Setting& entry,
                              Address (*parser)(std::string_view)) {
    ListenAddress listener{entry.parse(parser), entry.source()};
    // Each host has its own loopback and wildcard addresses, and is known by its overlay address.
    const bool is_hosts_own = (listener.address.is_loopback() || listener.address.is_wildcard()) &&
                              node.overlay && !node.overlay->address.is_loopback();
    const auto [earlier, is_new] = listeners_.try_emplace(
        {is_hosts_own ? node.overlay->address.host : std::string(), listener.address}, listener.source);
    if (!is_new)
      entry.reject(fmt::format("{} is already in use at {}", listener.address.text(), earlier->second));
    return listener;
  }

  void read_link(const Setting& link) {
    link.entries({"between", "cost", "delay"});
    const Setting between = link.require("between");
    const std::vector<Setting> ends = between.elements();
    if (ends.size() != 2 || ends[0].text() == ends[1].text())
      between.reject("between must name two different nodes");
    const auto node_at = [&](const Setting& end) -> NodeConfig& {
      const auto* node = end.parse([&](std::string_view name) { return &testbed_.node(name); });
      return testbed_.nodes[static_cast<std::size_t>(node - testbed_.nodes.data())];
    };
    NodeConfig& a = node_at(ends[0]);
    NodeConfig& b = node_at(ends[1]);
    if (std::ranges::count(a.neighbours, b.name, &Neighbour::name) != 0) {
      between.reject(fmt::format("there is already a link between '{}' and '{}'", a.name, b.name));
    }
    Neighbour neighbour;
    if (const auto cost = link.find("cost")) {
      neighbour.cost = cost->number();
      const bool in_range = neighbour.cost >= 0 && neighbour.cost <= kLargestCost;
      if (!in_range) cost->reject(fmt::format("cost must be from 0 to {:g}", kLargestCost));
    }
    if (const auto delay = link.find("delay")) {
      neighbour.delay = delay->parse(parse_duration);
      if (neighbour.delay > kLongestDelay)
        delay->reject(fmt::format("delay may be up to {:g}s", to_seconds(kLongestDelay)));
    }
    a.neighbours.push_back({b.name, neighbour.cost, neighbour.delay});
    b.neighbours.push_back({a.name, neighbour.cost, neighbour.delay});
  }

  std::set<std::string> reachable_from(const NodeConfig& start) const {
    std::set<std::string> reached{start.name};
    for (std::vector<const NodeConfig*> frontier{&start}; !frontier.empty();) {
      const NodeConfig* node = frontier.back();
      frontier.pop_back();
      for (const Neighbour& neighbour : node->neighbours) {
        if (reached.insert(neighbour.name).second) frontier.push_back(&testbed_.node(neighbour.name));
      }
    }
    return reached;
  }

  Testbed testbed_;
  capsules::EvictionSetup eviction_;
  /// The first mention of each site that has rules.
  std::map<std::string, SiteConfig> ruled_sites_;
  std::map<std::pair<std::string, Address>, std::string> listeners_;
  std::map<std::pair<std::string, std::filesystem::path>, std::string> disks_;
};

}  // namespace

ByteCount parse_disk_size(std::string_view text) {
  const ByteCount size = parse_size(text);
  if (size < DiskConfig::kSmallest)
    throw Error(
        fmt::format("a disk of {} is too small; give at least 1MiB, with its unit", format_size(size)));
  return size;
}

Testbed read_testbed(const std::filesystem::path& file) {
  return parse_testbed(read_file(file, 16 * kMiB), file);
}

// NOLINTBEGIN(cppcoreguidelines-slicing)
Testbed read_testbed(const std::filesystem::path& file) { return read_testbed(file); }
Testbed parse_testbed(std::string_view text, const std::filesystem::path& file) {
  return parse_testbed(text, file);
}
// NOLINTEND(cppcoreguidelines-slicing)

Testbed parse_testbed(std::string_view text, const std::filesystem::path& file) {
  const toml::table root = parse_toml(text, file);
  return Reader(file).read(Setting(root, "the file"));
}

}  // namespace hc::config
