// What GraphML, GML and node-link JSON have in common: nodes and edges with attributes.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "lab/network.hpp"

namespace hc::lab {

/// By name, as `folded` gives it.
using Attributes = std::map<std::string, std::string, std::less<>>;

/// A graph as its file gives it, before any attribute is read as a number. Lines are for messages.
struct Graph {
  struct Node {
    std::uint64_t line;
    std::string id;
    Attributes attributes;
  };
  struct Edge {
    std::uint64_t line;
    std::string source;
    std::string target;
    Attributes attributes;
  };

  std::string file;
  /// As the option `format` names it.
  std::string form;
  bool is_directed = false;
  Attributes attributes{};
  std::vector<Node> nodes{};
  std::vector<Edge> edges{};
};

/// Takes names, positions, cache sizes, delays, costs and bandwidths from the attributes. Throws Error.
Network network_of(Graph graph);

}  // namespace hc::lab
