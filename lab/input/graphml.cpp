// GraphML, as the Internet Topology Zoo, NetworkX and igraph write it.
#include <fmt/core.h>

#include <algorithm>
#include <pugixml.hpp>

#include "lab/input/graph.hpp"
#include "lab/input/topology_formats.hpp"

namespace hc::lab {
namespace {

class GraphmlReader {
 public:
  explicit GraphmlReader(Lines lines) : text_(lines.rest(kLargestDocument)), graph_{lines.file(), "graphml"} {
    for (auto at = text_.find('\n'); at != std::string::npos; at = text_.find('\n', at + 1))
      line_ends_.push_back(static_cast<std::ptrdiff_t>(at));
  }

  Graph read() {
    const pugi::xml_node graph = parse();
    for (const pugi::xml_node key : graph.parent().children("key")) read_key(key);
    graph_.is_directed = graph.attribute("edgedefault").value() == std::string_view("directed");
    graph_.attributes = attributes_of(graph);
    for (const pugi::xml_node node : graph.children("node")) {
      if (node.child("graph")) reject(node.offset_debug(), "a <graph> within a node; give a flat one");
      graph_.nodes.push_back({line_at(node.offset_debug()), text_of(node, "id"), attributes_of(node)});
    }
    for (const pugi::xml_node edge : graph.children("edge")) {
      graph_.edges.push_back({line_at(edge.offset_debug()), text_of(edge, "source"), text_of(edge, "target"),
                              attributes_of(edge)});
    }
    return std::move(graph_);
  }

 private:
  static std::string text_of(pugi::xml_node element, const char* name) {
    return std::string(trimmed(element.attribute(name).value()));
  }

  pugi::xml_node parse() {
    const auto result =
        document_.load_buffer(text_.data(), text_.size(), pugi::parse_default, pugi::encoding_utf8);
    if (!result) reject(result.offset, fmt::format("this is not well-formed XML: {}", result.description()));
    const pugi::xml_node graph = document_.child("graphml").child("graph");
    if (!graph) {
      reject(0,
             fmt::format("found no <graph> within <graphml>, but {}; save the network as GraphML, GML or CSV",
                         shown(document_.document_element().name())));
    }
    if (const pugi::xml_node second = graph.next_sibling("graph"))
      reject(second.offset_debug(), "a second <graph>; give one to a file");
    return graph;
  }

  void read_key(pugi::xml_node key) {
    constexpr std::size_t kMostDefaults = 64;
    const std::string id = text_of(key, "id");
    const std::string name = keys_[id] = folded(key.attribute("attr.name").as_string(id.c_str()));
    const std::string_view fallback = trimmed(key.child("default").text().get()).substr(0, 256);
    const std::string_view domain = key.attribute("for").as_string("all");
    for (const char* kind : {"graph", "node", "edge"}) {
      if (!fallback.empty() && (domain == kind || domain == "all") && defaults_[kind].size() < kMostDefaults)
        defaults_[kind][name] = fallback;
    }
  }

  Attributes attributes_of(pugi::xml_node element) {
    Attributes attributes;
    for (const pugi::xml_node data : element.children("data")) {
      const auto key = keys_.find(text_of(data, "key"));
      if (key != keys_.end()) attributes.emplace(key->second, trimmed(data.text().get()));
    }
    attributes.merge(Attributes(defaults_[element.name()]));
    return attributes;
  }

  std::uint64_t line_at(std::ptrdiff_t offset) const {
    return static_cast<std::uint64_t>(std::ranges::lower_bound(line_ends_, offset) - line_ends_.begin()) + 1;
  }

  [[noreturn]] void reject(std::ptrdiff_t offset, std::string_view message) const {
    reject_line(graph_.file, line_at(offset), message);
  }

  std::string text_;
  Graph graph_;
  std::vector<std::ptrdiff_t> line_ends_;
  pugi::xml_document document_;
  std::map<std::string, std::string> keys_;
  /// By the kind of element.
  std::map<std::string, Attributes> defaults_;
};

}  // namespace

Network read_graphml(Lines lines) { return network_of(GraphmlReader(std::move(lines)).read()); }

}  // namespace hc::lab
