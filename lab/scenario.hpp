// A set of experiments, as a scenario file and the command line describe it. See docs/lab.md.
#pragma once

#include <cstdint>
#include <filesystem>
#include <string>
#include <vector>

#include "base/time.hpp"
#include "ee/code.hpp"
#include "ee/value.hpp"
#include "lab/options.hpp"

namespace hc::lab {

/// A capsule that is injected, as by `hopcache send`.
struct Injection {
  Duration at{};
  /// A node, or "clients" for every client.
  Option via;
  /// A node, or "origin" for the first origin.
  Option to;
  std::string type;
  ee::Value notes;
  std::uint32_t budget = 0;
};

/// A heuristic with its eviction and parameters, as the user names them. Each gives one row of the results at
/// each point.
struct Contender {
  /// A shipped name or a path.
  Option heuristic;
  /// If empty, the scenario's eviction is used, or without that the heuristic's own.
  Option eviction;
  std::string label;
  ee::Parameters parameters;
  /// If there are any sends, the program is sent and not activated, and its capsules take the place of the
  /// requests.
  std::vector<Injection> sends;
};

/// Something that happens during a run.
struct Incident {
  enum class Kind : std::uint8_t { fail, restore, cut, mend, load, purge };

  Duration at{};
  Kind kind = Kind::fail;
  /// One node, the two ends of a link, a heuristic, or the start of the names of objects.
  std::vector<std::string> subjects;
  ee::Parameters parameters;
  std::string source;
  /// For a load: the program itself, in place of a subject that names it.
  ee::CodePtr code{};
  /// For a load: the eviction that goes with the heuristic, or empty.
  std::string eviction{};
};

/// A setting that is swept, and its values.
struct Axis {
  std::string key;
  std::vector<Option> values;
};

/// Each contender is run at each point of the sweep with each seed.
struct Scenario {
  std::string title;
  /// Everything that can be swept, by keys such as "cache" and "workload.rate".
  Options settings;
  std::vector<Contender> contenders;
  std::vector<Incident> incidents;
  std::vector<Axis> sweep;
  std::vector<std::uint64_t> seeds{1};

  /// Sets a key, and removes any sweep over the key and any setting that cannot go with it.
  void set(const std::string& key, Option value);
  void add_axis(Axis axis);

  /// The number of combinations of the swept values; the last axis changes fastest.
  std::size_t points() const;
  /// The swept values at a point, in the order of the axes.
  std::vector<Option> values_at(std::size_t point) const;
  Options settings_at(std::size_t point) const;
};

inline constexpr std::size_t kMostSeeds = 10'000;
inline constexpr std::size_t kMostRuns = 1'000'000;

/// Paths in the file become relative to the working folder. Throws Error, as "FILE:LINE: message".
Scenario read_scenario(const std::filesystem::path& file);

/// The settings under "NAME.", without that prefix.
Options section(const Options& settings, std::string_view name);

}  // namespace hc::lab
