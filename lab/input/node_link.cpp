// JSON with a list of nodes and a list of links, as NetworkX, D3 and TopoHub write it.
#include <fmt/format.h>

#include <algorithm>
#include <boost/json/serialize.hpp>
#include <boost/json/stream_parser.hpp>

#include "lab/input/graph.hpp"
#include "lab/input/topology_formats.hpp"

namespace hc::lab {
namespace {

/// An id may be any value: NetworkX writes a grid's as pairs.
std::string text_of_json(const boost::json::value& value) {
  if (value.is_string()) return std::string(trimmed(value.get_string()));
  if (value.is_double()) return fmt::to_string(value.get_double());
  return value.is_null() ? std::string() : boost::json::serialize(value);
}

Attributes attributes_in(const boost::json::value* value) {
  Attributes attributes;
  if (value == nullptr || !value->is_object()) return attributes;
  for (const auto& member : value->get_object()) {
    if (!member.value().is_object()) attributes.emplace(folded(member.key()), text_of_json(member.value()));
  }
  return attributes;
}

boost::json::value parse_document(Lines& lines) {
  const std::string text = lines.rest(kLargestDocument);
  boost::json::parse_options options;
  options.allow_invalid_utf8 = true;
  boost::json::stream_parser parser({}, options);
  boost::json::error_code error;
  const std::size_t taken = parser.write(text, error);
  if (!error) parser.finish(error);
  if (!error) return parser.release();
  throw Error(fmt::format("{}:{}: this is not one JSON document: {}", lines.file(),
                          1 + std::ranges::count(std::string_view(text).substr(0, taken), '\n'),
                          error.message()));
}

}  // namespace

Network read_node_link(Lines lines) {
  const boost::json::value document = parse_document(lines);
  const auto member = [&](const char* name) {
    return document.is_object() ? document.get_object().if_contains(name) : nullptr;
  };
  const boost::json::value* nodes = member("nodes");
  const boost::json::value* links = member("links") != nullptr ? member("links") : member("edges");
  if (nodes == nullptr || links == nullptr || !nodes->is_array() || !links->is_array()) {
    throw Error(
        lines.file() +
        ":1: a network in JSON needs a list 'nodes', and a list 'links' or 'edges' whose entries have a "
        "'source' and a 'target', as NetworkX's node_link_data gives them");
  }
  Graph graph{lines.file(), "node-link", member("directed") != nullptr && *member("directed") == true,
              attributes_in(member("graph"))};
  const bool has_ids = std::ranges::any_of(
      nodes->get_array(), [](const auto& node) { return attributes_in(&node).contains("id"); });
  for (const boost::json::value& node : nodes->get_array()) {
    Attributes attributes = attributes_in(&node);
    // Without ids, links give the nodes' places in their list.
    std::string id = has_ids ? attributes["id"] : std::to_string(graph.nodes.size());
    if (const auto name = attributes.find("name"); name != attributes.end())
      attributes.emplace("label", name->second);
    graph.nodes.push_back({1, std::move(id), std::move(attributes)});
  }
  for (const boost::json::value& link : links->get_array()) {
    Attributes attributes = attributes_in(&link);
    Graph::Edge edge{1, attributes["source"], attributes["target"], {}};
    std::erase_if(attributes, [](const auto& entry) { return is_among(entry.first, "source target"); });
    edge.attributes = std::move(attributes);
    graph.edges.push_back(std::move(edge));
  }
  return network_of(std::move(graph));
}

}  // namespace hc::lab
