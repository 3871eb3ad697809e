#include "overlay/mesh/testbed.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "base/file.hpp"
#include "base/quantity.hpp"
#include "capsules/shipped.hpp"
#include "http/target.hpp"
#include "overlay/mesh/setting.hpp"

namespace hopcache::mesh {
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

SiteConfig read_site(const Setting& entry) {
  SiteConfig site{entry.name(), {}, {}};
  if (site.name != "*") {
    if (!http::is_authority(site.name))
      entry.reject(fmt::format("site '{}' must be a host or \"*\"", site.name));
    site.name = parse_host(site.name);
  }
  if (!entry.is_table()) {
    site.server = entry.parse(parse_server_url);
    return site;
  }
  if (!entry.find("server"))
    entry.reject(fmt::format("site '{}' needs a server; put a host with dots in quotes", site.name));
  entry.entries({"server", "host", "consistency", "lease", "poll"});
  for (const char* key : {"consistency", "lease", "poll"}) {
    const auto setting = entry.find(key);
    if (!setting) continue;
    setting->parse([&](std::string_view text) { site.policy.set(key, text); });
    if (setting->name() != "consistency" && site.policy.consistency < ee::Consistency::invalidate)
      setting->reject(setting->name() + " needs consistency to be invalidate, replicate or adaptive");
  }
  site.server = entry.require("server").parse(parse_server_url);
  if (const auto host = entry.find("host")) site.host = host->parse(parse_host);
  return site;
}

class Reader {
 public:
  explicit Reader(const std::filesystem::path& file) {
    testbed_.folder = file.parent_path();
    testbed_.heuristic_source = file.string() + ":1";
  }

  Testbed read(const Setting& root) {
    root.entries({"heuristic", "parameters", "eviction", "limits", "nodes", "links"});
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
    entry.entries({"overlay", "admin", "http", "cache", "eviction", "threads", "sites", "access_log"});
    NodeConfig node{.name = entry.name(), .eviction = eviction_};
    node.overlay = read_listener(entry.require("overlay"));
    node.admin = read_listener(entry.require("admin"));
    if (const auto http = entry.find("http")) node.http = read_listener(*http);
    if (const auto cache = entry.find("cache")) node.cache = cache->parse(parse_size);
    if (const auto eviction = entry.find("eviction")) node.eviction = read_eviction(*eviction);
    if (const auto threads = entry.find("threads")) node.threads = threads->parse(parse_threads);
    if (const auto log = entry.find("access_log")) {
      if (!node.http) log->reject("access_log needs a node with an http address");
      node.access_log = testbed_.folder / log->text();
    }
    if (const auto sites = entry.find("sites")) {
      for (const Setting& site : sites->entries()) {
        node.sites.push_back(read_site(site));
        if (std::ranges::count(node.sites, node.sites.back().name, &SiteConfig::name) > 1) {
          site.reject(fmt::format("site '{}' is given twice", node.sites.back().name));
        }
      }
    }
    testbed_.nodes.push_back(std::move(node));
  }

  capsules::EvictionSetup read_eviction(const Setting& entry) const {
    return entry.parse([&](std::string_view text) { return capsules::read_eviction(text, testbed_.folder); });
  }

  ListenAddress read_listener(const Setting& entry) {
    ListenAddress listener{entry.parse(parse_listen_address), entry.source()};
    const auto [earlier, is_new] = listeners_.try_emplace(listener.address, listener.source);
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
  std::map<Address, std::string> listeners_;
};

}  // namespace

AnnouncedSite SiteConfig::announcement() const {
  if (name != "*") return {name, name, policy};
  return {name, host.empty() ? parse_host(server.text()) : host, policy};
}

std::string parse_host(std::string_view text) {
  if (!http::is_authority(text)) throw Error(fmt::format("'{}' is not a host, such as example.org", text));
  std::string host;
  http::append_normal_host(host, text);
  return host;
}

Address parse_server_url(std::string_view url) {
  const auto parsed = http::parse_url(url);
  if (parsed && parsed->scheme == "https")
    throw Error(fmt::format("'{}': only http:// servers are supported", url));
  if (!parsed || parsed->scheme != "http" || parsed->target != "/") {
    throw Error(
        fmt::format("'{}' is not a server; give a URL without a path, as in http://127.0.0.1:8000", url));
  }
  return parse_address(parsed->host, 80);
}

std::vector<ListenAddress> NodeConfig::listeners() const {
  std::vector<ListenAddress> all;
  for (const auto& listener : {overlay, admin, http}) {
    if (listener) all.push_back(*listener);
  }
  return all;
}

const NodeConfig& Testbed::node(std::string_view name) const {
  if (const auto found = std::ranges::find(nodes, name, &NodeConfig::name); found != nodes.end())
    return *found;
  std::vector<std::string_view> names;
  names.reserve(nodes.size());
  for (const NodeConfig& known : nodes) names.emplace_back(known.name);
  throw Error(fmt::format("unknown node '{}'; the nodes are {}", name, fmt::join(names, ", ")));
}

ee::CodePtr Testbed::read_heuristic() const {
  try {
    return capsules::read_program(heuristic, parameters, folder);
  } catch (const Error& error) {
    throw Error(fmt::format("{}: {}", heuristic_source, error.what()));
  }
}

Testbed read_testbed(const std::filesystem::path& file) {
  return parse_testbed(read_file(file, 16 * kMiB), file);
}

Testbed parse_testbed(std::string_view text, const std::filesystem::path& file) {
  const toml::table root = parse_toml(text, file);
  return Reader(file).read(Setting(root, "the file"));
}

}  // namespace hopcache::mesh
