#pragma once

#include <bitset>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "base/error.hpp"
#include "ee/context.hpp"
#include "ee/observations.hpp"
#include "ee/soft_state.hpp"
#include "ee/timers.hpp"

namespace hc::ee {

/// How far a node trusts a program.
enum class Standing : std::uint8_t {
  /// An operator has activated the program, so it may touch pages.
  heuristic,
  /// The program came with a capsule from the client shim, and has only its capsules and its soft state.
  guest,
};

inline void require_heuristic(Standing standing) {
  if (standing != Standing::heuristic)
    throw Error("only an activated heuristic may touch pages or set timers");
}

/// A program that is loaded on a node, with its state there. Requests in flight share the instance, and so
/// finish under the program that they began with.
struct Instance : std::enable_shared_from_this<Instance> {
  /// Compiles or opens the code. Throws Error, as "file.lua:LINE: message" for Lua.
  Instance(CodePtr code, Standing standing, const Limits& limits, const Clock& clock,
           lua::SharedSandboxes* shared = nullptr);

  bool calls(Hook hook) const { return !disabled && hooks[static_cast<std::size_t>(hook)]; }
  /// The program has a hook for passing requests or pages, and so can decide where pages go.
  bool places_pages() const { return calls(Hook::request) || calls(Hook::data) || calls(Hook::push); }
  bool has_capsule_type(std::string_view type) const;
  /// Logs the notes, and what the file printed while it was loaded.
  void introduce(Counters& counters) const;
  /// Returns false if the instance has this note already, or has too many.
  bool add_note(std::string_view text);
  /// Where the program's observations go.
  Observations& observations_in(const Context& context) {
    return context.observations != nullptr ? *context.observations : observations;
  }

  CodePtr code;
  Standing standing;
  std::unique_ptr<Program> program;
  std::bitset<static_cast<std::size_t>(Hook::capsule) + 1> hooks;
  bool disabled = false;
  /// A node without a cache joins no requests, so that the caches above see each of them.
  bool wants_every_request = false;
  /// The program's on_data has shown that it always stores and does nothing else, so it need not be called.
  bool always_stores = false;
  std::string name;
  std::string eviction;
  std::vector<std::string> capsule_types;
  Features needs = 0;
  /// Likely mistakes that do not keep the program from running.
  std::vector<std::string> notes;
  /// What the file printed while it was loaded.
  std::vector<std::string> printed;

  SoftState state;
  Observations observations;
  /// Set while the program is in force for some site.
  std::optional<Timers> timers;

  std::uint64_t faults = 0;
  std::string last_fault;
};

using InstancePtr = std::shared_ptr<Instance>;

/// Loads an evictor, which is an eviction that a user has written as a program. Throws Error.
InstancePtr load_evictor(const CodePtr& code, const Limits& limits, const Clock& clock,
                         lua::SharedSandboxes* shared = nullptr);

}  // namespace hc::ee
