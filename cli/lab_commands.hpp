// The commands that run experiments. Each returns the exit status, or throws Error.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace hc::cli {

struct OutputOptions {
  bool json = false;
  bool csv = false;
  std::string report;
  /// The file that lists every request, if any.
  std::string requests;
  /// The command line, which the results repeat.
  std::string command;
};

struct SimOptions {
  std::string scenario;
  std::string topology;
  std::string origin;
  std::string trace;
  std::string heuristics;
  std::string evictions;
  std::string cache;
  std::string cache_objects;
  std::string warm_up;
  std::string sample;
  std::string follow;
  std::uint64_t print_lines = 1000;
  bool strict = false;
  bool no_limits = false;
  bool sequential = false;
  bool optimum = false;
  std::optional<std::uint64_t> seed;
  std::optional<std::size_t> seeds;
  std::vector<std::string> parameters;
  std::vector<std::string> settings;
  std::vector<std::string> sweeps;
  std::string part;
  std::vector<std::string> merge;
  unsigned jobs = 0;
  OutputOptions output;
};

struct ReplayOptions {
  std::string trace;
  std::string testbed;
  std::string speed = "1";
  std::string warm_up;
  bool sequential = false;
  std::vector<std::string> settings;
  OutputOptions output;
};

struct InspectOptions {
  std::string file;
  std::string kind;
  std::vector<std::string> settings;
  bool json = false;
};

int inspect(const InspectOptions& options);
int sim(const SimOptions& options);
int replay(const ReplayOptions& options);

}  // namespace hc::cli
