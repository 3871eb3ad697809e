#pragma once

#include <string>
#include <vector>

#include "ee/code.hpp"
#include "ee/features.hpp"
#include "ee/limits.hpp"

namespace hc::client {

/// What loading a program has shown.
struct ProgramFacts {
  std::string name;
  std::vector<std::string> capsule_types;
  /// The program has hooks, but none that sees a page or a request before the node holds the page.
  bool is_no_placement = false;
  ee::Features needs = 0;
  /// Likely mistakes, and what the file has printed.
  std::vector<std::string> remarks;
};

/// Loads a program here, before any node sees it, and throws Error if that fails. Native code is first
/// tried in a child process, so that a crash on loading ends nothing else. Call this before starting threads.
ProgramFacts try_program(const ee::CodePtr& code, const ee::Limits& limits);

}  // namespace hc::client
