#include "cli/lab_commands.hpp"

#include <fmt/core.h>

#include <cmath>
#include <numeric>
#include <set>

#include "base/file.hpp"
#include "base/text.hpp"
#include "cli/arguments.hpp"
#include "cli/progress_bar.hpp"
#include "cli/results_output.hpp"
#include "client/trial.hpp"
#include "lab/miss_ratio_curve.hpp"
#include "lab/replay.hpp"
#include "lab/results.hpp"
#include "lab/sweep.hpp"
#include "overlay/config/cluster_settings.hpp"
#include "overlay/config/testbed.hpp"
#include "overlay/status/json_text.hpp"

namespace hc::cli {
namespace {

std::vector<lab::Option> list_of(std::string_view text, const char* flag) {
  std::vector<lab::Option> members;
  for (auto member = http::take_member(text); !member.empty(); member = http::take_member(text))
    members.push_back({std::string(member), flag});
  if (members.empty())
    throw Error(fmt::format("{}: give one or more values, with commas between them", flag));
  return members;
}

void set_if_given(lab::Scenario& scenario, const char* key, const char* flag, const std::string& text) {
  if (!text.empty()) scenario.set(key, {text, flag});
}

void set_pairs(lab::Scenario& scenario, const char* flag, const std::vector<std::string>& pairs,
               const std::string& prefix) {
  // Choosing a file or a generator clears that section, so those come first.
  for (const bool chooses : {true, false}) {
    for (const auto& [key, value] : parse_pairs(flag, pairs)) {
      if (chooses == (key.ends_with(".file") || key.ends_with(".generator")))
        scenario.set(prefix + key, {value, flag});
    }
  }
}

/// A testbed file gives the heuristic and the eviction, where nothing else does.
void follow_testbed(lab::Scenario& scenario) {
  const auto file = scenario.settings.find("topology.file");
  if (file == scenario.settings.end() || !file->second.text.ends_with(".toml")) return;
  const config::Testbed testbed = config::read_testbed(file->second.text);
  const auto found_at = [&](const std::string& name) {
    return capsules::is_shipped_name(name) ? name : (testbed.folder / name).string();
  };
  if (scenario.contenders.empty()) {
    scenario.contenders = {{.heuristic = {found_at(testbed.heuristic), testbed.heuristic_source},
                            .parameters = testbed.parameters}};
  }
  std::set<std::string> evictions;
  for (const config::NodeConfig& node : testbed.nodes) {
    const ee::CodePtr& program = node.eviction.program;
    std::string eviction = program ? found_at(program->file()) : node.eviction.name;
    for (const auto& [name, value] : program ? program->parameters() : ee::Parameters())
      eviction += fmt::format(":{}={}", name, value);
    if (node.cache > 0) evictions.insert(std::move(eviction));
  }
  if (evictions.size() > 1) {
    fmt::print(stderr,
               "The testbed's nodes have different evictions; simulated ones all have that of their row.\n");
  } else if (!evictions.empty() && !evictions.begin()->empty()) {
    scenario.settings.try_emplace("eviction", lab::Option{*evictions.begin(), file->second.text});
  }
}

void choose_contenders(lab::Scenario& scenario, const SimOptions& options) {
  if (!options.heuristics.empty()) {
    scenario.contenders.clear();
    for (lab::Option& name : list_of(options.heuristics, "--heuristic"))
      scenario.contenders.push_back({.heuristic = std::move(name)});
  }
  follow_testbed(scenario);
  if (scenario.contenders.empty()) {
    // One cache is there to compare evictions, and a network to compare placements.
    const bool has_network = !lab::section(scenario.settings_at(0), "topology").empty();
    const auto generator = scenario.settings.find("topology.generator");
    const bool is_cluster = generator != scenario.settings.end() && generator->second.text == "cluster";
    const std::string for_network(is_cluster ? config::kClusterHeuristic : "threshold-push");
    scenario.contenders = {
        {.heuristic = {has_network ? for_network : "leave-copy-everywhere", "--heuristic"}}};
  }
  if (options.evictions.empty()) return;
  std::vector<lab::Contender> crossed;
  for (const lab::Contender& contender : scenario.contenders) {
    for (const lab::Option& eviction : list_of(options.evictions, "--eviction"))
      crossed.emplace_back(contender).eviction = eviction;
  }
  scenario.contenders = std::move(crossed);
}

lab::Scenario scenario_of(const SimOptions& options) {
  lab::Scenario scenario =
      options.scenario.empty() ? lab::Scenario{.title = "Simulation"} : lab::read_scenario(options.scenario);
  set_if_given(scenario, "topology.file", "--topology", options.topology);
  set_if_given(scenario, "trace.file", "--trace", options.trace);
  set_if_given(scenario, "origin", "--origin", options.origin);
  set_if_given(scenario, "cache", "--cache", options.cache);
  set_if_given(scenario, "cache_objects", "--cache-objects", options.cache_objects);
  set_if_given(scenario, "warm_up", "--warm-up", options.warm_up);
  set_if_given(scenario, "sequential", "--sequential", options.sequential ? "true" : "");
  set_if_given(scenario, "no_limits", "--no-limits", options.no_limits ? "true" : "");
  set_if_given(scenario, "sample", "--sample", options.sample);
  const auto optimum = scenario.settings.find("optimum");
  const bool lacks_optimum = optimum == scenario.settings.end() || optimum->second.text == "false";
  if (options.optimum && lacks_optimum) scenario.set("optimum", {"true", "--optimum"});
  set_pairs(scenario, "--with", options.settings, "");
  set_pairs(scenario, "--set", options.parameters, "parameters.");
  for (const std::string& sweep : options.sweeps) {
    const auto [key, values] = *parse_pairs("--sweep", {sweep}).begin();
    scenario.add_axis({key, list_of(values, "--sweep")});
  }
  if (options.seed || options.seeds) {
    scenario.seeds.resize(options.seeds.value_or(1));
    std::iota(scenario.seeds.begin(), scenario.seeds.end(), options.seed.value_or(1));
  }
  choose_contenders(scenario, options);
  return scenario;
}

void choose_part(lab::SweepOptions& sweep, std::string_view text) {
  const auto slash = text.find('/');
  sweep.part = http::parse_digits(text.substr(0, slash)).value_or(0);
  sweep.parts = slash == std::string_view::npos ? 0 : http::parse_digits(text.substr(slash + 1)).value_or(0);
  if (sweep.part < 1 || sweep.part > sweep.parts || sweep.parts > 1'000'000)
    throw Error(fmt::format("--part: '{}' is not I/N, with I from 1 to N", text));
}

double parse_speed(std::string_view text) {
  if (text == "max") return HUGE_VAL;
  if (text.ends_with('x')) text.remove_suffix(1);
  if (const double speed = as_number<double>(text).value_or(0); speed >= 0.001) return speed;
  throw Error(fmt::format("'{}' is not a speed; give a factor such as 60, or max", text));
}

int status_after(const boost::json::object& document, const SimOptions& options) {
  const auto has_faults = [](const boost::json::value& run) {
    return std::ranges::any_of(run.at("figures").as_object(), [](const auto& figure) {
      return (figure.key() == "faults" || figure.key() == "budgets_spent") &&
             figure.value().template to_number<double>() > 0;
    });
  };
  return options.strict && std::ranges::any_of(document.at("runs").as_array(), has_faults) ? 1 : 0;
}

}  // namespace

int sim(const SimOptions& options) {
  ResultsOutput output(options.output);
  if (!options.merge.empty()) {
    std::vector<std::pair<std::string, std::string>> files;
    files.reserve(options.merge.size());
    for (const std::string& file : options.merge) files.emplace_back(file, read_file(file, 4096 * kMiB));
    const auto document = lab::merge(files);
    output.write(lab::summarise(document));
    return status_after(document, options);
  }
  ProgressBar bar;
  lab::SweepOptions sweep{.jobs = options.jobs, .progress = std::ref(bar), .command = options.output.command};
  if (!options.part.empty()) choose_part(sweep, options.part);
  const lab::Scenario scenario = scenario_of(options);
  for (const lab::Contender& contender : scenario.contenders) {
    if (contender.heuristic.text.ends_with(".so"))
      client::try_program(capsules::read_program(contender.heuristic.text, contender.parameters), {});
  }
  const auto say = [&bar](std::string_view line) {
    bar.clear();
    fmt::print(stderr, "{}\n", line);
  };
  sweep.watching = {say, options.follow, options.print_lines, output.requests()};
  const auto document = lab::run_sweep(scenario, sweep);
  bar.clear();
  output.finish_requests();
  if (!options.part.empty()) {
    fmt::print("{}\n", status::json_text(document));
    return status_after(document, options);
  }
  auto results = lab::summarise(document);
  output.print(results);
  if (const auto curve =
          options.output.report.empty() ? std::nullopt : lab::miss_ratio_curve(scenario, *sweep.surveys)) {
    sweep.watching = {};
    results["curve"] = lab::summarise(lab::run_sweep(*curve, sweep));
    bar.clear();
  }
  output.write_report(results);
  return status_after(document, options);
}

int replay(const ReplayOptions& options) {
  ResultsOutput output(options.output);
  lab::Scenario scenario;
  scenario.set("trace.file", {options.trace, "the trace"});
  set_if_given(scenario, "warm_up", "--warm-up", options.warm_up);
  set_if_given(scenario, "sequential", "--sequential", options.sequential ? "true" : "");
  set_pairs(scenario, "--with", options.settings, "");
  ProgressBar bar;
  const auto document =
      lab::replay({options.testbed, scenario.settings, parse_from("--speed", options.speed, parse_speed),
                   std::ref(bar), options.output.command, output.requests()});
  bar.clear();
  output.finish_requests();
  output.write(lab::summarise(document));
  return 0;
}

}  // namespace hc::cli
