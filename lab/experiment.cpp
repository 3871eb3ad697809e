#include "lab/experiment.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <filesystem>

#include "lab/cache_sizes.hpp"
#include "lab/entrant.hpp"
#include "lab/option_reader.hpp"
#include "lab/scenario.hpp"

namespace hc::lab {
namespace {

void check_sections(const Options& settings, OptionReader& reader) {
  reader.find("eviction");
  for (const char* name : {"topology", "trace", "workload", "parameters", "limits", "caches"})
    reader.leave_section(name);
  for (const auto& [key, option] : settings) {
    if (key == "heuristics" || key == "seeds")
      throw Error(fmt::format("{}: use {}", option.source, key == "seeds" ? "--seeds" : "--heuristic"));
  }
}

}  // namespace

Experiment::Experiment(const Options& settings, std::uint64_t given_seed, std::size_t most_pages,
                       Surveys* shared)
    : seed(given_seed), layout(settings, seed), notes(layout.network.notes) {
  OptionReader reader(settings, "a scenario");
  for (const char* key :
       {"origin", "clients", "cache", "cache_objects", "willing", "warm_up", "sample", "live", "no_limits"})
    reader.find(key);
  sequential = reader.flag("sequential").value_or(false);
  if (const auto name = reader.choice("carrier", {"any", "walker", "transfers"}); name && name != "any")
    carrier = name == "walker" ? Carrier::walker : Carrier::transfers;
  is_paced = layout.is_live && std::ranges::any_of(layout.network.links, &Network::Link::is_narrow);
  every_request = reader.flag("every_request").value_or(false);
  slices = reader.flag("slices").value_or(false);
  for (const char* key : {"consistency", "lease", "poll"})
    reader.parse(key, [&](std::string_view text) { return policy.set(key, text), true; });
  reports_changes = reader.flag("report_changes").value_or(policy.is_strong() && policy.poll == Duration(0));
  satellite = reader.flag("satellite").value_or(false);
  request_size = reader.size("request_size").value_or(0);
  timeline_steps = reader.integer("timeline", 1, 10'000).value_or(timeline_steps);
  optimum_kind_ = reader.choice("optimum", {"false", "true", "any-cache"}).value_or("false");
  if (optimum_kind_ != "false" && layout.network.is_cluster)
    reader.reject("optimum",
                  "a cluster has no path to an origin on which to place pages; compare it with one cache");
  optimum_time_ = reader.duration("optimum_time").value_or(std::chrono::seconds(20));
  check_sections(settings, reader);
  reader.reject_unknown();
  limits = limits_from(settings);
  const Options trace = section(settings, "trace");
  if (const Options workload = section(settings, "workload"); !trace.empty() && !workload.empty())
    reader.reject("workload." + workload.begin()->first, "give a trace or a workload, not both");
  if (const auto file = trace.find("file");
      file != trace.end() && std::filesystem::is_other(file->second.text))
    reader.reject("trace.file", "a trace is read twice, so it must be a file and not a pipe");

  survey_ = shared != nullptr ? shared->get(settings, layout, seed, most_pages)
                              : std::make_shared<const Survey>(settings, layout, seed, most_pages);
  layout.is_client = survey_->layout.is_client;
  pages = survey_->pages;
  types = survey_->types;
  sample = survey_->sample;
  head_size = survey_->reading.head_size.value_or(head_size);
  warm_up = survey_->warm_up;
  warm_up_requests = survey_->warm_up_requests;
  end = survey_->end;
  requests = survey_->requests;
  has_writes = survey_->has_writes;
  notes.insert(notes.end(), survey_->notes.begin(), survey_->notes.end());
  size_caches(settings, reader);
}

void Experiment::size_caches(const Options& settings, OptionReader& reader) {
  reader.allow_one_of({"cache", "cache_objects"});
  if (layout.is_live) measure = pages::Measure::footprint;
  if (reader.has("cache_objects")) measure = pages::Measure::objects;
  CacheScale scale{.measure = measure, .sample = sample.share * survey_->reading.share};
  for (const PageFacts& page : pages)
    scale.all_pages += static_cast<double>(pages::room_for(page.size, measure));
  capacities = lab::size_caches(settings, layout, scale, seed);
  if (caches().empty() && !reader.has("willing")) {
    notes.emplace_back(
        "No node has a cache. Origins and clients have one only by the setting caches.NODE; "
        "clients=attached gives each other node a client of its own.");
  }
}

void Experiment::for_each_demand(const Survey::Visitor& visit, const Survey::Visitor& on_change) const {
  if (!excerpt_) return survey_->for_each_demand(visit, on_change);
  std::uint64_t seen = 0;
  std::uint64_t taken = 0;
  const auto visit_excerpt = [&](Demand demand) {
    if (seen++ >= excerpt_->among_first || taken >= excerpt_->most) return;
    if (excerpt_->pages && !(*excerpt_->pages)[demand.page]) return;
    demand.counts = taken++ >= warm_up_requests;
    visit(demand);
  };
  const auto write_in_excerpt = [&](const Demand& write) {
    if (taken > 0 && write.time <= end && (!excerpt_->pages || (*excerpt_->pages)[write.page]))
      on_change(write);
  };
  survey_->for_each_demand(visit_excerpt, has_writes && on_change ? write_in_excerpt : Survey::Visitor());
}

Experiment Experiment::excerpt(const Excerpt& wanted) const {
  Experiment part = *this;
  part.excerpt_ = wanted;
  part.requests = part.warm_up_requests = 0;
  part.for_each_demand([&](const Demand& demand) {
    ++part.requests;
    part.end = demand.time;
  });
  part.warm_up_requests = part.requests / 2;
  bool is_warm = false;
  part.for_each_demand([&](const Demand& demand) {
    if (demand.counts && !std::exchange(is_warm, true)) part.warm_up = demand.time;
  });
  part.scale_caches(wanted.share);
  return part;
}

void Experiment::scale_caches(double factor) {
  for (ByteCount& capacity : capacities) {
    if (capacity > 0 && capacity < kUnlimited)
      capacity = std::max<ByteCount>(static_cast<ByteCount>(static_cast<double>(capacity) * factor), 1);
  }
}

std::vector<NodeIndex> Experiment::caches() const {
  std::vector<NodeIndex> nodes;
  for (NodeIndex node = 0; node < capacities.size(); ++node) {
    if (capacities[node] > 0) nodes.push_back(node);
  }
  return nodes;
}

std::optional<Optimum> Experiment::optimum() const {
  if (optimum_kind_ == "false") return std::nullopt;
  PlacementProblem problem{.any_cache = optimum_kind_ == "any-cache", .time_limit = optimum_time_};
  for (const ByteCount capacity : capacities)
    problem.room.push_back(capacity == kUnlimited ? HUGE_VAL : static_cast<double>(capacity));
  for (const PageFacts& page : pages) {
    double reloads = 0;
    if (page.lifetime)
      reloads =
          *page.lifetime == Duration(0) ? HUGE_VAL : to_seconds(end - warm_up) / to_seconds(*page.lifetime);
    problem.pages.push_back({layout.origins[page.site],
                             static_cast<double>(page.size),
                             static_cast<double>(pages::room_for(page.size, measure)),
                             reloads,
                             {}});
  }
  boost::unordered_flat_map<std::pair<PageIndex, NodeIndex>, std::size_t> places;
  for_each_demand([&](const Demand& demand) {
    if (!demand.counts) return;
    auto& demands = problem.pages[demand.page].demand;
    const auto [place, is_new] = places.try_emplace(std::pair(demand.page, demand.client), demands.size());
    if (is_new) demands.push_back({demand.client, 0});
    ++demands[place->second].requests;
  });

  const auto map = layout.map();
  const auto& nodes = layout.network.nodes;
  problem.routes_to = [&](NodeIndex destination) {
    std::vector<PlacementProblem::Step> steps;
    for (NodeIndex node = 0; node < nodes.size(); ++node) {
      const auto route = map->route(nodes[node].name, nodes[destination].name);
      const auto link =
          route && route->hops > 0 ? layout.link_between(node, *layout.find(route->next_hop)) : std::nullopt;
      steps.push_back(
          link ? PlacementProblem::Step{*layout.find(route->next_hop), layout.network.links[*link].cost}
               : PlacementProblem::Step{node, 0});
    }
    return steps;
  };
  return find_optimum(problem);
}

}  // namespace hc::lab
