#pragma once

#include <map>
#include <memory>

#include "ee/code.hpp"
#include "ee/features.hpp"
#include "ee/limits.hpp"
#include "ee/program.hpp"

namespace hopcache::ee::lua {

class Sandbox;

/// Lets the nodes of one thread run a program in one sandbox, which a thousand simulated nodes need to stay
/// in the processor's cache. Each keeps its own variables; only the memory limit is pooled.
struct SharedSandboxes {
  std::map<Fingerprint, std::weak_ptr<Sandbox>> by_program;
};

struct Compiled {
  std::unique_ptr<Program> program;
  /// What every node must have for it to work.
  Features needs = 0;
};

/// Runs a Lua file in a sandbox, and checks the table that it returns. Throws Error, as
/// "file.lua:LINE: message". The clock must outlive the program.
Compiled compile(const Code& code, const Limits& limits, const Clock& clock, SharedSandboxes* shared);

}  // namespace hopcache::ee::lua
