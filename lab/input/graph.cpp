#include "lab/input/graph.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "base/text.hpp"
#include "lab/input/columns.hpp"
#include "lab/input/geography.hpp"
#include "lab/input/network_builder.hpp"
#include "lab/input/numbers.hpp"

namespace hc::lab {
namespace {

/// For routers in one building. It also keeps a detour between them from being free.
constexpr Duration kLeastDelay{100};
/// Marks a link whose delay the file does not give.
constexpr Duration kNoDelay{-1};

/// An attribute that holds a number. Its unit may follow its name or its value, or be the graph's
/// "NAME_unit".
struct Quantity {
  std::string_view role;
  std::string_view names;
  double least;
  double most;
  std::span<const Unit> units{};
  double usual_factor = 1;
};

Duration delay_in_fibre(double kilometres) {
  constexpr double kMicrosecondsPerKm = 5;
  return std::max(kLeastDelay, Duration(std::llround(kilometres * kMicrosecondsPerKm)));
}

/// Both directions have one delay, and one that gives no bandwidth has that of the other.
void settle_directions(Network::Link& link) {
  auto [in, out] = link.conditions();
  in.delay = out.delay;
  if (in.mbps == 0 || out.mbps == 0) in.mbps = out.mbps = in.mbps + out.mbps;
  link.set_conditions({in, out});
}

class GraphReader {
 public:
  explicit GraphReader(Graph graph) : graph_(std::move(graph)), builder_(graph_.file) {}

  Network read() {
    for (const Graph::Node& node : graph_.nodes) read_node(node);
    for (const Graph::Edge& edge : graph_.edges) read_edge(edge);
    renamed_.report(notes_, graph_.file, "Repeated labels were given their node's id as a suffix");
    parallel_.report(notes_, graph_.file, "Parallel links were merged, and their speeds added");
    uneven_.report(notes_, graph_.file, "Links whose two directions differ were given the mean");
    if (used_.contains("cost"))
      costless_.report(notes_, graph_.file, "Links without a weight were given a cost of 1");
    if (!ignored_.empty())
      notes_.push_back(
          fmt::format("{}: Ignored these numbers of links: {}.", graph_.file, fmt::join(ignored_, ", ")));
    Network& network = builder_.network();
    for (Network::Node& node : network.nodes) {
      if (used_.contains("cache")) node.cache = node.cache.value_or(0);
    }
    const bool has_delays = set_delays(network);
    for (Network::Link& link : network.links) settle_directions(link);
    network.reading = {graph_.form, {used_.begin(), used_.end()}};
    const auto metric = has_delays ? Network::Metric::delay : Network::Metric::links;
    return builder_.finish(used_.contains("cost") ? Network::Metric::cost : metric, std::move(notes_));
  }

 private:
  void read_node(const Graph::Node& node) {
    if (node.id.empty() || ids_.contains(node.id))
      reject(node.line,
             fmt::format("node id {} is empty or repeated; give each node its own", shown(node.id)));
    const auto label = node.attributes.find("label");
    std::string name =
        as_utf8(label == node.attributes.end() || label->second.empty() ? node.id : label->second);
    if (builder_.has_node(name)) renamed_.add(node.line);
    while (builder_.has_node(name)) name += "-" + as_utf8(node.id);
    ids_[node.id] = builder_.node(name, node.line);

    Network::Node& added = builder_.network().nodes.back();
    const auto latitude = number(node.attributes, {"latitude", "latitude lat", -90, 90}, node.line);
    const auto longitude =
        number(node.attributes, {"longitude", "longitude lon lng long", -180, 360}, node.line);
    if (latitude && longitude) {
      added.position = {*latitude, *longitude};
    } else {
      unplaced_.add(node.line);
    }
    if (const auto size =
            number(node.attributes, {"cache", "cache cachesize", 0, 1e17, size_units()}, node.line))
      added.cache = std::llround(*size);
  }

  void read_edge(const Graph::Edge& edge) {
    const auto value = [&](const Quantity& quantity) { return number(edge.attributes, quantity, edge.line); };
    const auto seconds = value({"delay", "delay latency", 0, 86400, time_units(), 1e-3});
    const auto kilometres =
        seconds ? std::nullopt : value({"length", "dist distance length", 0, 1e9, kLengthUnits});
    const auto cost = value({"cost", "cost weight metric", 0, 1e12});
    const auto bits = value({"bandwidth", "linkspeedraw", 0, 1e18});
    const auto mbps =
        bits ? *bits / 1e6 : value({"bandwidth", "bandwidth capacity bw", 0, 1e12, bandwidth_units()});
    const auto loss = value({"loss", "loss", 0, 0.999999, kLossUnits});
    if (!cost) costless_.add(edge.line);
    note_ignored(edge.attributes);
    Network::Link link{end_of(edge.source, "source", edge.line),
                       end_of(edge.target, "target", edge.line),
                       kNoDelay,
                       cost.value_or(1),
                       mbps.value_or(0),
                       loss.value_or(0)};
    if (seconds || kilometres)
      link.delay = seconds ? Duration(std::llround(*seconds * 1e6)) : delay_in_fibre(*kilometres);
    if (Network::Link* other = builder_.link(link, edge.line)) merge(*other, link, edge.line);
  }

  void merge(Network::Link& into, const Network::Link& link, std::uint64_t line) {
    const Duration longer = std::max(into.delay, link.delay);
    const Duration shorter =
        into.delay == kNoDelay || link.delay == kNoDelay ? longer : std::min(into.delay, link.delay);
    if (graph_.is_directed && into.a == link.b) {
      if (shorter != longer || into.cost != link.cost) uneven_.add(line);
      into.delay = (shorter + longer) / 2;
      into.cost = (into.cost + link.cost) / 2;
      into.back = {{}, link.bandwidth_mbps + (into.back ? into.back->mbps : 0), link.loss};
      return;
    }
    parallel_.add(line);
    into.delay = shorter;
    into.cost = std::min(into.cost, link.cost);
    into.bandwidth_mbps =
        link.bandwidth_mbps == 0 || into.bandwidth_mbps == 0 ? 0 : into.bandwidth_mbps + link.bandwidth_mbps;
  }

  /// Returns whether links have any.
  bool set_delays(Network& network) {
    const bool has_positions = unplaced_.count < ids_.size();
    const auto lacking = std::ranges::count(network.links, kNoDelay, &Network::Link::delay);
    if (has_positions) {
      unplaced_.report(notes_, graph_.file, "Nodes without coordinates were put amid their neighbours");
      fill_in_positions(network);
    }
    std::size_t short_links = 0;
    for (Network::Link& link : network.links) {
      if (link.delay != kNoDelay) continue;
      const auto& a = network.nodes[link.a].position;
      const auto& b = network.nodes[link.b].position;
      link.delay = has_positions ? delay_in_fibre(a && b ? kilometres_between(*a, *b) : 0) : Duration();
      if (link.delay == kLeastDelay) ++short_links;
    }
    if (short_links > 0)
      notes_.push_back(fmt::format("{}: Links under 20 km were given a delay of 0.1 ms: {} in all.",
                                   graph_.file, short_links));
    if (!has_positions && lacking > 0) {
      notes_.push_back(fmt::format(
          "{}: No node has a Latitude and a Longitude, so links without a delay have none: {} in all.",
          graph_.file, lacking));
    }
    return has_positions || lacking < std::ssize(network.links);
  }

  NodeIndex end_of(const std::string& id, const char* end, std::uint64_t line) const {
    const auto found = ids_.find(id);
    if (found == ids_.end()) reject(line, fmt::format("{} {} is not the id of a node", end, shown(id)));
    return found->second;
  }

  std::optional<double> number(const Attributes& attributes, const Quantity& quantity, std::uint64_t line) {
    for (std::string_view names = quantity.names; !names.empty();) {
      const std::string_view name = take_word(names);
      for (auto found = attributes.lower_bound(name);
           found != attributes.end() && found->first.starts_with(name); ++found) {
        auto factor = factor_of(quantity.units, found->first.substr(name.size()));
        if ((found->first != name && !factor) || found->second.empty()) continue;
        used_.emplace(quantity.role, found->first);
        read_names_.insert(found->first);
        if (!factor) factor = graph_unit(name, quantity);
        return value_of(found->second, *factor, quantity, line);
      }
    }
    return std::nullopt;
  }

  double graph_unit(std::string_view name, const Quantity& quantity) const {
    const auto unit =
        graph_.attributes.find(quantity.role == "length" ? "distanceunit" : std::string(name) + "unit");
    if (unit == graph_.attributes.end() || quantity.units.empty()) return quantity.usual_factor;
    const auto factor = factor_of(quantity.units, folded(unit->second));
    if (!factor) reject(1, fmt::format("{} is not a known unit of {}", shown(unit->second), quantity.role));
    return *factor;
  }

  double value_of(std::string_view text, double usual_factor, const Quantity& quantity,
                  std::uint64_t line) const {
    const auto [digits, unit] =
        text.ends_with('%') ? std::pair(trimmed(text.substr(0, text.size() - 1)), std::string_view("percent"))
                            : split_unit(text);
    const auto value = parse_number(digits, digits.find(',') == std::string_view::npos ? '.' : ',');
    const auto factor = unit.empty() ? usual_factor : factor_of(quantity.units, folded(unit));
    if (value && factor && *value * *factor >= quantity.least && *value * *factor <= quantity.most)
      return *value * *factor;
    reject(line, fmt::format("{} {} is not a number from {} to {}", quantity.role, shown(text),
                             quantity.least / usual_factor, quantity.most / usual_factor));
  }

  void note_ignored(const Attributes& attributes) {
    constexpr std::size_t kMostNamed = 10;
    for (const auto& [name, text] : attributes) {
      if (ignored_.size() == kMostNamed || read_names_.contains(name) || is_among(name, "id key linkspeed"))
        continue;
      if (parse_number(text, '.')) ignored_.insert(name);
    }
  }

  [[noreturn]] void reject(std::uint64_t line, std::string_view message) const {
    reject_line(graph_.file, line, message);
  }

  static constexpr std::array<Unit, 3> kLengthUnits{{{"km", 1}, {"m", 1e-3}, {"mi", 1.609344}}};
  static constexpr std::array<Unit, 1> kLossUnits{{{"percent", 0.01}}};
  Graph graph_;
  NetworkBuilder builder_;
  std::vector<std::string> notes_;
  std::map<std::string, NodeIndex> ids_;
  /// From each role to the first attribute that had it.
  std::map<std::string, std::string> used_;
  std::set<std::string> read_names_;
  std::set<std::string> ignored_;
  Occurrences renamed_;
  Occurrences unplaced_;
  Occurrences parallel_;
  Occurrences uneven_;
  Occurrences costless_;
};

}  // namespace

Network network_of(Graph graph) { return GraphReader(std::move(graph)).read(); }

}  // namespace hc::lab
