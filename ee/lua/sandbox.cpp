#include "ee/lua/sandbox.hpp"

#include <fmt/core.h>

#include <cstdlib>
#include <utility>

#include "ee/api/invocation.hpp"
#include "ee/hook_names.hpp"
#include "ee/lua/hints.hpp"
#include "ee/lua/lua_program.hpp"

namespace hc::ee::lua {
namespace {

constexpr int kInstructionsPerCheck = 100;
constexpr std::size_t kStringHeader = 25;
/// The processor time that a call may take for each instruction of its allowance: 10 ms by default.
constexpr std::chrono::nanoseconds kTimePerInstruction(50);

/// The line that the innermost Lua function has reached, or 0.
int current_line(lua_State* state) {
  lua_Debug frame{};
  for (int level = 0; lua_getstack(state, level, &frame) != 0; ++level) {
    lua_getinfo(state, "l", &frame);
    if (frame.currentline > 0) return frame.currentline;
  }
  return 0;
}

/// Such as "mine.lua:3 in score, from mine.lua:9 in on_data".
std::string traceback_of(lua_State* state, std::string_view file, std::string_view outermost) {
  constexpr int kMostFrames = 8;
  std::string text;
  lua_Debug frame{};
  lua_Debug caller{};
  for (int level = 0, shown = 0; lua_getstack(state, level, &frame) != 0; ++level) {
    lua_getinfo(state, "ln", &frame);
    if (frame.currentline <= 0) continue;
    if (shown++ == kMostFrames) return text + ", and more";
    const std::string_view unnamed = lua_getstack(state, level + 1, &caller) == 0 ? outermost : "a function";
    text += fmt::format("{}{}:{} in {}", text.empty() ? "" : ", from ", file, frame.currentline,
                        frame.name != nullptr ? frame.name : unnamed);
  }
  return text;
}

}  // namespace

Sandbox::Sandbox(std::string file, const Limits& limits, const Clock& clock)
    : file_(std::move(file)),
      clock_(clock),
      memory_per_program_(limits.program_memory),
      memory_limit_(limits.program_memory),
      instruction_limit_(limits.program_instructions),
      longest_string_(limits.longest_string),
      state_(lua_newstate(allocate, this)) {
  if (state_ == nullptr) throw Error(file_ + ":1: the memory limit leaves no room for Lua");
  *static_cast<Sandbox**>(lua_getextraspace(state_)) = this;
  lua_pushcfunction(state_, add_position);  // between calls it is all that the stack holds
}

Sandbox::~Sandbox() { lua_close(state_); }

void Sandbox::add_program() {
  constexpr ByteCount kLargestPool = 2048 * kMiB;
  if (memory_limit_ + memory_per_program_ <= kLargestPool) memory_limit_ += memory_per_program_;
}

void Sandbox::clear_slot(int slot) {
  lua_pushnil(state_);
  lua_rawseti(state_, LUA_REGISTRYINDEX, slot);
}

void Sandbox::run(lua_CFunction body, void* argument) {
  lua_pushcfunction(prepare(), body);
  lua_pushlightuserdata(state_, argument);
  call(1);
}

lua_State* Sandbox::prepare() {
  instructions_ = 0;
  string_too_long_ = false;
  started_.reset();
  processor_mark_.reset();
  lua_sethook(state_, on_count, LUA_MASKCOUNT, kInstructionsPerCheck);
  return state_;
}

void Sandbox::call(int arguments) {
  if (const int status = lua_pcall(state_, arguments, 0, 1); status != LUA_OK) throw_fault(status);
}

void Sandbox::throw_fault(int status) {
  std::string message =
      lua_type(state_, -1) == LUA_TSTRING ? lua_tostring(state_, -1) : "an error without text";
  lua_settop(state_, 1);
  if (string_too_long_) {
    message = fmt::format("a string may have {} bytes", longest_string_);
  } else if (status == LUA_ERRMEM) {
    message = fmt::format(
        "out of memory: a program may use {} bytes, and a call may allocate {}; the limits are "
        "program_memory and program_instructions",
        memory_limit_, instruction_limit_ * kBytesPerInstruction);
  }
  message += hint_for_error(message);
  // The chunk has a short name of its own, since Lua would abbreviate a long one.
  throw Fault(
      message.starts_with("?:") ? file_ + message.substr(1) : fmt::format("{}:{}: {}", file_, line, message),
      std::exchange(traceback_, {}));
}

int Sandbox::line_reached() const { return std::max(current_line(state_), 1); }

std::string Sandbox::position() const { return fmt::format("{}:{}", file_, line_reached()); }

void Sandbox::charge(std::uint64_t instructions) {
  instructions_ += std::min(instructions, instruction_limit_ + 1);
  if (instructions_ > instruction_limit_) {
    raise(state_,
          fmt::format("over the limit of {} instructions for one call; raise the limit program_instructions",
                      instruction_limit_));
  }
}

// NOLINTBEGIN(*-no-malloc): Lua wants realloc
void* Sandbox::allocate(void* self, void* block, std::size_t old_size, std::size_t new_size) {
  auto& sandbox = *static_cast<Sandbox*>(self);
  // For a new block, Lua passes the type of the object in place of the old size.
  if (block == nullptr && std::exchange(old_size, 0) == LUA_TSTRING &&
      new_size > sandbox.longest_string_ + kStringHeader) {
    sandbox.string_too_long_ = true;
    return nullptr;
  }
  if (new_size > old_size && !sandbox.may_grow(new_size - old_size)) return nullptr;
  void* moved = nullptr;
  if (new_size == 0) {
    std::free(block);
  } else if (moved = std::realloc(block, new_size); moved == nullptr) {
    return nullptr;
  }
  sandbox.memory_ += new_size - old_size;
  return moved;
}
// NOLINTEND(*-no-malloc)

bool Sandbox::may_grow(std::size_t growth) {
  // An error message must still find room once the allowance is spent.
  constexpr std::size_t kSmall = 1024;
  if (memory_ + growth > memory_limit_) {
    // Lua answers a refusal with a full collection, which a program must not be able to repeat at will.
    instructions_ += instruction_limit_ / 3;
    return false;
  }
  instructions_ += growth / kBytesPerInstruction;
  return instructions_ <= instruction_limit_ || growth <= kSmall;
}

void Sandbox::on_count(lua_State* state, lua_Debug* /*where*/) {
  Sandbox& sandbox = of(state);
  sandbox.charge(kInstructionsPerCheck);
  sandbox.check_time();
}

// Some single instructions are slow, such as comparing long strings. Processor time catches those without
// blaming a program for a busy machine. Reading it is a system call, so that starts after a millisecond.
void Sandbox::check_time() {
  if (!started_) started_ = clock_.now();
  if (clock_.now() - *started_ < std::chrono::milliseconds(1)) return;
  if (!processor_mark_) processor_mark_ = clock_.processor_time();
  const auto allowed = kTimePerInstruction * static_cast<std::int64_t>(instruction_limit_);
  if (clock_.processor_time() - *processor_mark_ > allowed) {
    raise(state_, fmt::format("over the limit of {:g} ms for one call; raise the limit program_instructions",
                              std::chrono::duration<double, std::milli>(allowed).count()));
  }
}

int Sandbox::add_position(lua_State* state) {
  Sandbox& sandbox = of(state);
  if (const int line = current_line(state); line != 0) sandbox.line = line;
  sandbox.traceback_ = traceback_of(
      state, sandbox.file_,
      sandbox.invocation != nullptr ? name_of(sandbox.invocation->event().hook) : sandbox.outermost);
  return 1;
}

void raise(lua_State* state, std::string_view message) {
  push_text(state, message);
  lua_error(state);
  std::abort();
}

}  // namespace hc::ee::lua
