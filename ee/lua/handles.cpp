#include "ee/lua/handles.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <vector>

#include "base/nearest.hpp"
#include "ee/api/invocation.hpp"
#include "ee/hook_names.hpp"

namespace hc::ee::lua {
namespace {

constexpr std::uint64_t kInstructionsPerMethod = 20;

int call(lua_State* state, const Member& member) {
  Sandbox& sandbox = Sandbox::of(state);
  ++sandbox.members_used;
  try {
    return member.function(state, *sandbox.invocation);
  } catch (const std::exception& error) {
    raise(state, error.what());
  }
}

int call_method(lua_State* state) {
  const auto& member = *static_cast<const Member*>(lua_touserdata(state, lua_upvalueindex(1)));
  if (!is_handle(state, 1, Handle::node))
    raise(state, fmt::format("call it with a colon: node:{}", member.name));
  Sandbox::of(state).charge(kInstructionsPerMethod);
  return call(state, member);
}

std::string hint_for(std::string_view name, bool of_node, Hook hook) {
  const auto others = of_node ? capsule_members() : node_members();
  if (std::ranges::count(others, name, &Member::name) != 0)
    return of_node ? "; that is a field of the capsule, the hook's second argument"
                   : "; that belongs to the node, the hook's first argument";
  std::vector<std::string_view> known;
  std::vector<std::string_view> elsewhere;
  for (const Member& member : of_node ? node_members() : capsule_members()) {
    if ((member.hooks & in(hook)) != 0) known.emplace_back(member.name);
    for (std::size_t other = 0; member.name == name && other < kHookNames.size(); ++other) {
      if ((member.hooks & in(other)) != 0) elsewhere.push_back(kHookNames.at(other));
    }
  }
  if (!elsewhere.empty()) return fmt::format("; it is there in {}", fmt::join(elsewhere, ", "));
  const std::string guess = did_you_mean(name, known);
  return guess.empty() ? fmt::format("; it has {}", fmt::join(known, ", ")) : guess;
}

[[noreturn, gnu::cold]] void raise_no_member(lua_State* state, bool of_node) {
  const auto name = lua_type(state, 2) == LUA_TSTRING ? check_text(state, 2) : luaL_typename(state, 2);
  raise(state, fmt::format("{} has no field '{}'", of_node ? "the node" : "this hook's capsule", name) +
                   hint_for(name, of_node, Sandbox::of(state).invocation->event().hook));
}

/// The member that index 2 names. For a method it is null, and the method is left on the stack.
const Member* look_up(lua_State* state) {
  const bool of_node = is_handle(state, 1, Handle::node);
  lua_pushvalue(state, 2);
  if (lua_rawget(state, lua_upvalueindex(of_node ? 1 : 2)) == LUA_TFUNCTION) return nullptr;
  const auto* member = static_cast<const Member*>(lua_touserdata(state, -1));
  if (member != nullptr && (member->hooks & in(Sandbox::of(state).invocation->event().hook)) != 0)
    return member;
  raise_no_member(state, of_node);
}

int read_field(lua_State* state) {
  const Member* member = look_up(state);
  return member == nullptr ? 1 : call(state, *member);
}

int write_field(lua_State* state) {
  const Member* member = look_up(state);
  if (member == nullptr || member->name != std::string_view("notes"))
    raise(state, "only notes can be changed");
  if (!lua_isnil(state, 3) && !lua_istable(state, 3)) raise(state, "notes must be a table or nil");
  lua_pushvalue(state, 3);
  lua_rawseti(state, LUA_REGISTRYINDEX, Sandbox::kNotesSlot);
  Sandbox::of(state).notes_in_use = true;
  return 0;
}

void push_members(lua_State* state, std::span<const Member> members) {
  lua_createtable(state, 0, static_cast<int>(members.size()));
  for (const Member& member : members) {
    lua_pushlightuserdata(state, const_cast<Member*>(&member));  // NOLINT(*-const-cast): it is only read
    if (member.is_method) lua_pushcclosure(state, call_method, 1);
    lua_setfield(state, -2, member.name);
  }
}

}  // namespace

void open_handles(lua_State* state) {
  push_handle(state, Handle::node);
  lua_createtable(state, 0, 2);
  push_members(state, node_members());
  push_members(state, capsule_members());
  lua_pushvalue(state, -2);
  lua_pushvalue(state, -2);
  lua_pushcclosure(state, read_field, 2);
  lua_setfield(state, -4, "__index");
  lua_pushcclosure(state, write_field, 2);
  lua_setfield(state, -2, "__newindex");
  lua_setmetatable(state, -2);  // all light userdata share it
  lua_pop(state, 1);
}

void push_handle(lua_State* state, Handle handle) {
  const std::uintptr_t number = Sandbox::of(state).generation * 2 + static_cast<std::uintptr_t>(handle);
  lua_pushlightuserdata(state, std::bit_cast<void*>(number));
}

bool push_fields(lua_State* state, int index) {
  Sandbox& sandbox = Sandbox::of(state);
  const auto number = std::bit_cast<std::uintptr_t>(lua_touserdata(state, index));
  if (number == 0 || number / 2 != sandbox.generation) return false;
  const bool of_node = is_handle(state, index, Handle::node);
  lua_newtable(state);
  const int table = lua_gettop(state);
  for (const Member& member : of_node ? node_members() : capsule_members()) {
    if (member.is_method || (member.hooks & in(sandbox.invocation->event().hook)) == 0) continue;
    // Looking at the notes would give an empty table to a capsule that has none, and that changes its size.
    const Value* notes = sandbox.invocation->event().notes;
    if (member.name == std::string_view("notes") && !sandbox.notes_in_use &&
        (notes == nullptr || notes->is_nil()))
      continue;
    try {
      if (member.function(state, *sandbox.invocation) != 0) lua_setfield(state, table, member.name);
    } catch (const std::runtime_error&) {  // NOLINT(bugprone-empty-catch): a guest may not see pages
    }
  }
  return true;
}

bool is_handle(lua_State* state, int index, Handle handle) {
  // A program can get hold of no other userdata, and any other value gives null.
  const auto number = std::bit_cast<std::uintptr_t>(lua_touserdata(state, index));
  if (number == 0) return false;
  if (number / 2 != Sandbox::of(state).generation)
    raise(state, "this node or capsule is left from an earlier call");
  return number % 2 == static_cast<std::uintptr_t>(handle);
}

}  // namespace hc::ee::lua
