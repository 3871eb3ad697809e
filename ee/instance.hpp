#pragma once

#include <bitset>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "ee/counters.hpp"
#include "ee/library.hpp"
#include "ee/limits.hpp"
#include "ee/lua/lua_program.hpp"
#include "ee/soft_state.hpp"
#include "ee/timers.hpp"

namespace hc::ee {

enum class Standing : std::uint8_t {
  /// Activated by an operator. It may touch pages.
  heuristic,
  /// It came with a capsule from the client shim, and has only its capsules and its soft state.
  guest,
};

/// A program that is loaded on a node, with all that it has there. Requests in flight share it, and so
/// finish under the program that they began with.
struct Instance : std::enable_shared_from_this<Instance> {
  /// Compiles or opens the code. Throws Error, as "file.lua:LINE: message" for Lua.
  Instance(CodePtr code, Standing standing, const Limits& limits, const Clock& clock,
           lua::SharedSandboxes* shared = nullptr);

  bool calls(Hook hook) const { return !disabled && hooks[static_cast<std::size_t>(hook)]; }
  /// It has a hook for passing requests or pages, and so can decide where pages go.
  bool places_pages() const { return calls(Hook::request) || calls(Hook::data) || calls(Hook::push); }
  bool has_capsule_type(std::string_view type) const;
  /// Logs what its loading has had to say.
  void introduce(Counters& counters) const;
  /// Returns false if it has this one already, or too many.
  bool add_note(std::string_view text);

  CodePtr code;
  Standing standing;
  std::unique_ptr<Library> library;
  std::unique_ptr<Program> program;
  std::bitset<static_cast<std::size_t>(Hook::capsule) + 1> hooks;
  bool disabled = false;
  std::string name;
  std::string eviction;
  std::vector<std::string> capsule_types;
  Features needs = 0;
  /// Likely mistakes that do not keep it from running.
  std::vector<std::string> notes;
  /// What its file printed while it was loaded.
  std::vector<std::string> printed;

  SoftState state;
  /// While it is in force for some site.
  std::optional<Timers> timers;

  std::uint64_t faults = 0;
  std::string last_fault;
};

using InstancePtr = std::shared_ptr<Instance>;

}  // namespace hc::ee
