// From TOML to a Testbed: its nodes and links, and what one node's settings must not share with another's.
#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "base/file.hpp"
#include "base/quantity.hpp"
#include "overlay/config/cluster_settings.hpp"
#include "overlay/config/setting.hpp"

namespace hc::config {
namespace {

constexpr Duration kLongestDelay = std::chrono::seconds(10);
constexpr double kLargestCost = 1e12;

Duration parse_link_delay(std::string_view text) {
  const Duration delay = parse_duration(text);
  if (delay > kLongestDelay) throw Error(fmt::format("it may be up to {:g}s", to_seconds(kLongestDelay)));
  return delay;
}

/// As the first of the link's nodes sees them. A list of two values has the way from that node first.
mesh::Duplex read_conditions(const Setting& link) {
  mesh::Duplex both;
  const auto read = [&](const char* key, auto mesh::Conditions::* member, auto parser) {
    const auto given = link.find(key);
    if (!given) return;
    const std::vector<Setting> ways = given->one_or_more();
    if (given->is_list() && ways.size() != 2)
      given->reject(fmt::format("{} must be one value, or a list of two: there and back", key));
    both.out.*member = ways.front().parse(parser);
    both.in.*member = ways.back().parse(parser);
  };
  read("delay", &mesh::Conditions::delay, parse_link_delay);
  read("bandwidth", &mesh::Conditions::mbps, parse_bandwidth);
  read("loss", &mesh::Conditions::loss, parse_loss);
  return both;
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
    std::vector<std::string_view> keys = keys_in(Scope::testbed);
    keys.insert(keys.end(), {"nodes", "links"});
    root.entries(keys);
    read_settings(Scope::testbed, {root, testbed_, defaults_});
    const std::vector<Setting> nodes = root.require("nodes").entries();
    for (const Setting& node : nodes) read_node(node);
    if (std::ranges::any_of(testbed_.nodes, [](const auto& node) { return node.cluster.has_value(); })) {
      complete_cluster(root, testbed_);
      return std::move(testbed_);
    }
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
  void read_node(const Setting& entry) {
    if (!mesh::is_node_name(entry.name())) {
      entry.reject(
          fmt::format("node name '{}' must be up to 63 letters, digits, '-', '_' and '.'", entry.name()));
    }
    entry.entries(keys_in(Scope::node));
    for (const char* key : {"overlay", "admin"}) {
      if (!entry.find("cluster")) entry.require(key);
    }
    NodeConfig node = defaults_;
    node.name = entry.name();
    read_settings(Scope::node, {entry, testbed_, node});
    // Each host has its own folders, and its own loopback and wildcard addresses. A host is known by its
    // overlay address.
    const std::string host =
        node.overlay && !node.overlay->address.is_loopback() ? node.overlay->address.host : "";
    for (const ListenAddress& listener : node.listeners()) claim_address(host, listener);
    if (const auto path = entry.find("disk_path")) claim_folder(host, node.disk.path, *path);
    if (const auto sites = entry.find("sites")) {
      auto site = node.sites.begin();
      for (const Setting& given : sites->entries()) check_rules_agree(*site++, given);
    }
    testbed_.nodes.push_back(std::move(node));
  }

  void claim_address(const std::string& host, const ListenAddress& listener) {
    const auto& [address, source] = listener;
    const bool is_hosts_own = address.is_loopback() || address.is_wildcard();
    const auto [earlier, is_new] = listeners_.try_emplace({is_hosts_own ? host : "", address}, source);
    if (!is_new)
      throw Error(fmt::format("{}: {} is already in use at {}", source, address.text(), earlier->second));
  }

  void claim_folder(const std::string& host, const std::filesystem::path& folder, const Setting& given) {
    const auto [earlier, is_new] =
        disks_.try_emplace({host, (folder / "").lexically_normal()}, given.source());
    if (!is_new)
      given.reject(
          fmt::format("that folder is already in use at {}; each node needs its own", earlier->second));
  }

  void check_rules_agree(const SiteConfig& site, const Setting& entry) {
    if (site.rules.empty()) return;
    const SiteConfig& first = ruled_sites_.try_emplace(site.name, site).first->second;
    if (first.rules != site.rules || first.rules_parameters != site.rules_parameters)
      entry.reject(
          fmt::format("site '{}' has other rules at {}; a site has one set", site.name, first.rules_source));
  }

  void read_link(const Setting& link) {
    link.entries({"between", "cost", "delay", "bandwidth", "loss"});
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
    if (std::ranges::count(a.neighbours, b.name, &mesh::Neighbour::name) != 0) {
      between.reject(fmt::format("there is already a link between '{}' and '{}'", a.name, b.name));
    }
    mesh::Neighbour neighbour;
    if (const auto cost = link.find("cost")) {
      neighbour.cost = cost->number();
      const bool in_range = neighbour.cost >= 0 && neighbour.cost <= kLargestCost;
      if (!in_range) cost->reject(fmt::format("cost must be from 0 to {:g}", kLargestCost));
    }
    const mesh::Duplex conditions = read_conditions(link);
    a.neighbours.push_back({b.name, neighbour.cost, conditions.mean_delay(), conditions});
    b.neighbours.push_back({a.name, neighbour.cost, conditions.mean_delay(), conditions.reversed()});
  }

  std::set<std::string> reachable_from(const NodeConfig& start) const {
    std::set<std::string> reached{start.name};
    for (std::vector<const NodeConfig*> frontier{&start}; !frontier.empty();) {
      const NodeConfig* node = frontier.back();
      frontier.pop_back();
      for (const mesh::Neighbour& neighbour : node->neighbours) {
        if (reached.insert(neighbour.name).second) frontier.push_back(&testbed_.node(neighbour.name));
      }
    }
    return reached;
  }

  Testbed testbed_;
  /// What the top level of the file gives every node.
  NodeConfig defaults_;
  /// The first mention of each site that has rules.
  std::map<std::string, SiteConfig> ruled_sites_;
  /// Where each address and each folder was first given, by host.
  std::map<std::pair<std::string, Address>, std::string> listeners_;
  std::map<std::pair<std::string, std::filesystem::path>, std::string> disks_;
};

}  // namespace

Testbed read_testbed(const std::filesystem::path& file) {
  return parse_testbed(read_file(file, 16 * kMiB), file);
}

Testbed parse_testbed(std::string_view text, const std::filesystem::path& file) {
  const toml::table root = parse_toml(text, file);
  return Reader(file).read(Setting(root, "the file"));
}

}  // namespace hc::config
