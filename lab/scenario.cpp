#include "lab/scenario.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <numeric>

#include "base/file.hpp"
#include "base/quantity.hpp"
#include "base/text.hpp"
#include "capsules/shipped.hpp"
#include "client/notes.hpp"
#include "ee/capsule.hpp"
#include "overlay/config/setting.hpp"

namespace hc::lab {
namespace {

using config::Setting;

std::uint64_t parse_whole(std::string_view text) {
  if (const auto seed = as_number<std::uint64_t>(text)) return *seed;
  throw Error(fmt::format("'{}' is not a whole number", text));
}

class Reader {
 public:
  explicit Reader(std::filesystem::path folder) : folder_(std::move(folder)) {}

  Scenario read(const Setting& root) {
    for (const Setting& entry : root.entries(
             {"title",         "heuristics", "eviction",       "origin",    "clients",      "cache",
              "cache_objects", "willing",    "sequential",     "warm_up",   "optimum",      "optimum_time",
              "timeline",      "no_limits",  "every_request",  "seeds",     "topology",     "trace",
              "workload",      "parameters", "limits",         "sweep",     "events",       "consistency",
              "lease",         "poll",       "report_changes", "satellite", "request_size", "sample",
              "carrier",       "slices",     "caches",         "live"})) {
      const std::string& name = entry.name();
      if (name == "title") {
        scenario_.title = entry.text();
      } else if (name == "heuristics") {
        for (const Setting& element : entry.elements()) scenario_.contenders.push_back(contender(element));
      } else if (name == "events") {
        for (const Setting& element : entry.elements()) scenario_.incidents.push_back(incident(element));
      } else if (name == "seeds") {
        read_seeds(entry);
      } else if (name == "sweep") {
        read_axes(entry, {});
      } else if (entry.is_list() && (name == "clients" || name == "origin")) {
        scenario_.settings[name] = joined_list(entry, "one or more nodes");
      } else if (entry.is_table()) {
        for (const Setting& inner : entry.entries()) read_setting(name + "." + inner.name(), inner);
      } else {
        scenario_.settings[name] = option(name, entry);
      }
    }
    std::ranges::stable_sort(scenario_.incidents, {}, &Incident::at);
    return std::move(scenario_);
  }

 private:
  Option option(std::string_view key, const Setting& value) const {
    const std::string text = value.scalar();
    const bool is_program = (key == "heuristic" && !capsules::is_shipped_name(text)) ||
                            (key == "eviction" && capsules::is_eviction_file(text));
    return {is_program || key.ends_with(".file") ? (folder_ / text).string() : text, value.source()};
  }

  void read_setting(const std::string& key, const Setting& value) {
    const bool has_directions = value.is_list() && (key == "topology.bandwidth" || key == "topology.loss");
    scenario_.settings[key] =
        has_directions ? joined_list(value, "a value for each direction") : option(key, value);
  }

  /// In the form that a flag gives it.
  static Option joined_list(const Setting& list, std::string_view wanted) {
    std::string names;
    for (const Setting& node : list.elements()) names += (names.empty() ? "" : ",") + node.scalar();
    if (names.empty()) list.reject(fmt::format("{} must name {}", list.name(), wanted));
    return {names, list.source()};
  }

  static ee::Parameters parameters(const Setting& table) {
    ee::Parameters result;
    if (const auto set = table.find("parameters")) {
      for (const Setting& entry : set->entries()) result[entry.name()] = entry.scalar();
    }
    return result;
  }

  Contender contender(const Setting& entry) const {
    if (!entry.is_table()) return {.heuristic = option("heuristic", entry)};
    entry.entries({"name", "eviction", "label", "parameters", "sends"});
    Contender result{.heuristic = option("heuristic", entry.require("name")),
                     .parameters = parameters(entry)};
    if (const auto eviction = entry.find("eviction")) result.eviction = option("eviction", *eviction);
    if (const auto label = entry.find("label")) result.label = label->text();
    if (const auto sends = entry.find("sends")) {
      for (const Setting& send : sends->elements()) result.sends.push_back(injection(send));
    }
    return result;
  }

  Injection injection(const Setting& entry) const {
    entry.entries({"at", "via", "to", "type", "notes", "budget"});
    Injection result{.via = option({}, entry.require("via")),
                     .to = option({}, entry.require("to")),
                     .type = entry.require("type").text(),
                     .budget = ee::kDefaultBudget};
    if (const auto at = entry.find("at")) result.at = at->parse(parse_duration);
    if (const auto budget = entry.find("budget"))
      result.budget =
          static_cast<std::uint32_t>(std::min<std::uint64_t>(budget->parse(parse_whole), ee::kLargestBudget));
    ee::Value::Table notes;
    if (const auto given = entry.find("notes")) {
      for (const Setting& note : given->entries())
        notes.push_back({{note.name()}, client::typed_note(note.scalar())});
    }
    result.notes = {std::move(notes)};
    if (!result.notes.is_portable()) entry.reject("the notes are too large");
    return result;
  }

  Incident incident(const Setting& entry) const {
    constexpr std::array<std::string_view, 6> kKinds{"fail", "restore", "cut", "mend", "load", "purge"};
    Incident result{.at = entry.require("at").parse(parse_duration),
                    .parameters = parameters(entry),
                    .source = entry.source()};
    if (const auto eviction = entry.find("eviction")) result.eviction = option("eviction", *eviction).text;
    int actions = 0;
    for (const Setting& action :
         entry.entries({"at", "fail", "restore", "cut", "mend", "load", "purge", "parameters", "eviction"})) {
      const auto* kind = std::ranges::find(kKinds, action.name());
      if (kind == kKinds.end()) continue;
      ++actions;
      result.kind = static_cast<Incident::Kind>(kind - kKinds.begin());
      if (*kind != "cut" && *kind != "mend") {
        result.subjects = {option(*kind == "load" ? "heuristic" : "", action).text};
        continue;
      }
      for (const Setting& end : action.elements()) result.subjects.push_back(end.scalar());
      if (result.subjects.size() != 2) action.reject(action.name() + " must name the two ends of a link");
    }
    if (actions != 1) entry.reject("an event needs exactly one of fail, restore, cut, mend, load and purge");
    return result;
  }

  void read_seeds(const Setting& entry) {
    scenario_.seeds.clear();
    if (entry.is_list()) {
      for (const Setting& seed : entry.elements()) scenario_.seeds.push_back(seed.parse(parse_whole));
    } else if (const auto count = entry.parse(parse_whole); count <= kMostSeeds) {
      scenario_.seeds.resize(count);
      std::iota(scenario_.seeds.begin(), scenario_.seeds.end(), 1);
    }
    if (scenario_.seeds.empty())
      entry.reject(fmt::format("seeds must be a list, or a count from 1 to {}", kMostSeeds));
  }

  /// TOML reads workload.rate, without quotes, as a table inside the sweep.
  void read_axes(const Setting& table, const std::string& prefix) {
    for (const Setting& entry : table.entries()) {
      Axis axis{prefix + entry.name(), {}};
      if (entry.is_table()) {
        read_axes(entry, axis.key + ".");
        continue;
      }
      for (const Setting& value : entry.elements()) axis.values.push_back(option(axis.key, value));
      if (axis.values.empty()) entry.reject(axis.key + " needs at least one value");
      scenario_.add_axis(std::move(axis));
    }
  }

  std::filesystem::path folder_;
  Scenario scenario_;
};

/// The prefix of the keys that can no longer hold once `key` is given; empty if there are none.
std::string_view excluded_by(std::string_view key) {
  if (key == "topology.file" || key == "topology.generator") return "topology.";
  if (key == "trace.file") return "workload.";
  if (key == "cache") return "cache_objects";
  return "";
}

}  // namespace

void Scenario::set(const std::string& key, Option value) {
  const auto is_replaced = [&, prefix = excluded_by(key)](const std::string& other) {
    return other == key || (key == "cache_objects" && other == "cache") ||
           (!prefix.empty() && other.starts_with(prefix));
  };
  std::erase_if(settings, [&](const auto& entry) { return is_replaced(entry.first); });
  std::erase_if(sweep, [&](const Axis& axis) { return is_replaced(axis.key); });
  settings[key] = std::move(value);
}

void Scenario::add_axis(Axis axis) {
  std::erase_if(sweep, [&](const Axis& other) { return other.key == axis.key; });
  sweep.push_back(std::move(axis));
  if (points() > kMostRuns)
    throw Error(fmt::format("{}: a sweep may have {} runs", sweep.back().values[0].source, kMostRuns));
}

std::size_t Scenario::points() const {
  std::size_t count = 1;
  for (const Axis& axis : sweep) count *= axis.values.size();
  return count;
}

std::vector<Option> Scenario::values_at(std::size_t point) const {
  std::vector<Option> values(sweep.size());
  for (std::size_t i = sweep.size(); i-- > 0; point /= sweep[i].values.size())
    values[i] = sweep[i].values[point % sweep[i].values.size()];
  return values;
}

Options Scenario::settings_at(std::size_t point) const {
  Options result = settings;
  const std::vector<Option> values = values_at(point);
  for (std::size_t i = 0; i < sweep.size(); ++i) result[sweep[i].key] = values[i];
  return result;
}

Scenario read_scenario(const std::filesystem::path& file) {
  const toml::table root = config::parse_toml(read_file(file, 16 * kMiB), file);
  if (root.empty()) throw Error(file.string() + ":1: the scenario is empty");
  Scenario scenario = Reader(file.parent_path()).read(Setting(root, "the file"));
  if (scenario.title.empty()) scenario.title = file.stem();
  return scenario;
}

Options section(const Options& settings, std::string_view name) {
  Options result;
  for (const auto& [key, value] : settings) {
    if (key.starts_with(std::string(name) + ".")) result[key.substr(name.size() + 1)] = value;
  }
  return result;
}

}  // namespace hc::lab
