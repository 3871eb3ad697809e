#pragma once

#include <string>
#include <vector>

#include "base/address.hpp"

namespace hc::demo {

/// Network A of Backx et al. on free ports: a binary tree of an origin node, six caches and eight edges.
struct NetworkA {
  NetworkA(const Address& server, const std::string& heuristic, const std::string& cache_size);

  std::string testbed;
  std::vector<Address> edges;
};

/// The links from an edge to a node: 3 for the origin node.
int level_of(std::string_view node);

}  // namespace hc::demo
