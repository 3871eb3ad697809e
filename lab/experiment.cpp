#include "lab/experiment.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <filesystem>

#include "base/text.hpp"
#include "lab/cache_sizes.hpp"
#include "lab/input/trace.hpp"
#include "lab/input/workload.hpp"
#include "lab/option_reader.hpp"
#include "lab/scenario.hpp"

namespace hopcache::lab {
namespace {

/// A generated page "s3/p17" belongs to the third origin. Others are spread by their hash.
std::uint32_t site_of(std::string_view object, bool generated, std::size_t origins) {
  const auto number = generated && object.starts_with('s')
                          ? http::parse_digits(object.substr(1, object.find('/') - 1))
                          : std::nullopt;
  return static_cast<std::uint32_t>((number ? *number - 1 : quick_hash(object)) % origins);
}

/// A warm-up of "20%" or "50000", and not of "10min".
bool is_by_requests(std::string_view warm_up) {
  return warm_up.ends_with('%') || http::parse_digits(warm_up).value_or(0) > 0;
}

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

/// The first reading of the requests.
class Experiment::Survey {
 public:
  Survey(Experiment& experiment, std::size_t most_pages) : experiment_(experiment), most_pages_(most_pages) {}

  /// Returns the number of requests, with those that the sample leaves out.
  std::uint64_t run() {
    const auto requests = experiment_.open();
    std::uint64_t number = 0;
    for (Request request; requests->next(request); ++number) {
      experiment_.end = request.time;
      if (!experiment_.is_sampled(request.object)) continue;
      ++experiment_.requests;
      const PageFacts& page = note_page(request, *requests);
      const NodeIndex client = experiment_.layout.admit_client(request.client, number);
      if (!experiment_.trace_.empty())
        experiment_.log_.add(
            {request.time, static_cast<PageIndex>(&page - experiment_.pages.data()), client});
      if (const auto problem = experiment_.layout.why_no_route(client, page.site))
        throw Error(requests->source() + ": " + *problem);
    }
    for (std::string& note : requests->notes()) experiment_.notes.push_back(std::move(note));
    std::size_t unsized = 0;
    for (PageFacts& page : experiment_.pages) {
      unsized += page.size == 0 ? 1 : 0;
      page.size = std::max<ByteCount>(page.size, 1);
    }
    const auto is_tiny = [](const PageFacts& page) { return page.size == 1; };
    if (!experiment_.trace_.empty() && std::ranges::all_of(experiment_.pages, is_tiny)) {
      experiment_.notes.emplace_back(kNoSizes);
    } else {
      note(unsized, "pages have no known size, and count as 1 byte.");
    }
    note(resized_, "requests give their page another size than before; each page has the largest given.");
    note(retimed_, "requests give their page another lifetime than its first, which is the one that counts.");
    return number;
  }

 private:
  const PageFacts& note_page(const Request& request, const Requests& requests) {
    auto found = experiment_.page_index_.find(request.object);
    if (found == experiment_.page_index_.end()) {
      if (experiment_.pages.size() == most_pages_)
        throw Error(fmt::format("{}: more than {} pages", requests.source(), most_pages_));
      found =
          experiment_.page_index_.emplace(request.object, static_cast<PageIndex>(experiment_.pages.size()))
              .first;
      experiment_.pages.push_back(
          {target_of(request.object), request.size, request.lifetime,
           site_of(request.object, experiment_.trace_.empty(), experiment_.layout.origins.size()), false,
           type_of(request)});
    }
    PageFacts& page = experiment_.pages[found->second];
    resized_ += request.size != page.size && request.size != 0 && page.size != 0 ? 1 : 0;
    retimed_ += request.lifetime != page.lifetime ? 1 : 0;
    page.size = std::max(page.size, request.size);
    page.periodic |= request.age > Duration(0);
    return page;
  }

  std::uint16_t type_of(const Request& request) {
    constexpr std::size_t kMostTypes = 1000;
    constexpr std::size_t kLongestType = 200;
    const std::string_view type = request.type.empty() ? type_by_ending(request.object) : request.type;
    std::vector<std::string>& types = experiment_.types;
    const auto place = static_cast<std::size_t>(std::ranges::find(types, type) - types.begin());
    if (place < types.size()) return static_cast<std::uint16_t>(place);
    if (place == kMostTypes || type.size() > kLongestType || printable(type) != type) return 0;
    types.emplace_back(type);
    return static_cast<std::uint16_t>(place);
  }

  void note(std::uint64_t count, std::string_view text) {
    if (count > 0) experiment_.notes.push_back(fmt::format("{} {}", count, text));
  }

  Experiment& experiment_;
  std::size_t most_pages_;
  std::uint64_t resized_ = 0;
  std::uint64_t retimed_ = 0;
};

Experiment::Experiment(const Options& settings, std::uint64_t given_seed, std::size_t most_pages)
    : seed(given_seed),
      layout(settings, seed),
      notes(layout.network.notes),
      trace_(section(settings, "trace")),
      workload_(section(settings, "workload")) {
  OptionReader reader(settings, "a scenario");
  for (const char* key : {"origin", "clients", "cache", "cache_objects", "willing"}) reader.find(key);
  sequential = reader.flag("sequential").value_or(false);
  may_walk = reader.choice("carrier", {"any", "transfers"}) != "transfers";
  for (const char* key : {"consistency", "lease", "poll"})
    reader.parse(key, [&](std::string_view text) { return policy.set(key, text), true; });
  reports_changes = reader.flag("report_changes").value_or(policy.is_strong() && policy.poll == Duration(0));
  satellite = reader.flag("satellite").value_or(false);
  request_size = reader.size("request_size").value_or(0);
  if (!is_by_requests(reader.text("warm_up").value_or("0")))
    warm_up = reader.duration("warm_up").value_or(Duration(0));
  sample.share = reader.share("sample").value_or(1);
  if (sample.share == 0) reader.reject("sample", "it must be above 0, as in 5%");
  timeline_steps = reader.integer("timeline", 1, 10'000).value_or(timeline_steps);
  optimum_kind_ = reader.choice("optimum", {"false", "true", "any-cache"}).value_or("false");
  optimum_time_ = reader.duration("optimum_time").value_or(std::chrono::seconds(20));
  check_sections(settings, reader);
  reader.reject_unknown();
  for (const auto& limit : section(settings, "limits")) {
    reader.parse("limits." + limit.first,
                 [&](std::string_view text) { return limits.set(limit.first, text), true; });
  }
  if (!trace_.empty() && !workload_.empty())
    reader.reject("workload." + workload_.begin()->first, "give a trace or a workload, not both");
  if (const auto file = trace_.find("file");
      file != trace_.end() && std::filesystem::is_other(file->second.text)) {
    reader.reject("trace.file", "a trace is read twice, so it must be a file and not a pipe");
  }

  const std::uint64_t all_requests = Survey(*this, most_pages).run();
  if (all_requests == 0)
    throw Error("the workload has no requests; give it a longer duration or a higher rate");
  if (requests == 0) reader.reject("sample", "it takes none of the pages; give a larger share");
  end_warm_up(reader, all_requests);
  if (sample.share < 1) weigh_sample();
  size_caches(settings, reader);
}

bool Experiment::is_sampled(std::string_view object) const {
  // With a seed of its own, so that it is independent of the hash that spreads pages over origins.
  return sample.share == 1 || std::ldexp(static_cast<double>(quick_hash(object, ~seed)), -64) < sample.share;
}

void Experiment::end_warm_up(OptionReader& reader, std::uint64_t all_requests) {
  if (warm_up > end)
    reader.reject("warm_up",
                  fmt::format("it leaves nothing, since the last request is at {:g} s", to_seconds(end)));
  const std::string text = reader.text("warm_up").value_or("0");
  if (!is_by_requests(text)) return;
  const double share = text.ends_with('%') ? reader.share("warm_up").value_or(0) : 0;
  warm_up_requests = http::parse_digits(text).value_or(
      static_cast<std::uint64_t>(std::llround(share * static_cast<double>(all_requests))));
  if (warm_up_requests >= all_requests)
    reader.reject("warm_up", fmt::format("it leaves nothing, since there are {} requests", all_requests));
  const auto source = open();
  Request request;
  for (std::uint64_t number = 0; number <= warm_up_requests && source->next(request); ++number) {
    warm_up = request.time;
    warm_up_sampled_ += number < warm_up_requests && is_sampled(request.object) ? 1U : 0U;
  }
  if (!text.ends_with('%'))
    notes.push_back(fmt::format("The warm-up is the first {} requests; for a time, give a unit.", text));
}

void Experiment::weigh_sample() {
  std::vector<std::uint64_t> counts(pages.size());
  const auto source = open();
  std::uint64_t number = 0;
  for (Request request; source->next(request); ++number) {
    if (number < warm_up_requests || request.time < warm_up) continue;
    const auto page = is_sampled(request.object) ? find_page(request.object) : std::nullopt;
    if (page) ++counts[*page];
    sample.requests += sample.share;
    sample.bytes +=
        sample.share * static_cast<double>(page ? pages[*page].size : std::max<ByteCount>(request.size, 1));
  }
  sample.busiest = static_cast<PageIndex>(std::ranges::max_element(counts) - counts.begin());
  if (counts[sample.busiest] == 0)
    throw Error("the sample has no request after the warm-up; give a larger share");
  notes.push_back(
      fmt::format("This is a sample of {:.3g}% of the pages, with caches scaled to match. The hit ratios and "
                  "the origin load "
                  "are estimates for all pages, and the other figures are the sample's own.",
                  100 * sample.share));
}

void Experiment::size_caches(const Options& settings, OptionReader& reader) {
  reader.allow_one_of({"cache", "cache_objects"});
  measure = reader.has("cache_objects") ? ee::Measure::objects : ee::Measure::size;
  CacheScale scale{.measure = measure, .sample = sample.share};
  for (const PageFacts& page : pages)
    scale.all_pages += static_cast<double>(ee::room_for(page.size, measure));
  capacities = lab::size_caches(settings, layout, scale, seed);
  if (caches().empty() && !reader.has("willing")) {
    notes.emplace_back(
        "No node has a cache. Origins and clients have one only by the setting caches.NODE; "
        "clients=attached gives each other node a client of its own.");
  }
}

std::vector<NodeIndex> Experiment::caches() const {
  std::vector<NodeIndex> nodes;
  for (NodeIndex node = 0; node < capacities.size(); ++node) {
    if (capacities[node] > 0) nodes.push_back(node);
  }
  return nodes;
}

std::optional<PageIndex> Experiment::find_page(std::string_view object) const {
  const auto found = page_index_.find(object);
  return found == page_index_.end() ? std::nullopt : std::optional(found->second);
}

std::unique_ptr<Requests> Experiment::open() const {
  return trace_.empty() ? generate_workload(workload_, layout.edge_names(), seed) : open_trace(trace_);
}

void Experiment::for_each_demand(const std::function<void(const Demand&)>& visit,
                                 const std::function<void(const Demand&)>& on_change) const {
  if (!trace_.empty() && log_.is_whole()) {
    std::uint64_t number = 0;
    return log_.for_each([&](std::span<const DemandLog::Entry> entries) {
      for (std::size_t i = 0; i < entries.size(); ++i) {
        const auto ahead = [&](std::size_t count) {
          return entries[std::min(i + count, entries.size() - 1)].page;
        };
        const auto& [time, page, client] = entries[i];
        visit(
            {time, page, client, {}, 0, number++ >= warm_up_sampled_ && time >= warm_up, ahead(2), ahead(5)});
      }
    });
  }
  const auto source = open();
  if (on_change) {
    source->report_changes([&](const Request& change) {
      if (const auto page = page_index_.find(change.object); page != page_index_.end())
        on_change({change.time, page->second, 0, {}, change.version});
    });
  }
  std::uint64_t number = 0;
  for (Request request; source->next(request); ++number) {
    if (!is_sampled(request.object)) continue;
    const auto page = page_index_.find(request.object);
    const NodeIndex client = layout.node_of(request.client, number);
    if (page == page_index_.end() || !layout.is_client[client] || request.time > end) {
      throw Error(source->source() + ": the trace has changed while it was being used");
    }
    visit({request.time, page->second, client, request.age, request.version,
           number >= warm_up_requests && request.time >= warm_up});
  }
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
                             static_cast<double>(ee::room_for(page.size, measure)),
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

}  // namespace hopcache::lab
