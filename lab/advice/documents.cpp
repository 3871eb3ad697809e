// Advice as JSON, and as the results of a report.
#include <fmt/core.h>

#include "base/text.hpp"
#include "lab/advice/advice.hpp"
#include "lab/results.hpp"

namespace hc::lab {
namespace {

namespace json = boost::json;

json::array texts_json(const std::vector<std::string>& texts) {
  json::array array;
  for (const std::string& text : texts) array.emplace_back(as_utf8(text));
  return array;
}

json::object candidate_json(const Candidate& candidate) {
  return {{"heuristic", as_utf8(candidate.entrant.name)},
          {"eviction", as_utf8(candidate.entrant.eviction_name)},
          {"label", as_utf8(candidate.entrant.label)},
          {"load", texts_json(candidate.load_arguments())}};
}

json::object prediction_json(const Prediction& prediction) {
  json::object object = candidate_json(prediction.candidate);
  for (const auto& [name, value] : prediction.result.figures) object[name] = value;
  return object;
}

json::object sizing_json(const Advice& advice, const Sizing& sizing) {
  const auto value = [&](double factor) {
    return advice.goal.value(factor * advice.goal.loss(advice.best().result.figures));
  };
  json::object object{{"half", value(sizing.half)}, {"twice", value(sizing.twice)}, {"node", nullptr}};
  if (const auto& scaling = sizing.replicas) {
    json::array tried;
    for (const auto& [count, factor] : scaling->tried)
      tried.emplace_back(json::object{{"replicas", count}, {"value", value(factor)}});
    object["replicas"] = {{"tried", tried},
                          {"unlimited", value(scaling->unlimited)},
                          {"bytes_each", scaling->each},
                          {"enough", scaling->enough != 0 ? json::value(scaling->enough) : nullptr}};
  }
  if (!sizing.node.empty())
    object["node"] = {{"name", sizing.node}, {"more_bytes", sizing.more}, {"value", value(sizing.with_more)}};
  return object;
}

/// As a sweep gives them, with a point for each factor if there are any.
json::object results_of(std::span<const Run> runs, std::span<const RunResult> results, std::size_t rows,
                        std::span<const double> factors) {
  json::object document{{"format", kResultsFormat}, {"title", "Advice"}, {"command", ""}};
  document["seeds"].emplace_array();
  document["sweep"] = factors.empty() ? json::array() : json::array({json::string("cache")});
  json::array& all = document["runs"].emplace_array();
  for (std::size_t i = 0; i < runs.size(); ++i) {
    json::object run = run_json(*runs[i].experiment, results[i], true);
    run["point_index"] = i / rows;
    run["row"] = i % rows;
    run["label"] = as_utf8(runs[i].candidate->entrant.label) + (i % rows == 0 ? " (now)" : "");
    json::object& point = run["point"].emplace_object();
    if (!factors.empty()) point["cache"] = fmt::format("{}×", factors[i / rows]);
    run["topology"] = topology_json(*runs[i].experiment);
    all.emplace_back(std::move(run));
  }
  return summarise(document);
}

}  // namespace

json::object advice_json(const Advice& advice) {
  constexpr std::array kVerdicts{"change", "already-best", "noise", "too-short", "no-cache"};
  json::array tried;
  for (const Score& score : advice.scores) {
    json::object one = candidate_json(score.candidate);
    one["round"] = score.round;
    one["value"] = advice.goal.value(score.loss);
    tried.emplace_back(std::move(one));
  }
  json::array trade_offs;
  for (const Prediction& other : advice.trade_offs) trade_offs.emplace_back(prediction_json(other));
  return {{"format", 1},
          {"figure", advice.goal.key()},
          {"requests", advice.whole.requests},
          {"duration_s", to_seconds(advice.whole.end)},
          {"verdict", kVerdicts.at(static_cast<std::size_t>(advice.verdict))},
          {"current", prediction_json(advice.current)},
          {"best", prediction_json(advice.best())},
          {"challenger", prediction_json(advice.challenger)},
          {"after_switch", prediction_json({advice.challenger.candidate, advice.after_switch})},
          {"trade_offs", std::move(trade_offs)},
          {"gain", {{"value", advice.gain.amount}, {"ci95", advice.gain.half_width}}},
          {"sizes", advice.sizing ? json::value(sizing_json(advice, *advice.sizing)) : nullptr},
          {"tried", std::move(tried)},
          {"notes", texts_json(advice.notes)}};
}

json::object advice_results(const Advice& advice, const Progress& progress) {
  constexpr std::array kFactors{0.25, 0.5, 1.0, 2.0, 4.0};
  std::vector<Run> rows{{&advice.whole, &advice.current.candidate}};
  if (advice.challenger.candidate != advice.current.candidate)
    rows.push_back({&advice.whole, &advice.challenger.candidate});
  json::object results =
      results_of(rows, std::array{advice.current.result, advice.challenger.result}, rows.size(), {});
  results["figure"] = advice.goal.key();

  std::vector<Experiment> versions(kFactors.size(), sizing_version(advice.whole));
  std::vector<Run> runs;
  for (std::size_t point = 0; point < kFactors.size(); ++point) {
    versions[point].scale_caches(kFactors.at(point));
    for (const Run& row : rows) runs.push_back({&versions[point], row.candidate});
  }
  json::object curve = results_of(runs, run_all(runs, progress), rows.size(), kFactors);
  curve["notes"] = versions[0].requests < advice.whole.requests
                       ? texts_json({fmt::format("a sample of {} of the requests", versions[0].requests)})
                       : json::array();
  results["curve"] = std::move(curve);
  return results;
}

}  // namespace hc::lab
