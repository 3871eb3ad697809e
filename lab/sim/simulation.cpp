#include "lab/sim/simulation.hpp"

#include <fmt/core.h>

#include "base/error.hpp"
#include "http/freshness.hpp"
#include "lab/sim/fabric.hpp"

namespace hopcache::lab {
namespace {

/// How long after the last answer control capsules are still followed, since some never come to rest.
constexpr Duration kAftermath = std::chrono::minutes(1);

/// A page's messages, made when it is first asked for.
struct PageState {
  http::RequestPtr request;
  http::ResponsePtr response;
  /// For a page that changes periodically: a time at which it did.
  Time changed;
  std::uint64_t version = 0;
};

/// The version goes in the reason phrase, which caches keep and nothing else reads.
http::ResponsePtr response_for(const PageFacts& page, std::uint64_t version) {
  auto response = std::make_shared<http::Response>(
      http::Response{.reason = std::to_string(version), .length = page.size});
  response->rules.lifetime = page.lifetime.value_or(http::kForever);
  response->rules.explicit_lifetime = response->rules.cacheable_status = true;
  return response;
}

class Simulation {
 public:
  Simulation(const Experiment& experiment, const Entrant& entrant, const std::vector<Incident>& incidents)
      : experiment_(experiment),
        pages_(experiment.pages.size()),
        fabric_(experiment, entrant,
                {[this](const http::Request& request) { return serve(request); },
                 [this](ee::TransferId id, const ee::Capsule& capsule) { on_answer(id, capsule); }}),
        zero_(fabric_.now()),
        recorder_(experiment, [this] { return fabric_.totals(); }) {
    for (const Incident& incident : incidents) incidents_.emplace_back(incident.at, action_for(incident));
  }

  RunResult run(const Progress& progress) {
    experiment_.for_each_demand([&](const Demand& demand) {
      fabric_.expect(demand.client);
      advance_to(demand.time);
      ask(demand);
      constexpr std::uint64_t kRequestsPerReport = 4096;
      if (progress && asked_ % kRequestsPerReport == 0)
        progress(static_cast<double>(asked_) / static_cast<double>(experiment_.requests));
    });
    recorder_.mark_last_request();
    while (!waiting_.empty() && fabric_.step(true)) {
    }
    for (const Time limit = fabric_.now() + kAftermath; fabric_.step(false, limit);) {
    }

    RunResult result = recorder_.finish();
    if (const auto faults = fabric_.faults(); faults > 0) {
      result.notes.push_back(fmt::format("{} ({} faults in all; a node stops calling a program after {})",
                                         fabric_.first_fault(), faults, experiment_.limits.program_faults));
    }
    if (next_incident_ < incidents_.size()) {
      result.notes.push_back(fmt::format("{} events come after the last request, and did not happen.",
                                         incidents_.size() - next_incident_));
    }
    return result;
  }

 private:
  struct Waiting {
    Duration asked;
    PageIndex page;
    NodeIndex client;
    std::uint64_t version;
  };

  std::function<void()> action_for(const Incident& incident) {
    const Layout& layout = experiment_.layout;
    using enum Incident::Kind;
    if (incident.kind == load) {
      const auto entrants = prepare_entrants(
          {{.heuristic = {incident.subjects[0], incident.source}, .parameters = incident.parameters}}, {});
      return [this, code = entrants[0].code] { fabric_.load(code); };
    }
    const NodeIndex node = layout.require(incident.subjects[0], incident.source);
    if (incident.kind == restore) return [this, node] { fabric_.set_node(node, true); };
    if (incident.kind == fail) return [this, node] { fail_node(node); };
    const auto link = layout.link_between(node, layout.require(incident.subjects[1], incident.source));
    if (!link)
      throw Error(fmt::format("{}: there is no link between '{}' and '{}'", incident.source,
                              incident.subjects[0], incident.subjects[1]));
    return [this, place = *link, up = incident.kind == mend] { fabric_.set_link(place, up); };
  }

  void fail_node(NodeIndex node) {
    fabric_.set_node(node, false);
    std::vector<ee::TransferId> lost;
    for (const auto& [id, waiting] : waiting_) {
      if (waiting.client == node) lost.push_back(id);
    }
    for (const ee::TransferId id : lost) on_answer(id, ee::Abort{});
  }

  void advance_to(Duration time) {
    for (;;) {
      const Duration incident =
          next_incident_ < incidents_.size() ? incidents_[next_incident_].first : Duration::max();
      const Duration mark = recorder_.next_mark();
      fabric_.run_until(zero_ + std::min({time, incident, mark}));
      if (mark <= std::min(time, incident)) {
        recorder_.mark();
      } else if (incident <= time) {
        incidents_[next_incident_++].second();
      } else {
        return;
      }
    }
  }

  void ask(const Demand& demand) {
    PageState& page = pages_[demand.page];
    if (!page.request) {
      const PageFacts& facts = experiment_.pages[demand.page];
      page.request = http::make_request("GET", Layout::site_name(facts.site), facts.target, {});
      by_key_.emplace(page.request->key, demand.page);
    }
    if (std::exchange(page.version, demand.version) != demand.version || !page.response) {
      page.response = response_for(experiment_.pages[demand.page], demand.version);
    }
    page.changed = fabric_.now() - demand.age;
    const ee::TransferId id{++asked_};
    waiting_[id] = {demand.time, demand.page, demand.client, demand.version};
    if (!fabric_.inject(demand.client, id, page.request)) on_answer(id, ee::Abort{});
  }

  ee::Data serve(const http::Request& request) const {
    const PageIndex index = by_key_.at(request.key);
    const PageFacts& facts = experiment_.pages[index];
    const Duration period = facts.periodic ? facts.lifetime.value_or(Duration(0)) : Duration(0);
    return {.http = pages_[index].response,
            .age = period > Duration(0) ? (fabric_.now() - pages_[index].changed) % period : Duration(0),
            .body = Bytes::hollow(facts.size),
            .last = true};
  }

  void on_answer(ee::TransferId id, const ee::Capsule& capsule) {
    const auto found = waiting_.find(id);
    if (found == waiting_.end()) return;
    const Waiting& waiting = found->second;
    Answer answer = Answer::failed;
    bool outdated = false;
    if (const auto* data = std::get_if<ee::Data>(&capsule)) {
      answer = data->outcome == ee::Outcome::fetched ? Answer::origin_hit : Answer::cache_hit;
      if (data->collapsed) answer = Answer::collapsed;
      outdated = waiting.version != 0 && http::parse_digits(data->http->reason) < waiting.version;
    }
    recorder_.record(waiting.asked, answer, experiment_.pages[waiting.page].size,
                     fabric_.wire_time() - (zero_ + waiting.asked), outdated);
    waiting_.erase(found);
  }

  const Experiment& experiment_;
  std::vector<PageState> pages_;
  boost::unordered_flat_map<std::string_view, PageIndex, TextHash> by_key_;
  Fabric fabric_;
  /// The time of the first request.
  Time zero_;
  Recorder recorder_;
  std::vector<std::pair<Duration, std::function<void()>>> incidents_;
  std::size_t next_incident_ = 0;
  std::uint64_t asked_ = 0;
  boost::unordered_flat_map<ee::TransferId, Waiting> waiting_;
};

}  // namespace

RunResult simulate(const Experiment& experiment, const Entrant& entrant,
                   const std::vector<Incident>& incidents, const Progress& progress) {
  RunResult result = Simulation(experiment, entrant, incidents).run(progress);
  result.heuristic = entrant.name;
  result.eviction = entrant.eviction_name;
  return result;
}

}  // namespace hopcache::lab
