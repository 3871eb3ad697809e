// From runs to results: means over seeds, and the merging of a split sweep.
#include <fmt/core.h>

#include <algorithm>
#include <boost/json/parse.hpp>
#include <cmath>
#include <map>
#include <numeric>

#include "base/error.hpp"
#include "lab/results.hpp"
#include "lab/statistics.hpp"

namespace hc::lab {
namespace {

namespace json = boost::json;
using Samples = std::vector<const json::object*>;

using Numbers = std::vector<double>;

double mean_of(const Numbers& numbers) {
  return std::accumulate(numbers.begin(), numbers.end(), 0.0) / static_cast<double>(numbers.size());
}

/// Half the width of the 95% confidence interval of the mean, by Student's t.
double half_width(const Numbers& numbers) {
  if (numbers.size() < 2) return 0;
  const auto count = static_cast<double>(numbers.size());
  const double mean = mean_of(numbers);
  double squares = 0;
  for (const double number : numbers) squares += std::pow(number - mean, 2);
  return students_t95(numbers.size() - 1) * std::sqrt(squares / (count - 1) / count);
}

/// The samples' entries, with each number replaced by a statistic of the samples that have it. A list of
/// numbers is taken place by place.
json::object combined(const Samples& samples, double (*statistic)(const Numbers&)) {
  json::object result;
  for (const json::object* sample : samples) result.insert(sample->begin(), sample->end());
  for (auto& entry : result) {
    const auto combine = [&](json::value& into, const auto& part_of) {
      Numbers numbers;
      for (const json::object* sample : samples) {
        if (const json::value* own = sample->if_contains(entry.key()))
          numbers.push_back(part_of(*own).template to_number<double>());
      }
      into = statistic(numbers);
    };
    if (entry.value().is_number()) combine(entry.value(), std::identity());
    json::array* const list = entry.value().if_array();
    for (std::size_t place = 0; list != nullptr && place < list->size(); ++place)
      combine((*list)[place], [&](const json::value& own) -> const json::value& { return own.at(place); });
  }
  return result;
}

Samples parts_of(const Samples& runs, std::string_view name) {
  Samples parts;
  for (const json::object* run : runs) {
    if (run->contains(name)) parts.push_back(&run->at(name).as_object());
  }
  return parts;
}

json::array mean_timeline(const Samples& runs) {
  json::array timeline;
  for (std::size_t step = 0; step < runs.front()->at("timeline").as_array().size(); ++step) {
    Samples steps;
    for (const json::object* run : runs) {
      if (const auto* found = run->at("timeline").as_array().if_contains(step))
        steps.push_back(&found->as_object());
    }
    timeline.emplace_back(combined(steps, mean_of));
  }
  return timeline;
}

json::object result_of(const Samples& runs) {
  const json::object& first = *runs.front();
  json::object result;
  for (const char* name : {"heuristic", "eviction", "label", "point"}) result[name] = first.at(name);
  const Samples figures = parts_of(runs, "figures");
  json::object observed;
  for (const auto& figure : combined(figures, mean_of)) {
    const std::string_view name = figure.key();
    const std::size_t dot = name.rfind('.');
    if (name.starts_with(kObservedPrefix)) {
      json::value& summary = observed[name.substr(kObservedPrefix.size(), dot - kObservedPrefix.size())];
      (summary.is_null() ? summary.emplace_object() : summary.as_object())[name.substr(dot + 1)] =
          figure.value();
    } else {
      result[name] = figure.value();
    }
  }
  result["observed"] = std::move(observed);
  result["percentiles"] = combined(parts_of(runs, "percentiles"), mean_of);
  if (runs.size() > 1) result["ci95"] = combined(figures, half_width);
  // The parts that earlier releases wrote lack some.
  for (const char* flag : {"invalid", "walked", "looped"})
    result[flag] = std::ranges::any_of(
        runs, [&](const json::object* run) { return run->contains(flag) && run->at(flag) == true; });
  result["timeline"] = mean_timeline(runs);
  for (const char* name : {"nodes", "links"}) result[name] = first.at(name);
  return result;
}

json::object read_part(const std::string& file, const std::string& text) {
  json::error_code error;
  json::value document = json::parse(text.starts_with("\xEF\xBB\xBF") ? text.substr(3) : text, error);
  if (error || !document.is_object() || !document.as_object().contains("runs")) {
    throw Error(file + ": it is not the output of `hopcache sim --part`");
  }
  if (document.at("format") != kResultsFormat)
    throw Error(file + ": it is in a newer format than this version reads");
  return std::move(document.as_object());
}

}  // namespace

json::object summarise(const json::object& document) {
  std::map<std::uint64_t, std::map<std::uint64_t, Samples>> by_point;
  json::array notes;
  for (const json::value& run : document.at("runs").as_array()) {
    by_point[run.at("point_index").to_number<std::uint64_t>()][run.at("row").to_number<std::uint64_t>()]
        .push_back(&run.as_object());
    for (const json::value& note : run.at("notes").as_array()) {
      constexpr std::size_t kMostNotes = 100;
      if (notes.size() < kMostNotes && std::ranges::count(notes, note) == 0) notes.push_back(note);
    }
  }
  json::object summary;
  for (const char* name : {"format", "title", "command", "seeds", "sweep"}) summary[name] = document.at(name);
  summary["notes"] = std::move(notes);
  json::array results;
  for (const auto& [point, rows] : by_point) {
    // What a point's rows share comes with the first of them.
    const Samples& first_row = rows.begin()->second;
    const Samples optima = parts_of(first_row, "optimum");
    const json::value& topology = first_row.front()->at("topology");
    summary.emplace("topology", topology);
    if (!optima.empty() && by_point.size() == 1) summary.emplace("optimum", combined(optima, mean_of));
    for (const auto& [row, runs] : rows) {
      json::object result = result_of(runs);
      if (!optima.empty()) result["optimum"] = combined(optima, mean_of);
      if (topology != summary["topology"]) result["topology"] = topology;
      results.emplace_back(std::move(result));
    }
  }
  summary["results"] = std::move(results);
  return summary;
}

json::object merge(const std::vector<std::pair<std::string, std::string>>& files) {
  json::object whole;
  std::map<std::uint64_t, json::value> runs;
  for (const auto& [file, text] : files) {
    try {
      json::object part = read_part(file, text);
      if (whole.empty()) whole = part;
      if (part.at("sweep_id") != whole.at("sweep_id"))
        throw Error(fmt::format("{}: it is of another sweep than {}", file, files[0].first));
      for (json::value& run : part.at("runs").as_array())
        runs[run.at("index").to_number<std::uint64_t>()] = std::move(run);
    } catch (const std::logic_error&) {
      throw Error(file + ": it is damaged");
    }
  }
  const auto total = whole.at("total_runs").to_number<std::uint64_t>();
  if (runs.size() != total)
    throw Error(
        fmt::format("the files have {} of the sweep's {} runs; a part is missing", runs.size(), total));
  json::array& ordered = whole["runs"].emplace_array();
  for (auto& [index, run] : runs) ordered.push_back(std::move(run));
  return whole;
}

}  // namespace hc::lab
