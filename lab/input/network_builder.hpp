#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "lab/input/words.hpp"
#include "lab/network.hpp"

namespace hc::lab {

/// Gathers the nodes and links of a file, so that names are unique and UTF-8, and no two links join the same
/// nodes. Throws Error beyond kMostNodes or kMostLinks.
class NetworkBuilder {
 public:
  explicit NetworkBuilder(std::string file) : file_(std::move(file)) {}

  /// The node whose name is `as_utf8(bytes)`, which is added if it is new. `line` is where the file names it.
  NodeIndex node(std::string_view bytes, std::uint64_t line);
  bool has_node(std::string_view name) const { return nodes_.contains(name); }
  /// Adds the link and returns null, or returns the link that joins those nodes already, for the caller to
  /// reconcile. A link from a node to itself is left out.
  Network::Link* link(const Network::Link& link, std::uint64_t line);

  Network& network() { return network_; }
  /// The nodes that have no path to the largest part of the network.
  Occurrences count_cut_off() const;
  /// Gives up the network, with `notes` and then the builder's own. Throws Error if there is no link.
  Network finish(Network::Metric metric, std::vector<std::string> notes);

 private:
  Occurrences count_lookalikes() const;

  std::string file_;
  Network network_;
  std::map<std::string, NodeIndex, std::less<>> nodes_;
  std::vector<std::uint64_t> node_lines_;
  std::map<std::pair<NodeIndex, NodeIndex>, std::size_t> links_;
  Occurrences loops_;
};

}  // namespace hc::lab
