#include "lab/layout.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <boost/pending/disjoint_sets.hpp>

#include "base/error.hpp"
#include "base/text.hpp"
#include "http/target.hpp"
#include "lab/input/topology.hpp"
#include "lab/option_reader.hpp"
#include "lab/scenario.hpp"

namespace hc::lab {
namespace {

Network network_of(Options topology, std::uint64_t seed) {
  if (topology.empty()) {
    return {.nodes = {{.name = "origin", .is_origin = true},
                      {.name = "cache"},
                      {.name = "client", .is_client = true}},
            .links = {{0, 1}, {1, 2}}};
  }
  if (topology.contains("generator")) topology.try_emplace("seed", Option{std::to_string(seed), "--seed"});
  return load_network(topology);
}

}  // namespace

Layout::Layout(const Options& settings, std::uint64_t seed)
    : network(network_of(section(settings, "topology"), seed)),
      is_live(OptionReader(settings, "a scenario").flag("live").value_or(false)),
      has_topology_(!section(settings, "topology").empty()) {
  for (Network::Node& node : network.nodes) {
    if (is_live && node.disk > 0) node.cache = node.disk;
  }
  index();
  choose_origins(settings);
  choose_edge(settings);
  is_client.resize(network.nodes.size());
}

void Layout::index() {
  const auto count = static_cast<NodeIndex>(network.nodes.size());
  links_at.assign(count, {});
  boost::disjoint_sets_with_storage<> joined(count);
  for (std::size_t i = 0; i < network.links.size(); ++i) {
    links_at[network.links[i].a].push_back(i);
    links_at[network.links[i].b].push_back(i);
    joined.union_set(network.links[i].a, network.links[i].b);
  }
  component_.clear();
  for (NodeIndex node = 0; node < count; ++node) {
    names_[network.nodes[node].name] = node;
    component_.push_back(static_cast<NodeIndex>(joined.find_set(node)));
  }
}

std::optional<NodeIndex> Layout::find(std::string_view name) const {
  const auto found = names_.find(name);
  return found == names_.end() ? std::nullopt : std::optional(found->second);
}

NodeIndex Layout::require(std::string_view name, std::string_view source) const {
  if (const auto node = find(name)) return *node;
  constexpr std::size_t kMostShown = 12;
  std::string some;
  for (std::size_t i = 0; i < std::min(network.nodes.size(), kMostShown); ++i)
    some += (i == 0 ? "'" : ", '") + network.nodes[i].name + "'";
  throw Error(fmt::format("{}: unknown node '{}'; the topology has {}{}", source, name, some,
                          network.nodes.size() > kMostShown ? " and more" : ""));
}

/// Names are set off by commas, but may have commas too, as Rocketfuel's do.
std::vector<NodeIndex> Layout::require_all(const Option& names) const {
  std::vector<NodeIndex> nodes;
  for (std::string_view rest = names.text; !rest.empty() || nodes.empty();) {
    auto end = rest.find(',');
    while (end != std::string_view::npos && !find(http::trim(rest.substr(0, end))))
      end = rest.find(',', end + 1);
    const NodeIndex node = require(http::trim(rest.substr(0, end)), names.source);
    if (std::ranges::count(nodes, node) == 0) nodes.push_back(node);
    rest.remove_prefix(end == std::string_view::npos ? rest.size() : end + 1);
  }
  return nodes;
}

void Layout::choose_origins(const Options& settings) {
  if (network.is_cluster) {
    for (const char* key : {"origin", "clients"}) {
      if (settings.contains(key))
        throw Error(fmt::format("{}: every replica is an origin node and has clients, so leave out {}",
                                settings.at(key).source, key));
    }
    origins = {0};  // for its one site
    return;
  }
  if (const auto given = settings.find("origin"); given != settings.end()) {
    origins = require_all(given->second);
  } else {
    for (NodeIndex node = 0; node < network.nodes.size(); ++node) {
      if (is_origin(node)) origins.push_back(node);
    }
  }
  if (const auto named = find("origin"); origins.empty() && named) origins = {*named};
  if (origins.empty()) {
    const auto busiest = std::ranges::max_element(links_at, {}, &std::vector<std::size_t>::size);
    origins = {static_cast<NodeIndex>(busiest - links_at.begin())};
    network.notes.push_back(fmt::format("No origin is given, so it is '{}', which has the most links.",
                                        network.nodes[origins[0]].name));
  }
  for (Network::Node& node : network.nodes) node.is_origin = false;
  for (const NodeIndex origin : origins) network.nodes[origin].is_origin = true;
}

void Layout::choose_edge(const Options& settings) {
  const auto given = settings.find("clients");
  if (given != settings.end() && given->second.text == "attached") return attach_clients();
  if (given != settings.end()) {
    edge_ = require_all(given->second);
    return;
  }
  // Those that the input marks, or else those with the fewest links, which are the leaves if there are any.
  const auto rank = [&](NodeIndex node) {
    const bool is_marked = network.nodes[node].is_client;
    return std::tuple(component_[node] != component_[origins[0]], !is_marked, !is_marked && is_origin(node),
                      is_marked ? 0 : links_at[node].size());
  };
  for (NodeIndex node = 0; node < network.nodes.size(); ++node) {
    if (!edge_.empty() && rank(node) < rank(edge_[0])) edge_.clear();
    if (edge_.empty() || rank(node) == rank(edge_[0])) edge_.push_back(node);
  }
}

void Layout::attach_clients() {
  const auto routers = static_cast<NodeIndex>(network.nodes.size());
  for (NodeIndex router = 0; router < routers; ++router) {
    if (is_origin(router) || component_[router] != component_[origins[0]]) continue;
    std::string name = network.nodes[router].name + " client";
    while (find(name)) name += '+';
    edge_.push_back(static_cast<NodeIndex>(network.nodes.size()));
    network.nodes.push_back(
        {.name = std::move(name), .position = network.nodes[router].position, .is_client = true});
    network.links.push_back({router, edge_.back()});
  }
  if (edge_.empty()) throw Error("there is no node to attach a client to");
  index();
}

std::optional<std::size_t> Layout::link_between(NodeIndex a, NodeIndex b) const {
  for (const std::size_t link : links_at[links_at[a].size() < links_at[b].size() ? a : b]) {
    if (std::minmax(network.links[link].a, network.links[link].b) == std::minmax(a, b)) return link;
  }
  return std::nullopt;
}

void Layout::add_to_links(NodeIndex node, const std::map<std::string, ByteCount, std::less<>>& received,
                          std::vector<ByteCount>& by_link) const {
  for (const auto& [name, bytes] : received) {
    const auto other = find(name);
    if (const auto link = other ? link_between(node, *other) : std::nullopt) by_link[*link] += bytes;
  }
}

NodeIndex Layout::node_of(std::string_view client, std::uint64_t request_number) const {
  if (const auto named = has_topology_ ? find(client) : std::nullopt) return *named;
  const bool is_sprayed = client.empty() || network.is_cluster;
  return edge_.size() == 1 ? edge_.front()
                           : edge_[quick_hash(client, is_sprayed ? request_number : 0) % edge_.size()];
}

NodeIndex Layout::admit_client(std::string_view client, std::uint64_t request_number) {
  const NodeIndex node = node_of(client, request_number);
  is_client[node] = true;
  if (!edge_is_in_use_ && !same_text(network.nodes[node].name, client)) {
    edge_is_in_use_ = true;
    for (const NodeIndex other : edge_) is_client[other] = true;
  }
  return node;
}

std::vector<std::string> Layout::edge_names() const {
  std::vector<std::string> names;
  names.reserve(edge_.size());
  for (const NodeIndex node : edge_) names.push_back(network.nodes[node].name);
  return names;
}

std::optional<std::string> Layout::why_no_route(NodeIndex client, std::uint32_t site) const {
  if (component_[client] == component_[origins[site]]) return std::nullopt;
  return fmt::format("client '{}' has no route to the origin '{}'; no links join them",
                     network.nodes[client].name, network.nodes[origins[site]].name);
}

std::optional<std::uint32_t> Layout::site_of(std::string_view object) const {
  if (!is_live || origins.size() == 1) return std::nullopt;
  const NodeIndex* origin = http::find_site(object.substr(0, object.find('/')), [&](std::string_view name) {
    const auto found = std::ranges::find_if(
        origins, [&](NodeIndex node) { return std::ranges::count(network.nodes[node].sites, name) != 0; });
    return found == origins.end() ? nullptr : &*found;
  });
  return origin == nullptr ? std::nullopt
                           : std::optional(static_cast<std::uint32_t>(origin - origins.data()));
}

mesh::Advert Layout::advert(NodeIndex node, const std::function<bool(std::size_t link)>& is_up) const {
  mesh::Advert result{.node = network.nodes[node].name};
  for (const std::size_t place : links_at[node]) {
    const Network::Link& link = network.links[place];
    if (is_up(place))
      result.links.push_back(
          {network.nodes[link.a == node ? link.b : link.a].name, link.cost, link.mean_delay()});
  }
  for (std::uint32_t site = 0; is_origin(node) && site < origins.size(); ++site) {
    const std::vector<std::string>& own = network.nodes[node].sites;
    const bool is_twin = is_live && !own.empty() && own == network.nodes[origins[site]].sites;
    if (origins[site] == node || is_twin || network.is_cluster)
      result.sites.push_back({site_name(site), site_name(site)});
  }
  return result;
}

std::shared_ptr<mesh::Topology> Layout::map() const {
  using Metric = mesh::Topology::Metric;
  const Metric other = network.metric == Network::Metric::delay ? Metric::delay : Metric::links;
  auto result =
      std::make_shared<mesh::Topology>(network.metric == Network::Metric::cost ? Metric::cost : other);
  for (NodeIndex node = 0; node < network.nodes.size(); ++node)
    result->set(advert(node, [](std::size_t) { return true; }));
  return result;
}

}  // namespace hc::lab
