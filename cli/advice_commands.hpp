// The commands that record an overlay's traffic and advise on it. Each returns the exit status, or throws
// Error.
#pragma once

#include "cli/commands.hpp"
#include "cli/lab_commands.hpp"

namespace hc::cli {

struct RecordOptions {
  Target target;
  std::string output;
  std::string duration;
  std::string sample;
  bool hashes_keys = false;
};

struct AdviseOptions {
  Target target;
  std::string trace;
  std::string duration;
  std::string figure = "origin_load";
  std::vector<std::string> files;
  std::vector<std::string> settings;
  bool applies = false;
  std::string trial;
  OutputOptions output;
};

int record(const RecordOptions& options);
int advise(const AdviseOptions& options);

/// Does the work of `record`, and returns the number of requests.
std::uint64_t make_recording(const RecordOptions& options);

}  // namespace hc::cli
