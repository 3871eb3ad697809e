// Apart from topology.cpp, since Boost.Graph is slow to compile.
#include <boost/graph/adjacency_list.hpp>
#include <boost/graph/betweenness_centrality.hpp>
#include <cmath>

#include "overlay/mesh/topology.hpp"

namespace hc::mesh {

double Topology::centrality(std::string_view node) const {
  Derived& map = derived();
  if (map.centralities.empty()) {
    boost::adjacency_list<boost::vecS, boost::vecS, boost::undirectedS> graph(adverts_.size());
    for (Index from = 0; from < map.edges.size(); ++from) {
      for (const Edge& edge : map.edges[from]) {
        if (from < edge.to) boost::add_edge(from, edge.to, graph);
      }
    }
    map.centralities.resize(adverts_.size());
    boost::brandes_betweenness_centrality(graph, map.centralities.data());
  }
  // Rounded, so that nodes in like positions tie whatever the order in which their shares were added up.
  constexpr double kPrecision = 1e4;
  const auto found = index_.find(node);
  return found == index_.end() ? 0 : std::round(map.centralities[found->second] * kPrecision) / kPrecision;
}

}  // namespace hc::mesh
