#pragma once

#include <map>
#include <memory>
#include <vector>

#include "base/error.hpp"
#include "ee/code.hpp"
#include "ee/features.hpp"
#include "ee/limits.hpp"
#include "ee/program.hpp"

namespace hc::ee::lua {

class Sandbox;

/// Lets the nodes of one thread run a program in one sandbox, which a thousand simulated nodes need to stay
/// in the processor's cache. Each node keeps its own variables; only the memory limit is pooled.
struct SharedSandboxes {
  std::map<Fingerprint, std::weak_ptr<Sandbox>> by_program;
};

struct Compiled {
  std::unique_ptr<Program> program;
  /// What every node must have for the program to work.
  Features needs = 0;
  /// Likely mistakes, each as "file.lua:LINE: message".
  std::vector<std::string> notes;
  /// What the file printed while it was run.
  std::vector<std::string> printed;
  /// As in Instance.
  bool wants_every_request = false;
};

/// An error in Lua code.
class Fault : public Error {
 public:
  Fault(const std::string& message, const std::string& traceback) : Error(message), traceback_(traceback) {}
  /// The calls that led to the error, the innermost first, on one line.
  const char* traceback() const { return traceback_.what(); }

 private:
  /// Not a string, whose copying could throw.
  std::runtime_error traceback_;
};

/// Runs a Lua file in a sandbox, and checks the table that it returns. Throws Error, as
/// "file.lua:LINE: message". The clock must outlive the program.
Compiled compile(const Code& code, const Limits& limits, const Clock& clock, SharedSandboxes* shared);

}  // namespace hc::ee::lua
