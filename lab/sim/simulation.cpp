#include "lab/sim/simulation.hpp"

#include <fmt/core.h>

#include "base/error.hpp"
#include "lab/sim/fabric.hpp"
#include "lab/sim/foresight.hpp"
#include "lab/sim/loop.hpp"
#include "lab/sim/server.hpp"

namespace hc::lab {
namespace {

/// How long after the last answer control capsules are still followed, since some never come to rest.
constexpr Duration kAftermath = std::chrono::minutes(1);

class Simulation {
 public:
  Simulation(const Experiment& experiment, const Entrant& entrant, const std::vector<Incident>& incidents,
             const Watching& watching, bool walks)
      : experiment_(experiment),
        walks_(walks),
        label_(entrant.label),
        asks_(entrant.sends.empty()),
        list_(watching.requests),
        server_(experiment),
        foresight_(entrant.foresees ? std::optional<Foresight>(experiment) : std::nullopt),
        commentary_(experiment, watching,
                    [this] { return has_begun_ ? fabric_.wire_time() - zero_ : Duration(0); }),
        fabric_(experiment, entrant,
                {[this](const http::Request& request) { return server_.serve(request, fabric_.now()); },
                 [this](ee::TransferId id, const ee::Capsule& capsule) { on_answer(id, capsule); }},
                commentary_),
        zero_(fabric_.now()),
        meter_(experiment, [this] { return fabric_.totals(); }) {
    for (const Incident& incident : incidents) incidents_.emplace_back(incident.at, action_for(incident));
    for (const Injection& send : entrant.sends) incidents_.emplace_back(send.at, action_for(send));
    std::ranges::stable_sort(incidents_, {}, [](const auto& incident) { return incident.first; });
  }

  RunResult run(const Progress& progress) {
    has_begun_ = true;
    commentary_.begin_run();
    std::function<void(const Demand&)> on_change;
    if (experiment_.reports_changes || experiment_.policy.is_strong() || experiment_.has_writes)
      on_change = [this](const Demand& demand) { change(demand); };
    experiment_.for_each_demand(
        [&](const Demand& demand) {
          fabric_.expect(demand.client);
          advance_to(demand.time);
          meter_.begin(demand);
          ++asked_;
          if (asks_) ask(demand);
          if (list_ != nullptr) list_->flush();
          if (progress && asked_ % kRequestsPerReport == 0)
            progress(static_cast<double>(asked_) / static_cast<double>(experiment_.requests));
        },
        on_change);
    meter_.mark_last_request();
    while (!waiting_.empty() && fabric_.step(true)) {
    }
    for (const Time limit = fabric_.now() + kAftermath; fabric_.step(false, limit);) {
    }
    if (list_ != nullptr) list_->flush();

    RunResult result = meter_.finish();
    result.was_walked = walks_;
    result.notes = closing_notes(result.is_invalid);
    return result;
  }

 private:
  std::vector<std::string> closing_notes(bool is_invalid) const {
    std::vector<std::string> notes = commentary_.notes();
    notes.insert(notes.end(), notes_.begin(), notes_.end());
    if (const auto faults = fabric_.faults(); faults > 0) {
      notes.push_back(fmt::format("{} ({} faults in all; a node stops calling a program after {})",
                                  commentary_.first_fault, faults, experiment_.limits.program_faults));
    } else if (!commentary_.first_fault.empty()) {
      notes.push_back("A capsule went no further: " + commentary_.first_fault);
    }
    if (is_invalid)
      notes.push_back(
          fmt::format("The row of {} is invalid: a program was switched off for its faults.", label_));
    if (server_.not_found() > 0) {
      notes.push_back(
          fmt::format("{} prefetched {} pages that no client ever asks for, and got an empty 404 for each.",
                      label_, server_.not_found()));
    }
    if (next_incident_ < incidents_.size()) {
      notes.push_back(fmt::format("{} events come after the last request, and did not happen.",
                                  incidents_.size() - next_incident_));
    }
    return notes;
  }

  std::function<void()> action_for(const Incident& incident) {
    const Layout& layout = experiment_.layout;
    using enum Incident::Kind;
    if (incident.kind == load) {
      const auto read = [&] {
        ee::CodePtr code = parse_from(incident.source, incident.subjects[0], [&](const std::string& name) {
          return capsules::with_eviction(capsules::read_program(name, incident.parameters),
                                         incident.eviction);
        });
        entrant_for(code, experiment_.limits);
        return code;
      };
      return [this, code = incident.code ? incident.code : read(), source = incident.source] {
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
      const Duration mark = meter_.next_mark();
      fabric_.run_until(zero_ + std::min({time, incident, mark}));
      if (mark <= std::min(time, incident)) {
        meter_.mark();
      } else if (incident <= time) {
        incidents_[next_incident_++].second();
      } else {
        return;
      }
    }
  }

  void change(const Demand& demand) {
    advance_to(demand.time);
    const std::string& key = server_.change(demand, fabric_.now());
    if (experiment_.reports_changes) fabric_.change(experiment_.pages[demand.page].site, key);
    if (!experiment_.reports_changes && !experiment_.policy.is_strong())
      fabric_.invalidate(server_.plain_request(demand.page));
  }

  void ask(const Demand& demand) {
    const http::RequestPtr& request = server_.request_for(demand, fabric_.now());
    if (foresight_) {
      foresight_->pass(demand.page);
      for (const PageIndex page : answered_)
        fabric_.weigh(foresight_->cache(), server_.key_of(page), foresight_->weight(page));
      answered_.clear();
    }
    if (walks_) return count_answer(demand, &fabric_.walk(demand.client, request));
    const ee::TransferId id{asked_};
    waiting_[id] = demand;
    if (!fabric_.inject(demand.client, id, request)) on_answer(id, ee::Abort{});
  }

  void on_answer(ee::TransferId id, const ee::Capsule& capsule) {
    const auto found = waiting_.find(id);
    if (found == waiting_.end()) return;
    const auto* data = std::get_if<ee::Data>(&capsule);
    const auto* body = std::get_if<ee::Body>(&capsule);
    if (experiment_.is_paced && data != nullptr && !data->last) {
      heads_[id] = *data;
      return;
    }
    if (body != nullptr && !body->last) return;
    count_answer(found->second, body != nullptr ? &heads_.at(id) : data);
    waiting_.erase(found);
    heads_.erase(id);
  }

  /// `data` is null for a request that has failed.
  void count_answer(const Demand& demand, const ee::Data* data) {
    Answer answer = Answer::failed;
    bool outdated = false;
    if (data != nullptr) {
      answer = data->outcome == ee::Outcome::fetched ? Answer::origin_hit : Answer::cache_hit;
      if (data->collapsed) answer = Answer::collapsed;
      outdated = demand.version != 0 && Server::version_of(*data->http) < demand.version;
    }
    if (commentary_.follows(demand.page)) {
      constexpr std::array kAnswers{"the client has it: a hit", "the client has it: a miss",
                                    "the client has it: collapsed", "the client's request has failed"};
      commentary_.say(demand.client, kAnswers.at(static_cast<std::size_t>(answer)));
    }
    if (foresight_) answered_.push_back(demand.page);
    const Duration latency = fabric_.wire_time() - (zero_ + demand.time);
    meter_.count_answer(demand, answer, latency, outdated);
    if (list_ == nullptr) return;
    list_->add(
        experiment_, demand,
        data != nullptr ? Fate{answer, latency, data->answered_by, data->hops} : Fate{answer, latency});
  }

  const Experiment& experiment_;
  bool walks_;
  std::string label_;
  /// Not where a program's capsules take the place of the requests.
  bool asks_;
  RequestList* list_;
  Server server_;
  /// For belady, with the pages that the cache may have stored since the last request.
  std::optional<Foresight> foresight_;
  std::vector<PageIndex> answered_;
  /// Programs may print while the fabric is still being made.
  bool has_begun_ = false;
  Commentary commentary_;
  Fabric fabric_;
  /// The time of the first request.
  Time zero_;
  RunMeter meter_;
  std::vector<std::pair<Duration, std::function<void()>>> incidents_;
  std::vector<std::string> notes_;
  std::size_t next_incident_ = 0;
  std::uint64_t asked_ = 0;
  boost::unordered_flat_map<ee::TransferId, Demand> waiting_;
  /// Of the answers whose bodies are still coming.
  boost::unordered_flat_map<ee::TransferId, ee::Data> heads_;
};

/// Whether each request is over before anything else happens, and nothing but requests and loads happens.
bool can_be_walked(const Experiment& experiment, const Entrant& entrant,
                   const std::vector<Incident>& incidents) {
  const auto takes_no_time = [](const Network::Link& link) { return link.conditions() == mesh::Duplex(); };
  const auto is_lossy = [](const Network::Link& link) { return link.conditions().in.loss + link.loss > 0; };
  const auto is_load = [](const Incident& incident) { return incident.kind == Incident::Kind::load; };
  return experiment.carrier >= Carrier::walker && !experiment.is_paced &&
         std::ranges::none_of(experiment.layout.network.links, is_lossy) && !experiment.slices &&
         !experiment.layout.network.is_cluster && std::ranges::all_of(incidents, is_load) &&
         entrant.sends.empty() && !experiment.policy.is_strong() && !experiment.reports_changes &&
         (experiment.sequential || std::ranges::all_of(experiment.layout.network.links, takes_no_time));
}

RunResult walk_or_transfer(const Experiment& experiment, const Entrant& entrant,
                           const std::vector<Incident>& incidents, const Progress& progress,
                           const Watching& watching) {
  // A run that starts again repeats its lines exactly, so those that have been said are left out.
  std::uint64_t said = 0;
  std::uint64_t lines = 0;
  Watching once = watching;
  if (watching.say) {
    once.say = [&](std::string_view line) {
      if (++lines > said) watching.say(line);
    };
  }
  try {
    if (can_be_walked(experiment, entrant, incidents))
      return Simulation(experiment, entrant, incidents, once, true).run(progress);
  } catch (const NeedsTransfers&) {
    said = std::exchange(lines, 0);
    if (watching.requests != nullptr) watching.requests->restart_run();
  }
  return Simulation(experiment, entrant, incidents, once, false).run(progress);
}

}  // namespace

RunResult simulate(const Experiment& experiment, const Entrant& entrant,
                   const std::vector<Incident>& incidents, const Progress& progress,
                   const Watching& watching) {
  RunResult result = can_be_looped(experiment, entrant) && incidents.empty() && watching.follow.empty()
                         ? run_as_loop(experiment, entrant, progress, watching.requests)
                         : walk_or_transfer(experiment, entrant, incidents, progress, watching);
  if (entrant.only_evicts) {
    result.notes.push_back(
        fmt::format("{} has no on_data, so it stores nothing; if it is an eviction, use --eviction {}",
                    entrant.name, entrant.code->file()));
  }
  result.heuristic = entrant.name;
  result.eviction = entrant.eviction_name;
  return result;
}

}  // namespace hc::lab
