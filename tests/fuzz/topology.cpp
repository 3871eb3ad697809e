// A byte that chooses options, which a line feed leaves to detection, and then a topology file.
#include "lab/input/topology.hpp"

#include <algorithm>
#include <cmath>
#include <set>

#include "base/error.hpp"
#include "base/text.hpp"
#include "tests/fuzz/file.hpp"

void hc::fuzz::try_input(std::string_view input) {
  std::size_t choices = take_byte(input) ^ '\n';
  const std::string file = as_file(input);
  lab::Options options{{"file", {file, "--topology"}}};
  choose(options, "format",
         {"csv", "graphml", "rocketfuel", "testbed", "gml", "node-link", "cch", "caida", "brite", "ndnsim"},
         choices);
  choose(options, "decimal", {"point", "comma"}, choices);
  choose(options, "encoding", {"UTF-16BE", "LATIN1"}, choices);
  try {
    const lab::Network network = lab::load_network(options);
    HOLDS(!network.nodes.empty());
    std::set<std::string> names;
    for (const auto& node : network.nodes) {
      HOLDS(!node.name.empty() && names.insert(node.name).second);
      HOLDS(as_utf8(node.name) == node.name);
      HOLDS(!node.position ||
            (std::abs(node.position->latitude) <= 90 && std::isfinite(node.position->longitude)));
    }
    std::set<std::pair<lab::NodeIndex, lab::NodeIndex>> pairs;
    for (const auto& link : network.links) {
      HOLDS(link.a != link.b && std::max(link.a, link.b) < names.size());
      HOLDS(pairs.insert(std::minmax(link.a, link.b)).second);
      HOLDS(link.delay >= Duration(0) && link.delay <= std::chrono::days(1));
      HOLDS(link.cost >= 0 && link.bandwidth_mbps >= 0 && std::isfinite(link.cost + link.bandwidth_mbps));
    }
    for (const std::string& note : network.notes) HOLDS(note.starts_with(file) && printable(note) == note);
  } catch (const Error& error) {
    const std::string_view message = error.what();
    HOLDS(message.starts_with(file) && as_utf8(message) == message);
  }
}
