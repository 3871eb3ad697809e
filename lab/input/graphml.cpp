// GraphML as the Internet Topology Zoo writes it.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <numbers>
#include <pugixml.hpp>

#include "base/text.hpp"
#include "lab/input/network_builder.hpp"
#include "lab/input/numbers.hpp"
#include "lab/input/topology_formats.hpp"

namespace hopcache::lab {
namespace {

using Position = Network::Position;
constexpr double kRadiansPerDegree = std::numbers::pi / 180;
/// For routers in one building. It also keeps a detour between them from being free.
constexpr Duration kLeastDelay{100};

/// Along the great circle, at the speed of light in fibre.
Duration delay_between(Position a, Position b) {
  constexpr double kEarthRadiusKm = 6371;
  constexpr double kMicrosecondsPerKm = 5;
  const auto haversine = [](double degrees) {
    return std::pow(std::sin(degrees * kRadiansPerDegree / 2), 2);
  };
  const double h = haversine(a.latitude - b.latitude) + std::cos(a.latitude * kRadiansPerDegree) *
                                                            std::cos(b.latitude * kRadiansPerDegree) *
                                                            haversine(a.longitude - b.longitude);
  return Duration(
      std::llround(2 * kEarthRadiusKm * std::asin(std::sqrt(std::min(h, 1.0))) * kMicrosecondsPerKm));
}

/// Longitudes are averaged as directions, or the middle of the Pacific would be in Africa.
Position middle_of(const std::vector<Position>& positions) {
  double latitudes = 0;
  double sines = 0;
  double cosines = 0;
  for (const Position& position : positions) {
    latitudes += position.latitude;
    sines += std::sin(position.longitude * kRadiansPerDegree);
    cosines += std::cos(position.longitude * kRadiansPerDegree);
  }
  return {latitudes / static_cast<double>(positions.size()), std::atan2(sines, cosines) / kRadiansPerDegree};
}

/// Puts each node that lacks a position amid those of its neighbours that have one, working outwards.
void fill_in_positions(Network& network) {
  for (;;) {
    std::map<NodeIndex, std::vector<Position>> around;
    for (const Network::Link& link : network.links) {
      const auto& a = network.nodes[link.a].position;
      const auto& b = network.nodes[link.b].position;
      if (a && !b) around[link.b].push_back(*a);
      if (b && !a) around[link.a].push_back(*b);
    }
    if (around.empty()) return;
    for (const auto& [node, positions] : around) network.nodes[node].position = middle_of(positions);
  }
}

class GraphmlReader {
 public:
  explicit GraphmlReader(Lines lines)
      : file_(lines.file()), text_(lines.rest(kLargestDocument)), notes_(lines.notes()), builder_(file_) {
    for (auto at = text_.find('\n'); at != std::string::npos; at = text_.find('\n', at + 1))
      line_ends_.push_back(static_cast<std::ptrdiff_t>(at));
  }

  Network read() {
    const pugi::xml_node graph = parse();
    for (const pugi::xml_node key : graph.parent().children("key"))
      keys_[key.attribute("id").value()] = folded(key.attribute("attr.name").value());
    for (const pugi::xml_node node : graph.children("node")) read_node(node);
    for (const pugi::xml_node edge : graph.children("edge")) read_edge(edge);
    renamed_.report(notes_, file_, "Repeated labels were given their node's id as a suffix");
    parallel_.report(notes_, file_, "Parallel links were merged, and their speeds added");
    if (unplaced_.count == ids_.size()) {
      notes_.push_back(file_ + ": No node has a Latitude and a Longitude, so links have no delay.");
      return builder_.finish(Network::Metric::links, std::move(notes_));
    }
    unplaced_.report(notes_, file_, "Nodes without coordinates were put amid their neighbours");
    set_delays(builder_.network());
    return builder_.finish(Network::Metric::delay, std::move(notes_));
  }

 private:
  pugi::xml_node parse() {
    const auto result =
        document_.load_buffer(text_.data(), text_.size(), pugi::parse_default, pugi::encoding_utf8);
    if (!result) reject(result.offset, fmt::format("this is not well-formed XML: {}", result.description()));
    const pugi::xml_node graph = document_.child("graphml").child("graph");
    if (!graph) reject(0, "found no <graph> within <graphml>");
    if (const pugi::xml_node second = graph.next_sibling("graph"))
      reject(second.offset_debug(), "a second <graph>; give one to a file");
    return graph;
  }

  void read_node(pugi::xml_node element) {
    const std::uint64_t line = line_at(element.offset_debug());
    const std::string id(trimmed(element.attribute("id").value()));
    if (id.empty() || ids_.contains(id))
      reject(element.offset_debug(),
             fmt::format("node id {} is empty or repeated; give each node its own", shown(id)));
    std::string name(trimmed(data(element, "label").text().get()));
    // A character reference can stand for half a surrogate pair, which is no UTF-8.
    name = as_utf8(name.empty() ? id : name);
    if (builder_.has_node(name)) renamed_.add(line);
    while (builder_.has_node(name)) name += "-" + as_utf8(id);
    ids_[id] = builder_.node(name, line);

    const auto latitude = number(element, "Latitude", -90, 90);
    const auto longitude = number(element, "Longitude", -180, 360);
    if (latitude && longitude) {
      builder_.network().nodes.back().position = Position{*latitude, *longitude};
    } else {
      unplaced_.add(line);
    }
  }

  void read_edge(pugi::xml_node element) {
    const std::uint64_t line = line_at(element.offset_debug());
    const double mbps = number(element, "LinkSpeedRaw", 0, 1e18).value_or(0) / 1e6;
    Network::Link* other = builder_.link(
        {.a = end_of(element, "source"), .b = end_of(element, "target"), .bandwidth_mbps = mbps}, line);
    if (other == nullptr) return;
    parallel_.add(line);
    other->bandwidth_mbps = mbps == 0 || other->bandwidth_mbps == 0 ? 0 : other->bandwidth_mbps + mbps;
  }

  void set_delays(Network& network) {
    fill_in_positions(network);
    std::size_t short_links = 0;
    for (Network::Link& link : network.links) {
      const auto& a = network.nodes[link.a].position;
      const auto& b = network.nodes[link.b].position;
      link.delay = std::max(kLeastDelay, a && b ? delay_between(*a, *b) : Duration());
      if (link.delay == kLeastDelay) ++short_links;
    }
    if (short_links > 0)
      notes_.push_back(
          fmt::format("{}: Links under 20 km were given a delay of 0.1 ms: {} in all.", file_, short_links));
  }

  NodeIndex end_of(pugi::xml_node edge, const char* end) const {
    const std::string id(trimmed(edge.attribute(end).value()));
    const auto found = ids_.find(id);
    if (found == ids_.end())
      reject(edge.offset_debug(), fmt::format("{} {} is not the id of a node", end, shown(id)));
    return found->second;
  }

  pugi::xml_node data(pugi::xml_node element, std::string_view name) const {
    for (const pugi::xml_node child : element.children("data")) {
      const auto key = keys_.find(child.attribute("key").value());
      if (key != keys_.end() && key->second == folded(name)) return child;
    }
    return {};
  }

  std::optional<double> number(pugi::xml_node element, std::string_view name, double least,
                               double most) const {
    const pugi::xml_node child = data(element, name);
    const std::string_view text = trimmed(child.text().get());
    if (text.empty()) return std::nullopt;
    const auto value = parse_number(text, text.find(',') == std::string_view::npos ? '.' : ',');
    if (!value || *value < least || *value > most)
      reject(child.offset_debug(),
             fmt::format("{} {} is not a number from {} to {}", name, shown(text), least, most));
    return value;
  }

  std::uint64_t line_at(std::ptrdiff_t offset) const {
    return static_cast<std::uint64_t>(std::ranges::lower_bound(line_ends_, offset) - line_ends_.begin()) + 1;
  }

  [[noreturn]] void reject(std::ptrdiff_t offset, std::string_view message) const {
    throw Error(fmt::format("{}:{}: {}", file_, line_at(offset), message));
  }

  std::string file_;
  std::string text_;
  std::vector<std::string> notes_;
  NetworkBuilder builder_;
  std::vector<std::ptrdiff_t> line_ends_;
  pugi::xml_document document_;
  std::map<std::string, std::string> keys_;
  std::map<std::string, NodeIndex> ids_;
  Tally renamed_;
  Tally unplaced_;
  Tally parallel_;
};

}  // namespace

Network read_graphml(Lines lines) { return GraphmlReader(std::move(lines)).read(); }

}  // namespace hopcache::lab
