#include "lab/sim/simulation.hpp"

#include <fmt/core.h>

#include "base/error.hpp"
#include "http/date.hpp"
#include "http/freshness.hpp"
#include "http/validation.hpp"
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
  /// When it last changed, if changes are followed.
  Time modified;
};

/// The version goes in the reason phrase, which caches keep and nothing else reads.
http::ResponsePtr response_for(const PageFacts& page, std::uint64_t version) {
  auto response = std::make_shared<http::Response>(
      http::Response{.reason = std::to_string(version), .length = page.size});
  response->rules.lifetime = page.lifetime.value_or(http::kForever);
  response->rules.explicit_lifetime = response->rules.cacheable_status = true;
  return response;
}

/// For a strong site, whose nodes validate, and estimate how often pages change.
http::ResponsePtr response_with_validators(const PageFacts& facts, const PageState& page, Time now) {
  const auto date = [](Time time) {
    return http::format_date(http::Date(std::chrono::floor<std::chrono::seconds>(time.time_since_epoch())));
  };
  const auto lifetime = facts.lifetime.value_or(http::kForever) / std::chrono::seconds(1);
  const std::string control =
      facts.lifetime == Duration(0) ? "no-store" : fmt::format("max-age={}", lifetime);
  return http::make_response(200, std::to_string(page.version),
                             {{"Cache-Control", control},
                              {"ETag", fmt::format("\"{}\"", page.version)},
                              {"Date", date(now)},
                              {"Last-Modified", date(page.modified)}},
                             facts.size);
}

class Simulation {
 public:
  Simulation(const Experiment& experiment, const Entrant& entrant, const std::vector<Incident>& incidents)
      : experiment_(experiment),
        asks_(entrant.sends.empty()),
        pages_(experiment.pages.size()),
        fabric_(experiment, entrant,
                {[this](const http::Request& request) { return serve(request); },
                 [this](ee::TransferId id, const ee::Capsule& capsule) { on_answer(id, capsule); }}),
        zero_(fabric_.now()),
        recorder_(experiment, [this] { return fabric_.totals(); }) {
    for (const Incident& incident : incidents) incidents_.emplace_back(incident.at, action_for(incident));
    for (const Injection& send : entrant.sends) incidents_.emplace_back(send.at, action_for(send));
    std::ranges::stable_sort(incidents_, {}, [](const auto& incident) { return incident.first; });
  }

  RunResult run(const Progress& progress) {
    std::function<void(const Demand&)> on_change;
    if (experiment_.reports_changes || experiment_.policy.is_strong())
      on_change = [this](const Demand& demand) { change(demand); };
    experiment_.for_each_demand(
        [&](const Demand& demand) {
          fabric_.expect(demand.client);
          advance_to(demand.time);
          ++asked_;
          if (asks_) ask(demand);
          constexpr std::uint64_t kRequestsPerReport = 4096;
          if (progress && asked_ % kRequestsPerReport == 0)
            progress(static_cast<double>(asked_) / static_cast<double>(experiment_.requests));
        },
        on_change);
    recorder_.mark_last_request();
    while (!waiting_.empty() && fabric_.step(true)) {
    }
    for (const Time limit = fabric_.now() + kAftermath; fabric_.step(false, limit);) {
    }

    RunResult result = recorder_.finish();
    result.notes = notes_;
    if (fabric_.faults() == 0 && !fabric_.first_fault().empty())
      result.notes.push_back("A capsule went no further: " + fabric_.first_fault());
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
      return [this, code = entrants[0].code, source = incident.source] {
        if (!fabric_.load(code)) notes_.push_back(source + ": no origin node was up, so nothing was loaded.");
      };
    }
    if (incident.kind == purge) {
      return [this, prefix = target_of(incident.subjects[0])] {
        for (std::uint32_t site = 0; site < experiment_.layout.origins.size(); ++site)
          fabric_.purge(site,
                        {.scope = ee::Purge::Scope::prefix, .subject = Layout::site_name(site) + prefix});
      };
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

  std::function<void()> action_for(const Injection& send) {
    const Layout& layout = experiment_.layout;
    const auto node_at = [&](const Option& name) {
      return name.text == "origin" ? layout.origins.front() : layout.require(name.text, name.source);
    };
    std::vector<NodeIndex> senders;
    for (NodeIndex node = 0; send.via.text == "clients" && node < layout.is_client.size(); ++node) {
      if (layout.is_client[node]) senders.push_back(node);
    }
    if (senders.empty()) senders.push_back(node_at(send.via));
    const ee::Custom capsule{.type = send.type,
                             .destination = layout.network.nodes[node_at(send.to)].name,
                             .budget = send.budget,
                             .notes = send.notes};
    return [this, senders, capsule] {
      for (const NodeIndex sender : senders) fabric_.send(sender, capsule);
    };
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

  PageState& page_at(const Demand& demand) {
    PageState& page = pages_[demand.page];
    if (!page.request) {
      const PageFacts& facts = experiment_.pages[demand.page];
      page.request = http::make_request("GET", Layout::site_name(facts.site), facts.target, {});
      by_key_.emplace(page.request->key, demand.page);
    }
    if (std::exchange(page.version, demand.version) != demand.version || !page.response) {
      page.response = response_for(experiment_.pages[demand.page], demand.version);
    }
    return page;
  }

  void change(const Demand& demand) {
    advance_to(demand.time);
    PageState& page = page_at(demand);
    page.modified = fabric_.now();
    if (experiment_.reports_changes) fabric_.change(experiment_.pages[demand.page].site, page.request->key);
  }

  void ask(const Demand& demand) {
    PageState& page = page_at(demand);
    page.changed = fabric_.now() - demand.age;
    const ee::TransferId id{asked_};
    waiting_[id] = {demand.time, demand.page, demand.client, demand.version};
    if (!fabric_.inject(demand.client, id, page.request)) on_answer(id, ee::Abort{});
  }

  ee::Data serve(const http::Request& request) const {
    const PageIndex index = by_key_.at(request.key);
    const PageFacts& facts = experiment_.pages[index];
    if (experiment_.policy.is_strong()) {
      const auto response = response_with_validators(facts, pages_[index], fabric_.now());
      if (http::is_not_modified(request, *response))
        return {.http = http::not_modified(*response, true), .last = true};
      return {.http = response, .body = Bytes::hollow(facts.size), .last = true};
    }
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
  /// Not where a program's capsules take the place of the requests.
  bool asks_;
  std::vector<PageState> pages_;
  boost::unordered_flat_map<std::string_view, PageIndex, TextHash> by_key_;
  Fabric fabric_;
  /// The time of the first request.
  Time zero_;
  Recorder recorder_;
  std::vector<std::pair<Duration, std::function<void()>>> incidents_;
  std::vector<std::string> notes_;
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
