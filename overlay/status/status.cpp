#include "overlay/status/status.hpp"

#include "overlay/mesh/node.hpp"

namespace hc::status {
namespace {

HeuristicStatus heuristic_status(const ee::Instance& instance) {
  return {instance.name,     instance.code->fingerprint(), instance.code->wire_parameters(), instance.faults,
          instance.disabled, instance.last_fault};
}

ee::Distributions observed_at(mesh::Node& node) {
  std::set<const ee::Instance*> programs{node.cache().evictor().program()};
  for (const auto& [site, heuristic] : node.heuristics().in_force()) programs.insert(heuristic.get());
  for (const ee::InstancePtr& guest : node.guests()) programs.insert(guest.get());
  programs.erase(nullptr);
  ee::Distributions all;
  for (const ee::Instance* program : programs) {
    for (const auto& [name, numbers] : program->observations.by_name()) {
      if (numbers.count() != 0)
        all.try_emplace(name, ee::Observations::kMostLiveBuckets).first->second.add(numbers);
    }
  }
  return all;
}

}  // namespace

Status status_of(mesh::Node& node) {
  capsules::Cache& cache = node.cache();
  node.hit_path().collect_hits();
  const ee::Context& context = node.context();
  Status status{.name = context.name,
                .deployment = node.heuristics().deployment(),
                .superseded = node.heuristics().superseded(),
                .cache_installed = cache.store() != nullptr,
                .eviction = cache.eviction(),
                .objects = cache.objects(),
                .bytes = cache.used(),
                .capacity = cache.capacity(),
                .received = context.faces.received(),
                .measures = node.measures(),
                .transfers = node.transfers().size(),
                .buffered = node.transfers().buffered(),
                .observed = observed_at(node)};
  for (const auto& [site, instance] : node.heuristics().in_force()) {
    (site.empty() ? status.heuristic : status.sites[site]) = heuristic_status(*instance);
  }
  for (const auto& [name, face] : context.faces.neighbours()) status.neighbours.push_back(name);
  for (const mesh::Advert& advert : node.map().adverts()) {
    const auto route = context.routes.route_to(advert.node);
    if (route && route->hops > 0) status.routes[advert.node] = route->next_hop;
  }
  for (std::size_t i = 0; i < ee::kCounterNames.size(); ++i) {
    status.counters.emplace(ee::kCounterNames.at(i), context.counters[static_cast<ee::Counter>(i)]);
  }
  for (const auto& [name, site] : node.site_rules().sites()) {
    if (site.rules)
      status.rules[name] = {site.rules->name(), site.rules->code()->fingerprint(),
                            site.rules->code()->wire_parameters(), site.is_loaded};
    if (site.is_lacking) status.rules[name].is_lacking = true;
  }
  for (const mesh::AdvertisedSite& site : node.sites()) {
    if (const ee::Way* way = context.way_to(site.name))
      status.rules_choices[site.name] = way->site.rules_choice;
  }
  if (const pages::Store* store = node.cache().store()) status.disk = store->disk();
  constexpr std::array kStages{"joining", "owning", "handing-over", "leaving"};
  if (context.is_replica) status.cluster = {kStages.at(static_cast<std::size_t>(node.stage()))};
  return status;
}

}  // namespace hc::status
