#include "cli/results_output.hpp"

#include <fmt/format.h>

#include <cmath>
#include <set>

#include "base/text.hpp"
#include "cli/table.hpp"
#include "lab/report/report.hpp"
#include "lab/results.hpp"
#include "overlay/status/json_text.hpp"

namespace hc::cli {
namespace {

namespace json = boost::json;

std::string text_at(const json::value& object, std::string_view key) {
  return std::string(object.at(key).as_string());
}
double number_at(const json::value& object, std::string_view key) {
  return object.at(key).to_number<double>();
}

/// Advice has results without it.
json::object observed_in(const json::value& result) {
  const json::value* observed = result.as_object().if_contains("observed");
  return observed != nullptr ? observed->as_object() : json::object();
}

/// Four digits, with k, M, G or T.
std::string compact(double value) {
  std::string_view suffix;
  for (const std::string_view next : {"k", "M", "G", "T"}) {
    if (std::abs(value) < 9999.5) break;
    value /= 1000;
    suffix = next;
  }
  return fmt::format("{:.4g}{}", value, suffix);
}

std::string percent(double share) { return fmt::format("{:.1f}%", 100 * share); }

struct Column {
  const char* heading;
  const char* figure;
  std::string (*format)(double);
};

std::string cell(const json::value& result, const Column& column) {
  const double value = number_at(result, column.figure);
  const json::value* intervals = result.as_object().if_contains("ci95");
  if (intervals == nullptr) return column.format(value);
  const double half = number_at(*intervals, column.figure);
  if (column.format == percent) return fmt::format("{} ±{:.1f}", percent(value), 100 * half);
  return fmt::format("{} ±{:.1f}%", column.format(value), value > 0 ? 100 * half / value : 0);
}

std::string against_optimum(const json::value& result) {
  const double cost = number_at(result.at("optimum"), "cost");
  return cost > 0 ? fmt::format("{:+.1f}%", 100 * (number_at(result, "cost") / cost - 1)) : "-";
}

Row optimum_row(const json::value& optimum, Row row, std::size_t width) {
  const double cost = number_at(optimum, "cost");
  const double bound = number_at(optimum, "bound");
  row.emplace_back("(optimum)");
  row.resize(width - 2);
  row.push_back(compact(cost));
  row.push_back(bound < cost ? fmt::format("bound {}, gap {:.2g}%", compact(bound), 100 * (1 - bound / cost))
                             : "");
  return row;
}

std::vector<Column> columns_for(const json::array& results) {
  const auto some_have = [&](const char* figure) {
    return std::ranges::any_of(results, [&](auto& r) { return number_at(r, figure) > 0; });
  };
  std::vector<Column> columns{{"REQUESTS", "requests", compact},
                              {"HITS", "hit_ratio", percent},
                              {"ORIGIN", "origin_load", percent},
                              {"HOPS", "mean_hops", compact}};
  if (some_have("failed")) columns.insert(columns.begin() + 1, {"FAILED", "failed", compact});
  if (some_have("faults")) columns.insert(columns.begin(), {"FAULTS", "faults", compact});
  if (some_have("mean_latency_ms")) columns.push_back({"LATENCY MS", "mean_latency_ms", compact});
  columns.insert(columns.end(), {{"TRAFFIC", "traffic", compact}, {"COST", "cost", compact}});
  return columns;
}

std::set<std::string> names_observed(const json::array& results) {
  std::set<std::string> names;
  for (const json::value& result : results) {
    for (const auto& entry : observed_in(result)) names.emplace(entry.key());
  }
  return names;
}

std::string table_of(const json::object& document) {
  const json::array& results = document.at("results").as_array();
  const std::vector<Column> columns = columns_for(results);
  const std::set<std::string> observed = names_observed(results);
  Row heading;
  for (const json::value& key : document.at("sweep").as_array()) heading.emplace_back(key.as_string());
  heading.insert(heading.end(), {"HEURISTIC", "EVICTION"});
  std::string alignment(heading.size(), '<');
  for (const Column& column : columns) heading.emplace_back(column.heading);
  // The cost stands next to the optimum.
  const auto before_cost = [](Row& row, std::string text) { row.insert(row.end() - 1, std::move(text)); };
  for (const std::string& name : observed) before_cost(heading, "MEAN " + name);
  if (std::ranges::any_of(results, [](auto& result) { return result.as_object().contains("optimum"); }))
    heading.emplace_back("VS OPTIMUM");
  alignment.resize(heading.size(), '>');

  std::vector<Row> rows{heading};
  for (const auto* result = results.begin(); result != results.end(); ++result) {
    Row point;
    for (const auto& value : result->at("point").as_object()) point.emplace_back(value.value().as_string());
    Row& row = rows.emplace_back(point);
    const std::string eviction = text_at(*result, "eviction");
    std::string label = text_at(*result, "label");
    if (label.ends_with(" + " + eviction)) label.resize(label.size() - eviction.size() - 3);
    if (result->at("invalid").as_bool()) label += " (INVALID)";
    row.insert(row.end(), {label, eviction});
    for (const Column& column : columns)
      row.push_back(column.figure == std::string_view("requests") ? compact(number_at(*result, "requests"))
                                                                  : cell(*result, column));
    const json::object own = observed_in(*result);
    for (const std::string& name : observed)
      before_cost(row, own.contains(name) ? compact(number_at(own.at(name), "mean")) : "-");
    if (!result->as_object().contains("optimum")) continue;
    row.push_back(against_optimum(*result));
    const bool ends_point = result + 1 == results.end() || (result + 1)->at("point") != result->at("point");
    if (ends_point) rows.push_back(optimum_row(result->at("optimum"), point, heading.size()));
  }
  return format_table(alignment, rows);
}

std::string csv_of(const json::object& document) {
  // It keeps the order of its keys.
  json::object heading;
  std::vector<json::object> rows;
  const auto add_all = [&](const json::value& object, std::string_view prefix, std::string_view suffix) {
    for (const auto& entry : object.as_object()) {
      if (entry.value().is_structured() || entry.value().is_bool()) continue;
      std::string name = csv_text(fmt::format("{}{}{}", prefix, std::string_view(entry.key()), suffix));
      // A swept key may be a figure's name too, and both have their columns.
      const std::string key = rows.back().contains(name) ? name + " " : name;
      heading[key] = name;
      rows.back()[key] =
          entry.value().is_string() ? csv_text(entry.value().as_string()) : status::json_text(entry.value());
    }
  };
  for (const json::value& result : document.at("results").as_array()) {
    rows.emplace_back();
    add_all(result.at("point"), "", "");
    add_all(result, "", "");
    for (const auto& entry : observed_in(result))
      add_all(entry.value(), fmt::format("{}{}.", lab::kObservedPrefix, std::string_view(entry.key())), "");
    if (const auto* intervals = result.as_object().if_contains("ci95")) add_all(*intervals, "", "_ci95");
    if (const auto* optimum = result.as_object().if_contains("optimum")) add_all(*optimum, "optimum_", "");
  }
  const auto line_of = [&](const json::object& row, std::string_view last) {
    std::string line;
    for (const auto& column : heading)
      line += std::string(row.contains(column.key()) ? row.at(column.key()).as_string() : "") + ",";
    return line.append(last) + "\n";
  };
  std::string text = line_of(heading, "invalid");
  for (std::size_t i = 0; i < rows.size(); ++i)
    text += line_of(rows[i], document.at("results").at(i).at("invalid").as_bool() ? "true" : "false");
  return text;
}

}  // namespace

ResultsOutput::ResultsOutput(const OutputOptions& options) : options_(options) {
  if (!options.report.empty()) report_.emplace(options.report);
  if (options.requests.empty()) return;
  client::Download& file = requests_file_.emplace(options.requests);
  requests_.emplace([&file](std::string_view rows) { file.write(rows); });
}

void ResultsOutput::print(const json::object& results) const {
  for (const json::value& note : results.at("notes").as_array())
    fmt::print(stderr, "{}\n", printable(note.as_string()));
  if (options_.json) {
    fmt::print("{}\n", status::json_text(results));
  } else {
    fmt::print("{}", options_.csv ? csv_of(results) : table_of(results));
  }
}

void ResultsOutput::write_report(const json::object& results) {
  if (!report_) return;
  report_->write(lab::html_report(status::json_text(results)));
  report_->finish();
}

}  // namespace hc::cli
