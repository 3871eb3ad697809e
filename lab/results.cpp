#include "lab/results.hpp"

#include "base/text.hpp"
#include "overlay/status/distribution_json.hpp"

namespace hc::lab {
namespace {

namespace json = boost::json;

json::object figures_json(const Figures& figures) {
  json::object object;
  for (const auto& [name, value] : figures) object[name] = value;
  return object;
}

/// What programs have observed goes among the figures, as "observed.NAME.mean" and so on.
void add_distributions(json::object& run, const RunResult& result) {
  const auto list = [](const std::vector<double>& values) {
    return json::array(values.begin(), values.end());
  };
  json::object percentiles{{"latency_ms", list(result.latency_percentiles_ms)}};
  for (const auto& [name, numbers] : result.totals.observed) {
    if (numbers.count() <= 0) continue;
    const std::string prefix = std::string(kObservedPrefix) + name;
    percentiles[prefix] = list(numbers.percentiles());
    for (const auto& entry : status::summary_json(numbers))
      run["figures"].as_object()[prefix + "." + std::string(entry.key())] = entry.value();
  }
  run["percentiles"] = std::move(percentiles);
}

std::string_view role_of(const Experiment& experiment, NodeIndex node) {
  if (experiment.layout.is_origin(node)) return "origin";
  if (experiment.capacities[node] > 0) return "cache";
  return experiment.layout.is_client[node] ? "client" : "router";
}

}  // namespace

json::object run_json(const Experiment& experiment, const RunResult& result, bool in_detail) {
  json::object run{{"heuristic", as_utf8(result.heuristic)},
                   {"eviction", as_utf8(result.eviction)},
                   {"figures", figures_json(result.figures)},
                   {"invalid", result.is_invalid},
                   {"walked", result.was_walked},
                   {"looped", result.was_looped}};
  add_distributions(run, result);
  json::array timeline;
  for (const Figures& step : result.timeline) timeline.emplace_back(figures_json(step));
  run["timeline"] = std::move(timeline);
  json::array notes;
  for (const auto* list : {&experiment.notes, &result.notes}) {
    for (const std::string& note : *list) notes.emplace_back(as_utf8(note));
  }
  run["notes"] = std::move(notes);
  if (!in_detail) return run;

  const Network& network = experiment.layout.network;
  json::array nodes;
  for (std::size_t i = 0; i < network.nodes.size(); ++i) {
    const NodeTotals& node = result.totals.nodes[i];
    nodes.emplace_back(json::object{{"name", network.nodes[i].name},
                                    {"requests", node.requests},
                                    {"hits", node.hits},
                                    {"objects", node.objects},
                                    {"bytes", node.bytes}});
  }
  json::array links;
  for (std::size_t i = 0; i < network.links.size(); ++i) {
    links.emplace_back(json::object{{"a", network.nodes[network.links[i].a].name},
                                    {"b", network.nodes[network.links[i].b].name},
                                    {"bytes", result.totals.link_bytes[i]}});
  }
  run["nodes"] = std::move(nodes);
  run["links"] = std::move(links);
  return run;
}

json::object topology_json(const Experiment& experiment) {
  const Network& network = experiment.layout.network;
  json::array nodes;
  for (NodeIndex i = 0; i < network.nodes.size(); ++i) {
    json::object node{{"name", network.nodes[i].name}, {"role", role_of(experiment, i)}};
    if (const auto& position = network.nodes[i].position) {
      node["latitude"] = position->latitude;
      node["longitude"] = position->longitude;
    }
    nodes.emplace_back(std::move(node));
  }
  json::array links;
  for (const Network::Link& link : network.links) {
    links.emplace_back(json::object{{"a", network.nodes[link.a].name},
                                    {"b", network.nodes[link.b].name},
                                    {"cost", link.cost},
                                    {"delay_ms", to_seconds(link.mean_delay()) * 1000}});
  }
  return {{"nodes", std::move(nodes)}, {"links", std::move(links)}};
}

json::object optimum_json(const Optimum& optimum) {
  constexpr std::array kMethods{"tree", "relaxation", "integer-programme"};
  return {{"cost", optimum.cost},
          {"bound", optimum.bound},
          {"method", kMethods.at(static_cast<std::size_t>(optimum.method))}};
}

}  // namespace hc::lab
