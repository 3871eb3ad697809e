// The two arguments of a hook. Each is a light userdata that holds only the number of its call, so it
// costs no allocation, and one that is kept is an error to use and never a dangling pointer.
#pragma once

#include <span>

#include "ee/lua/sandbox.hpp"

namespace hc::ee::lua {

enum class Handle : std::uint8_t { node, capsule };

/// A field of the node or of the capsule, or a method of the node.
struct Member {
  const char* name;
  /// Pushes the field's value, or the method's results. A method finds its arguments from index 2.
  int (*function)(lua_State*, Invocation&);
  bool is_method = false;
  /// The hooks whose capsule has the field, as made by `in`.
  unsigned hooks = ~0U;
};

template <class... Hooks>
constexpr unsigned in(Hooks... hooks) {
  return ((1U << static_cast<unsigned>(hooks)) | ...);
}

std::span<const Member> node_members();
std::span<const Member> capsule_members();

/// Gives the handles their fields and methods. Call it once for each Lua state.
void open_handles(lua_State* state);
void push_handle(lua_State* state, Handle handle);
/// If the value is a handle of this call, pushes a table of its fields and returns true.
bool push_fields(lua_State* state, int index);
/// Whether the value is this handle. Raises an error for one that is left from an earlier call.
bool is_handle(lua_State* state, int index, Handle handle);

}  // namespace hc::ee::lua
