#pragma once

#include <boost/unordered/unordered_flat_map.hpp>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "lab/network.hpp"
#include "lab/options.hpp"
#include "overlay/mesh/topology.hpp"

namespace hc::lab {

/// A network, with the places of its origins and clients settled. The edge is the nodes at which clients
/// without a node of their own are put. After construction, only `admit_client` changes a layout.
class Layout {
 public:
  /// From the settings "topology.*", "origin" and "clients". Throws Error.
  Layout(const Options& settings, std::uint64_t seed);

  std::optional<NodeIndex> find(std::string_view name) const;
  /// Throws Error, starting with `source`, for an unknown name.
  NodeIndex require(std::string_view name, std::string_view source) const;
  /// The link's place in Network::links.
  std::optional<std::size_t> link_between(NodeIndex a, NodeIndex b) const;
  /// Adds what a node has received from each neighbour to their link's entry.
  void add_to_links(NodeIndex node, const std::map<std::string, ByteCount, std::less<>>& received,
                    std::vector<ByteCount>& by_link) const;
  bool is_origin(NodeIndex node) const { return network.nodes[node].is_origin; }

  /// A client's node: the node of the same name, or else a node of the edge, by a hash. Requests without a
  /// client, and all in a cluster, are spread by their number.
  NodeIndex node_of(std::string_view client, std::uint64_t request_number) const;
  /// As `node_of`, and sets `is_client` for that node, or for the whole edge if no node has the name.
  NodeIndex admit_client(std::string_view client, std::uint64_t request_number);
  /// False for the one cache between a client and an origin that a scenario without a topology has.
  bool has_topology() const { return has_topology_; }
  /// Whether all requests come in at one node, whatever their clients, and that node has a route to every
  /// origin.
  bool has_one_client() const { return !has_topology_ && edge_.size() == 1; }
  /// Whether any client that was admitted is not a node.
  bool has_spread_clients() const { return edge_is_in_use_; }
  std::vector<std::string> edge_names() const;
  /// A message if no links join the client to the origin of the site.
  std::optional<std::string> why_no_route(NodeIndex client, std::uint32_t site) const;

  /// The Host of a site's pages. A site is an origin's place in `origins`.
  static std::string site_name(std::uint32_t site) { return "s" + std::to_string(site + 1); }
  /// With `is_live`: the site whose origin serves, in the testbed, the host that `object` starts with.
  std::optional<std::uint32_t> site_of(std::string_view object) const;
  /// What a node would advertise, given which of its links are up.
  mesh::Advert advert(NodeIndex node, const std::function<bool(std::size_t link)>& is_up) const;
  /// The map by which nodes route, with every link up.
  std::shared_ptr<mesh::Topology> map() const;

  Network network;
  /// The setting `live`: nodes have the disks, evictions and sites that their testbed file gives.
  bool is_live;
  std::vector<NodeIndex> origins;
  std::vector<bool> is_client;
  /// For each node, the places of its links in Network::links.
  std::vector<std::vector<std::size_t>> links_at;

 private:
  void index();
  std::vector<NodeIndex> require_all(const Option& names) const;
  void choose_origins(const Options& settings);
  void choose_edge(const Options& settings);
  void attach_clients();

  boost::unordered_flat_map<std::string, NodeIndex, TextHash, std::equal_to<>> names_;
  /// By node. Nodes with a path between them have the same number.
  std::vector<NodeIndex> component_;
  std::vector<NodeIndex> edge_;
  bool edge_is_in_use_ = false;
  bool has_topology_;
};

}  // namespace hc::lab
