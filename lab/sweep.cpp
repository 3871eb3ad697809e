#include "lab/sweep.hpp"

#include <fmt/core.h>

#include <atomic>
#include <boost/json/parse.hpp>
#include <future>
#include <mutex>
#include <numeric>

#include "base/error.hpp"
#include "base/text.hpp"
#include "lab/cores.hpp"
#include "lab/results.hpp"
#include "overlay/status/json_text.hpp"

namespace hc::lab {
namespace {

namespace json = boost::json;

/// Tells the parts of one sweep from those of another. Paths may differ between machines, so files count by
/// name.
std::string identity_of(const Scenario& scenario, const std::vector<Entrant>& entrants) {
  std::string text;
  const auto add = [&](std::string_view key, const std::string& value) {
    text += fmt::format("{}={}\n", key,
                        key.ends_with(".file") ? std::filesystem::path(value).filename().string() : value);
  };
  for (const auto& [key, option] : scenario.settings) add(key, option.text);
  for (const Axis& axis : scenario.sweep) {
    for (const Option& value : axis.values) add(axis.key, value.text);
  }
  for (const Entrant& entrant : entrants) {
    add(entrant.eviction_name, to_hex(view(entrant.code->fingerprint())));
    if (entrant.eviction.program) add("eviction", to_hex(view(entrant.eviction.program->fingerprint())));
    for (const Injection& send : entrant.sends) {
      add("send", fmt::format("{} {} {} {} {} {}", send.at.count(), send.via.text, send.to.text, send.type,
                              send.budget, send.notes.to_text()));
    }
  }
  for (const Incident& incident : scenario.incidents) {
    add("event", fmt::format("{} {}", incident.at.count(), static_cast<int>(incident.kind)));
    for (const std::string& subject : incident.subjects)
      add(incident.kind == Incident::Kind::load ? "heuristic.file" : "subject", subject);
    for (const auto& [name, value] : incident.parameters) add(name, value);
    if (!incident.eviction.empty()) add("eviction.file", incident.eviction);
  }
  for (const std::uint64_t seed : scenario.seeds) add("seed", std::to_string(seed));
  return to_hex(view(sha256(text)));
}

/// What one row wants holds for all the rows of its point, so that they can be compared.
void meet_wants(Options& settings, const std::vector<Entrant>& entrants) {
  for (const Entrant& entrant : entrants) {
    if (entrant.reads_columns && settings.contains("trace.file"))
      settings.try_emplace("trace.columns", Option{"true", entrant.label});
    if (entrant.wants_every_request) settings.try_emplace("every_request", Option{"true", entrant.label});
  }
}

class Sweep {
 public:
  Sweep(const Scenario& scenario, const SweepOptions& options)
      : scenario_(scenario),
        options_(options),
        rows_(scenario.contenders.size()),
        total_(scenario.points() * scenario.seeds.size() * rows_) {
    if (total_ > kMostRuns)
      throw Error(fmt::format("the sweep has {} runs, and may have {}", total_, kMostRuns));
    for (std::size_t index = options.part - 1; index < total_; index += options.parts)
      indices_.push_back(index);
    runs_.resize(indices_.size());
  }

  json::object run() {
    json::object document = header();
    const std::size_t most_jobs = options_.watching.requests != nullptr ? 1 : indices_.size();
    const auto jobs = std::min<std::size_t>(options_.jobs != 0 ? options_.jobs : usable_cores(), most_jobs);
    shares_.resize(jobs);
    on_cores(indices_.size(), jobs, std::bind_front(&Sweep::work, this));
    document["runs"] =
        json::array(std::make_move_iterator(runs_.begin()), std::make_move_iterator(runs_.end()));
    return document;
  }

 private:
  using SharedExperiment = std::shared_future<std::shared_ptr<const Experiment>>;

  json::object header() const {
    json::array keys;
    for (const Axis& axis : scenario_.sweep) keys.emplace_back(as_utf8(axis.key));
    return {{"format", kResultsFormat},
            {"title", as_utf8(scenario_.title)},
            {"command", as_utf8(options_.command)},
            {"seeds", json::array(scenario_.seeds.begin(), scenario_.seeds.end())},
            {"sweep", std::move(keys)},
            {"sweep_id",
             identity_of(scenario_, prepare_entrants(scenario_.contenders, scenario_.settings_at(0)))},
            {"total_runs", total_}};
  }

  void work(std::size_t place, std::size_t job, const std::stop_token& stop) {
    const auto progress = [&](double share) {
      if (stop.stop_requested()) throw Error("another run has failed");
      report(job, share);
    };
    progress(0);
    runs_[place] = run_one(indices_[place], progress);
    ++finished_;
    progress(0);
  }

  void report(std::size_t job, double share) {
    const std::lock_guard lock(mutex_);
    shares_[job] = share;
    const double done = std::accumulate(shares_.begin(), shares_.end(), static_cast<double>(finished_));
    if (options_.progress) options_.progress(std::min(done / static_cast<double>(indices_.size()), 1.0));
  }

  /// Runs are taken in order, so those that share an experiment come together, and few need be kept.
  SharedExperiment experiment_for(std::size_t group, const Options& settings, std::uint64_t seed) {
    const std::lock_guard lock(mutex_);
    if (!experiments_.contains(group)) {
      if (experiments_.size() > 1) experiments_.erase(experiments_.begin());
      experiments_[group] = std::async(std::launch::deferred, [this, settings, seed] {
        return std::make_shared<const Experiment>(settings, seed, Experiment::kMostPages,
                                                  options_.surveys.get());
      });
    }
    return experiments_[group];
  }

  /// Where there are several runs, each line says whose it is.
  Watching watching_for(const Entrant& entrant, const Options& settings, std::size_t seed_place) {
    Watching watching = options_.watching;
    if (!watching.say) return watching;
    std::string name = entrant.label;
    for (const Axis& axis : scenario_.sweep)
      name += fmt::format(", {}={}", axis.key, settings.at(axis.key).text);
    if (scenario_.seeds.size() > 1) name += fmt::format(", seed {}", scenario_.seeds[seed_place]);
    watching.say = [this, prefix = total_ > 1 ? printable("[" + name + "] ") : ""](std::string_view line) {
      const std::lock_guard lock(mutex_);
      const std::uint64_t most = 10 * options_.watching.most_lines;
      if (++lines_ <= most) options_.watching.say(prefix + std::string(line));
      if (lines_ == most + 1)
        options_.watching.say("No more lines are shown; --print-lines raises the bound.");
    };
    return watching;
  }

  RequestList::Circumstances circumstances_of(const Options& settings, std::size_t seed_place) const {
    RequestList::Circumstances all;
    all.reserve(scenario_.sweep.size() + 1);
    for (const Axis& axis : scenario_.sweep) all.emplace_back(axis.key, settings.at(axis.key).text);
    if (scenario_.seeds.size() > 1) all.emplace_back("seed", std::to_string(scenario_.seeds[seed_place]));
    return all;
  }

  json::value run_one(std::size_t index, const Progress& progress) {
    const std::size_t row = index % rows_;
    const std::size_t seed_place = index / rows_ % scenario_.seeds.size();
    const std::size_t point = index / rows_ / scenario_.seeds.size();
    Options settings = scenario_.settings_at(point);
    const std::vector<Entrant> entrants = prepare_entrants(scenario_.contenders, settings);
    const Entrant& entrant = entrants[row];
    meet_wants(settings, entrants);
    const auto experiment = experiment_for(index / rows_, settings, scenario_.seeds[seed_place]).get();

    if (RequestList* list = options_.watching.requests)
      list->begin_run(entrant.label, circumstances_of(settings, seed_place));
    json::object run = run_json(*experiment,
                                simulate(*experiment, entrant, scenario_.incidents, progress,
                                         watching_for(entrant, settings, seed_place)),
                                seed_place == 0);
    run["index"] = index;
    run["point_index"] = point;
    run["row"] = row;
    run["label"] = as_utf8(entrant.label);
    json::object& values = run["point"].emplace_object();
    for (const Axis& axis : scenario_.sweep) values[as_utf8(axis.key)] = as_utf8(settings.at(axis.key).text);
    if (row == 0 && seed_place == 0) run["topology"] = topology_json(*experiment);
    if (const auto optimum = row == 0 ? experiment->optimum() : std::nullopt)
      run["optimum"] = optimum_json(*optimum);
    // Through text, as the runs of a split sweep go, so that both ways give the same digits.
    return json::parse(status::json_text(run));
  }

  const Scenario& scenario_;
  const SweepOptions& options_;
  std::size_t rows_;
  std::size_t total_;
  std::vector<std::size_t> indices_;
  std::vector<json::value> runs_;
  std::atomic<std::size_t> finished_ = 0;

  std::mutex mutex_;
  std::map<std::size_t, SharedExperiment> experiments_;
  std::vector<double> shares_;
  std::uint64_t lines_ = 0;
};

}  // namespace

json::object run_sweep(const Scenario& scenario, const SweepOptions& options) {
  return Sweep(scenario, options).run();
}

}  // namespace hc::lab
