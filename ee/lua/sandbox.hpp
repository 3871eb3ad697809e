#pragma once

// The C++ build of Lua raises its errors as exceptions, so destructors run. Never catch (...) around it.
#include <cstdint>
#include <functional>
#include <lua.hpp>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "ee/features.hpp"
#include "ee/limits.hpp"
#include "ee/lua/patterns.hpp"
#include "ee/program.hpp"

namespace hc::ee::lua {

/// One Lua state, with caps on its memory and on the work of each call. One thread uses it, for one call at
/// a time. Functions that Lua calls find the sandbox with `of`, and the call in progress in its public
/// members.
class Sandbox {
 public:
  /// How many bytes may be allocated, copied or compared for the price of one instruction.
  static constexpr std::size_t kBytesPerInstruction = 64;

  /// `file` names the program in messages.
  Sandbox(std::string file, const Limits& limits, const Clock& clock);
  Sandbox(const Sandbox&) = delete;
  Sandbox& operator=(const Sandbox&) = delete;
  ~Sandbox();

  static Sandbox& of(lua_State* state) { return **static_cast<Sandbox**>(lua_getextraspace(state)); }

  /// Runs `body(argument)` with a fresh allowance. Throws Fault, as "file:LINE: message".
  void run(lua_CFunction body, void* argument);
  /// `run` in steps: `prepare` gives the allowance and the stack, on which the caller then pushes a
  /// function and its arguments, in ways that cannot raise an error. Several calls may share an allowance.
  lua_State* prepare();
  void call(int arguments);
  /// Counts work done in C against the allowance, and raises an error once that is spent.
  void charge(std::uint64_t instructions);
  void charge_bytes(std::size_t bytes) { charge(bytes / kBytesPerInstruction); }

  const std::string& file() const { return file_; }
  /// The file, and the line that the innermost Lua function has reached.
  std::string position() const;
  int line_reached() const;
  /// The longest string that a program can make. It bounds what one instruction can cost.
  ByteCount longest_string() const { return longest_string_; }

  /// Each program beyond the first adds its own limit to the memory that all may use, up to 2 GiB.
  void add_program();
  /// A key in the registry that nothing has yet.
  int new_slot() { return ++last_slot_; }
  void clear_slot(int slot);

  /// Keys in the registry: of the program's compiled file, and of the notes that a hook is working on.
  static constexpr int kChunkSlot = LUA_RIDX_LAST + 1;
  static constexpr int kNotesSlot = LUA_RIDX_LAST + 2;

  /// The registry's key for the parameters of the program that is called.
  int parameters_slot = 0;
  /// The call of a hook that is in progress. It is null while the file itself is being run.
  Invocation* invocation = nullptr;
  /// A site's rules have no `invocation`, but a call of their own, a name for it, and random numbers.
  void* rules_call = nullptr;
  std::string_view outermost = "the file";
  std::function<std::uint64_t()> random;
  /// Counts the calls, so that a handle from an earlier one is recognised.
  std::uintptr_t generation = 0;
  /// How often hooks have read a field or called a method of the node or the capsule.
  std::uint64_t members_used = 0;
  /// The hook has seen or replaced its capsule's notes.
  bool notes_in_use = false;
  /// The line that an error is given when it has none, such as one for memory.
  int line = 1;
  PatternCache patterns;
  /// What the file has printed while it was being run.
  std::vector<std::string> printed;
  /// What the file's compiled form shows. Each program that shares the sandbox takes a copy.
  std::vector<std::string> notes_on_code;
  Features features_used = 0;
  std::vector<std::string> parameter_names;
  /// The names that a hook has looked for among its parameters in vain. Each is noted once.
  std::set<std::string> unknown_parameters;

 private:
  static void* allocate(void* self, void* block, std::size_t old_size, std::size_t new_size);
  static void on_count(lua_State* state, lua_Debug* where);
  static int add_position(lua_State* state);
  [[noreturn]] void throw_fault(int status);
  bool may_grow(std::size_t growth);
  void check_time();

  std::string file_;
  const Clock& clock_;
  int last_slot_ = kNotesSlot;
  ByteCount memory_per_program_;
  ByteCount memory_limit_;
  std::uint64_t instruction_limit_;
  ByteCount longest_string_;
  ByteCount memory_ = 0;
  std::uint64_t instructions_ = 0;
  std::string traceback_;
  bool string_too_long_ = false;
  std::optional<Time> started_;
  std::optional<Duration> processor_mark_;
  lua_State* state_;
};

inline std::string_view check_text(lua_State* state, int index) {
  std::size_t size = 0;
  const char* text = luaL_checklstring(state, index, &size);
  return {text, size};
}

inline void push_text(lua_State* state, std::string_view text) {
  lua_pushlstring(state, text.data(), text.size());
}

/// Raises a Lua error.
[[noreturn]] void raise(lua_State* state, std::string_view message);

}  // namespace hc::ee::lua
