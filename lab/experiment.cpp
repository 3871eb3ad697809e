#include "lab/experiment.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <filesystem>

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

void check_sections(const Options& settings, OptionReader& reader) {
  reader.find("eviction");
  for (const char* name : {"topology", "trace", "workload", "parameters", "limits"})
    reader.leave_section(name);
  for (const auto& [key, option] : settings) {
    if (key == "heuristics" || key == "seeds")
      throw Error(fmt::format("{}: use {}", option.source, key == "seeds" ? "--seeds" : "--heuristic"));
  }
}

}  // namespace

std::string target_of(std::string_view object) {
  std::string target = "/";
  for (const char c : object) {
    const auto byte = static_cast<unsigned char>(c);
    target += byte <= ' ' || byte >= 0x7f || c == '%' || c == '#' ? fmt::format("%{:02X}", byte)
                                                                  : std::string(1, c);
  }
  return target;
}

/// The first reading of the requests.
class Experiment::Survey {
 public:
  Survey(Experiment& experiment, std::size_t most_pages) : experiment_(experiment), most_pages_(most_pages) {}

  void run() {
    const auto requests = experiment_.open();
    for (Request request; requests->next(request); ++experiment_.requests) {
      const PageFacts& page = note_page(request, *requests);
      const NodeIndex client = experiment_.layout.admit_client(request.client, experiment_.requests);
      if (const auto problem = experiment_.layout.why_no_route(client, page.site))
        throw Error(requests->source() + ": " + *problem);
      experiment_.end = request.time;
    }
    for (std::string& note : requests->notes()) experiment_.notes.push_back(std::move(note));
    std::size_t unsized = 0;
    for (PageFacts& page : experiment_.pages) {
      unsized += page.size == 0 ? 1 : 0;
      page.size = std::max<ByteCount>(page.size, 1);
    }
    note(unsized, "pages have no known size, and count as 1 byte.");
    note(resized_, "requests give their page another size than before; each page has the largest given.");
    note(retimed_, "requests give their page another lifetime than its first, which is the one that counts.");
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
           site_of(request.object, experiment_.trace_.empty(), experiment_.layout.origins.size())});
    }
    PageFacts& page = experiment_.pages[found->second];
    resized_ += request.size != page.size && request.size != 0 && page.size != 0 ? 1 : 0;
    retimed_ += request.lifetime != page.lifetime ? 1 : 0;
    page.size = std::max(page.size, request.size);
    page.periodic |= request.age > Duration(0);
    return page;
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
  for (const char* key : {"consistency", "lease", "poll"})
    reader.parse(key, [&](std::string_view text) { return policy.set(key, text), true; });
  reports_changes = reader.flag("report_changes").value_or(policy.is_strong() && policy.poll == Duration(0));
  satellite = reader.flag("satellite").value_or(false);
  request_size = reader.size("request_size").value_or(0);
  warm_up = reader.duration("warm_up").value_or(Duration(0));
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

  Survey(*this, most_pages).run();
  if (requests == 0) throw Error("the workload has no requests; give it a longer duration or a higher rate");
  if (warm_up > end)
    reader.reject("warm_up",
                  fmt::format("it leaves nothing, since the last request is at {:g} s", to_seconds(end)));
  size_caches(reader);
}

void Experiment::size_caches(OptionReader& reader) {
  reader.allow_one_of({"cache", "cache_objects"});
  const bool by_objects = reader.has("cache_objects");
  measure = by_objects ? ee::Measure::objects : ee::Measure::size;
  const char* key = by_objects ? "cache_objects" : "cache";
  std::optional<ByteCount> each;
  if (reader.text(key).value_or("").ends_with('%')) {
    double all = 0;
    for (const PageFacts& page : pages) all += static_cast<double>(ee::room_for(page.size, measure));
    each = static_cast<ByteCount>(std::llround(all * reader.share(key).value_or(0)));
  } else {
    each = by_objects ? reader.integer(key) : reader.size(key);
  }
  if (each) each = std::min(*each, kUnlimited);

  std::vector<NodeIndex> able;
  for (NodeIndex node = 0; node < layout.network.nodes.size(); ++node) {
    const auto own = layout.network.nodes[node].cache;
    const bool may_cache = own ? *own > 0 : !layout.is_client[node] && !layout.is_origin(node);
    capacities.push_back(may_cache ? each.value_or(own.value_or(kUnlimited)) : 0);
    if (may_cache) able.push_back(node);
  }
  // By a hash, so that the willing nodes of a smaller share are among those of a larger one.
  std::ranges::sort(able, {},
                    [&](NodeIndex node) { return quick_hash(layout.network.nodes[node].name, seed); });
  const auto willing = std::llround(reader.share("willing").value_or(1) * static_cast<double>(able.size()));
  for (auto node = able.begin() + willing; node != able.end(); ++node) capacities[*node] = 0;
}

std::unique_ptr<Requests> Experiment::open() const {
  return trace_.empty() ? generate_workload(workload_, layout.edge_names(), seed) : open_trace(trace_);
}

void Experiment::for_each_demand(const std::function<void(const Demand&)>& visit,
                                 const std::function<void(const Demand&)>& on_change) const {
  const auto source = open();
  if (on_change) {
    source->report_changes([&](const Request& change) {
      if (const auto page = page_index_.find(change.object); page != page_index_.end())
        on_change({change.time, page->second, 0, {}, change.version});
    });
  }
  std::uint64_t number = 0;
  for (Request request; source->next(request); ++number) {
    const auto page = page_index_.find(request.object);
    const NodeIndex client = layout.node_of(request.client, number);
    if (page == page_index_.end() || !layout.is_client[client] || request.time > end) {
      throw Error(source->source() + ": the trace has changed while it was being used");
    }
    visit({request.time, page->second, client, request.age, request.version});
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
    if (demand.time < warm_up) return;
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
