#include "lab/input/topology.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "base/quantity.hpp"
#include "base/text.hpp"
#include "lab/generate/networks.hpp"
#include "lab/input/table.hpp"
#include "lab/input/topology_formats.hpp"
#include "overlay/config/testbed.hpp"

namespace hc::lab {
namespace {

const std::initializer_list<std::string_view> kGenerators{"tree", "random-tree", "preferential", "tiers",
                                                          "path", "ring",        "grid",         "cluster"};

Network read_testbed_network(Lines lines) {
  const config::Testbed testbed = config::parse_testbed(as_utf8(lines.rest(kLargestDocument)), lines.file());
  // Live nodes route by cost whatever the delays, and a simulation of them must take the same paths.
  Network network{.metric = Network::Metric::cost, .reading = {"testbed"}};
  std::map<std::string, NodeIndex> earlier;
  for (const config::NodeConfig& node : testbed.nodes) {
    const auto index = static_cast<NodeIndex>(network.nodes.size());
    network.nodes.push_back({.name = node.name,
                             .is_origin = !node.sites.empty(),
                             .is_client = node.is_edge(),
                             .cache = node.cache,
                             .disk = node.disk.size,
                             .eviction = node.eviction});
    for (const config::SiteConfig& site : node.sites) network.nodes.back().sites.push_back(site.name);
    for (const mesh::Neighbour& neighbour : node.neighbours) {
      const auto other = earlier.find(neighbour.name);
      if (other == earlier.end()) continue;
      network.links.push_back({.a = other->second, .b = index, .cost = neighbour.cost});
      network.links.back().set_conditions(neighbour.conditions().reversed());
    }
    earlier.emplace(node.name, index);
  }
  if (testbed.is_cluster()) link_replicas(network);
  return network;
}

/// Those that need no options.
using Reader = Network (*)(Lines);
const std::map<std::string_view, Reader> kTopologyReaders{
    {"graphml", read_graphml}, {"gml", read_gml},     {"node-link", read_node_link}, {"cch", read_cch},
    {"caida", read_caida},     {"brite", read_brite}, {"inet", read_inet},           {"ndnsim", read_ndnsim}};

/// The format of a file that shows what it is, as a table does not.
std::optional<std::string> marked_format(Preview lines) {
  bool is_first = true;
  for (std::string_view line : lines) {
    line = trimmed(line);
    if (line.empty() || line.starts_with('#')) continue;
    if (std::exchange(is_first, false) && line.starts_with('{')) return "node-link";
    if (line.find("<graphml") != std::string_view::npos || line.starts_with("<?xml")) return "graphml";
    if (line.starts_with('[') && folded(line).starts_with("nodes")) return "testbed";
    if (folded(line).starts_with("nodes") && line.find('=') != std::string_view::npos) return "testbed";
    if (line.starts_with("graph") && (line.size() == 5 || trimmed(line.substr(5)).starts_with('[')))
      return "gml";
  }
  return detect_link_list(lines);
}

std::string detect_format(Preview lines) {
  // Graphviz has "graph [" too, inside its braces.
  const bool is_dot =
      std::ranges::any_of(lines.first(std::min<std::size_t>(lines.size(), 10)), [](std::string_view line) {
        return trimmed(line).ends_with('{') && is_among(take_word(line), "graph digraph strict");
      });
  if (is_dot) return "csv";
  return marked_format(lines).value_or(looks_like_rocketfuel(lines) ? "rocketfuel" : "csv");
}

/// Gives every link a value for each direction, there and back.
void set_everywhere(Network& network, double mesh::Conditions::* member, std::pair<double, double> values) {
  for (Network::Link& link : network.links) {
    mesh::Duplex both = link.conditions();
    std::tie(both.out.*member, both.in.*member) = values;
    link.set_conditions(both);
  }
}

Network read_network(const Options& all) {
  OptionReader options(all, "a topology file");
  const auto file = options.text("file");
  options.allow_one_of({"file", "generator"});
  auto format =
      options.choice("format", {"csv", "graphml", "gml", "node-link", "rocketfuel", "rocketfuel-weights",
                                "cch", "caida", "brite", "inet", "ndnsim", "testbed"});
  const TextOptions text = read_text_options(options);
  LinkTableOptions table{read_column_choices(options, {"a", "b", "delay_ms", "cost", "bandwidth_mbps"}),
                         text.decimal_mark};
  table.is_guess = !format && table.choices.empty();
  if (!file)
    options.reject("file",
                   fmt::format("a topology needs a file, or a generator: {}", fmt::join(kGenerators, ", ")));
  options.reject_unknown();

  Lines lines(open_bytes(*file), text.encoding);
  const std::string detected = format ? *format : detect_format(lines.preview());
  if (detected == "testbed") {
    options.require_for({"a", "b", "delay_ms", "cost"}, false, "a table of links");
    Network network = read_testbed_network(std::move(lines));
    if (const auto mbps = options.number("bandwidth_mbps", 0, 1e12))
      set_everywhere(network, &mesh::Conditions::mbps, {*mbps, *mbps});
    return network;
  }
  if (!format) format = table.choices.empty() ? detected : "csv";
  if (format != "csv" && !table.choices.empty()) options.reject("format", "only csv has columns to choose");
  if (format == "csv") return read_topology_csv(std::move(lines), table);
  if (format->starts_with("rocketfuel")) {
    const bool is_named_so =
        folded(std::filesystem::path(*file).filename().string()).find("weight") != std::string::npos;
    return read_rocketfuel(std::move(lines), table, table.is_guess ? is_named_so : format != "rocketfuel");
  }
  return kTopologyReaders.at(*format)(std::move(lines));
}

Network read_or_generate(const Options& options) {
  const auto generator = options.find("generator");
  if (generator == options.end() || options.contains("file")) return read_network(options);
  OptionReader reader(options, fmt::format("the generator {}", shown(generator->second.text)));
  const auto kind = reader.choice("generator", kGenerators);
  if (kind == "tree") return generate_tree(reader);
  if (kind == "random-tree") return generate_random_tree(reader);
  if (kind == "preferential") return generate_preferential(reader);
  if (kind == "path") return generate_path(reader);
  if (kind == "ring") return generate_ring(reader);
  if (kind == "grid") return generate_grid(reader);
  if (kind == "cluster") return generate_cluster(reader);
  return generate_tiers(reader);
}

}  // namespace

bool is_marked_as_topology(const std::string& file) {
  const Lines lines(open_bytes(file), {});
  const std::vector<std::string_view> preview = lines.preview();
  const auto format = marked_format(preview);
  const auto lists_nodes = [](std::string_view line) {
    return line.find("\"nodes\"") != std::string_view::npos;
  };
  return format && (format != "node-link" || std::ranges::any_of(preview, lists_nodes));
}

Network load_network(const Options& options) {
  Options others = options;
  for (const char* key : {"bandwidth", "loss"}) others.erase(key);
  OptionReader reader(options, "a topology");
  reader.allow_one_of({"bandwidth", "bandwidth_mbps"});
  if (others.empty() && !options.empty())
    reader.reject(options.begin()->first, "it needs a topology, from a file or a generator");
  Network network = read_or_generate(others);
  const auto read = [&](const char* key, double mesh::Conditions::* member, auto parser) {
    const auto values = reader.parse(key, [&](std::string_view text) {
      const std::size_t comma = text.find(',');
      return std::pair(parser(trimmed(text.substr(0, comma))), parser(trimmed(text.substr(comma + 1))));
    });
    if (values) set_everywhere(network, member, *values);
  };
  read("bandwidth", &mesh::Conditions::mbps, parse_bandwidth);
  read("loss", &mesh::Conditions::loss, parse_loss);
  return network;
}

}  // namespace hc::lab
