#include "lab/input/topology.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "lab/input/table.hpp"
#include "lab/input/topology_formats.hpp"
#include "overlay/mesh/testbed.hpp"

namespace hopcache::lab {
namespace {

Network read_testbed_network(Lines lines) {
  const mesh::Testbed testbed = mesh::parse_testbed(lines.rest(kLargestDocument), lines.file());
  // Live nodes route by cost whatever the delays, and a simulation of them must take the same paths.
  Network network{.metric = Network::Metric::cost, .notes = lines.notes()};
  std::map<std::string, NodeIndex> earlier;
  for (const mesh::NodeConfig& node : testbed.nodes) {
    const auto index = static_cast<NodeIndex>(network.nodes.size());
    network.nodes.push_back({.name = node.name,
                             .is_origin = !node.sites.empty(),
                             .is_client = node.is_edge(),
                             .cache = node.cache});
    for (const mesh::Neighbour& neighbour : node.neighbours) {
      const auto other = earlier.find(neighbour.name);
      if (other != earlier.end())
        network.links.push_back({other->second, index, neighbour.delay, neighbour.cost});
    }
    earlier.emplace(node.name, index);
  }
  return network;
}

std::string detect_format(const Lines& lines) {
  const std::vector<std::string_view> preview = lines.preview();
  for (const std::string_view line : preview) {
    if (line.find("<graphml") != std::string_view::npos || line.starts_with("<?xml")) return "graphml";
    if (trimmed(line).starts_with('[') && folded(line).starts_with("nodes")) return "testbed";
    if (folded(line).starts_with("nodes") && line.find('=') != std::string_view::npos) return "testbed";
    if (trimmed(line) == "graph [") lines.reject("this is GML; give the network as GraphML or CSV");
  }
  return looks_like_rocketfuel(preview) ? "rocketfuel" : "csv";
}

Network read_network(const Options& all) {
  OptionReader options(all, "a topology file");
  const auto file = options.text("file");
  options.allow_one_of({"file", "generator"});
  auto format = options.choice("format", {"csv", "graphml", "rocketfuel", "testbed"});
  const TextOptions text = read_text_options(options);
  if (!file)
    options.reject("file",
                   "a topology needs a file, or a generator: tree, random-tree, preferential or tiers");
  options.reject_unknown();

  Lines lines(open_bytes(*file), text.encoding);
  if (!format) format = detect_format(lines);
  if (format == "graphml") return read_graphml(std::move(lines));
  if (format == "testbed") return read_testbed_network(std::move(lines));
  if (format == "rocketfuel") return read_rocketfuel(std::move(lines), text.decimal_mark);
  return read_topology_csv(std::move(lines), text.decimal_mark);
}

}  // namespace

Network load_network(const Options& options) {
  const auto generator = options.find("generator");
  if (generator == options.end() || options.contains("file")) return read_network(options);
  OptionReader reader(options, fmt::format("the generator {}", shown(generator->second.text)));
  const auto kind = reader.choice("generator", {"tree", "random-tree", "preferential", "tiers"});
  if (kind == "tree") return generate_tree(reader);
  if (kind == "random-tree") return generate_random_tree(reader);
  if (kind == "preferential") return generate_preferential(reader);
  return generate_tiers(reader);
}

}  // namespace hopcache::lab
