// The two arguments of a hook. Each is an empty table that lasts as long as its sandbox, and finds its
// methods and fields through its metatable.
#include <fmt/format.h>

#include <algorithm>

#include "base/error.hpp"
#include "base/nearest.hpp"
#include "http/intermediary.hpp"
#include "rules/call.hpp"

namespace hc::rules {
namespace {

using ee::lua::check_text;
using ee::lua::raise;

constexpr std::uint64_t kInstructionsPerMember = 20;

int call_member(lua_State* state, const Member& member, Member::Function function) {
  auto& sandbox = ee::lua::Sandbox::of(state);
  Call& call = *static_cast<Call*>(sandbox.rules_call);
  if (function != member.getter && member.only_in && member.only_in != call.hook) {
    raise(state, fmt::format("{}{} works only in {}", function == member.setter ? "setting " : "",
                             member.name, kHookNames.at(static_cast<std::size_t>(*member.only_in))));
  }
  sandbox.charge(kInstructionsPerMember);
  try {
    return function(state, call);
  } catch (const Error& error) {
    raise(state, error.what());
  }
}

int call_method(lua_State* state) {
  const auto& member = *static_cast<const Member*>(lua_touserdata(state, lua_upvalueindex(1)));
  if (!lua_istable(state, 1))
    raise(state,
          fmt::format("call it with a colon: {}:{}", check_text(state, lua_upvalueindex(2)), member.name));
  return call_member(state, member, member.method);
}

/// The member that index 2 names. The upvalues are the table of all members, and the object's name.
const Member& member_named(lua_State* state) {
  lua_pushvalue(state, 2);
  lua_rawget(state, lua_upvalueindex(1));
  if (const void* member = lua_touserdata(state, -1)) return *static_cast<const Member*>(member);
  const std::string_view object = check_text(state, lua_upvalueindex(2));
  const std::string_view name =
      lua_type(state, 2) == LUA_TSTRING ? check_text(state, 2) : luaL_typename(state, 2);
  std::vector<std::string_view> known;
  for (const Member& member : object == "request" ? request_members() : response_members())
    known.emplace_back(member.name);
  const std::string guess = did_you_mean(name, known);
  raise(state, fmt::format("the {} has no field '{}'{}", object, name,
                           guess.empty() ? fmt::format("; it has {}", fmt::join(known, ", ")) : guess));
}

int read_field(lua_State* state) {
  const Member& member = member_named(state);
  return call_member(state, member, member.getter);
}

int write_field(lua_State* state) {
  const Member& member = member_named(state);
  if (member.setter == nullptr) raise(state, fmt::format("{} cannot be changed", member.name));
  return call_member(state, member, member.setter);
}

std::string_view value_at(lua_State* state, std::string_view name) {
  const std::string_view value = http::trim(check_text(state, 3));
  ee::lua::Sandbox::of(state).charge_bytes(8 * value.size());
  check_header(name, value);
  return value;
}

/// The name of the first header that is among `names`, in any case.
std::optional<std::string_view> first_header_among(lua_State* state, const NameList& names,
                                                   const http::Fields& fields) {
  for (const http::Field field : fields) {
    ee::lua::Sandbox::of(state).charge_bytes(names.work_for(field.name));
    if (names.has_in_any_case(field.name)) return field.name;
  }
  return std::nullopt;
}

/// Pushes the value of a header, with all its lines joined. Returns false if there is no such header.
bool push_header(lua_State* state, std::string_view name, const http::Fields& fields) {
  std::optional<std::string_view> first;
  std::string joined;
  for (const http::Field field : fields) {
    if (!http::same_name(field.name, name)) continue;
    if (!first) {
      first = field.value;
      continue;
    }
    if (joined.empty()) joined = *first;
    joined.append(http::same_name(name, "Cookie") ? "; " : ", ").append(field.value);
  }
  if (first) ee::lua::push_text(state, joined.empty() ? *first : joined);
  return first.has_value();
}

}  // namespace

void push_object(lua_State* state, const char* name, std::span<const Member> members) {
  lua_newtable(state);
  lua_newtable(state);
  const int all = lua_gettop(state) - 1;
  const int methods = all + 1;
  for (const Member& member : members) {
    lua_pushlightuserdata(state, const_cast<Member*>(&member));  // NOLINT(*-const-cast): it is only read
    if (member.method != nullptr) {
      lua_pushvalue(state, -1);
      lua_pushstring(state, name);
      lua_pushcclosure(state, call_method, 2);
      lua_setfield(state, methods, member.name);
    }
    lua_setfield(state, all, member.name);
  }
  const auto push_metatable = [&](const char* event, lua_CFunction function) {
    lua_createtable(state, 0, 2);
    lua_pushvalue(state, all);
    lua_pushstring(state, name);
    lua_pushcclosure(state, function, 2);
    lua_setfield(state, -2, event);
  };
  push_metatable("__index", read_field);
  lua_setmetatable(state, methods);
  lua_newtable(state);
  push_metatable("__newindex", write_field);
  lua_pushvalue(state, methods);
  lua_setfield(state, -2, "__index");
  lua_setmetatable(state, -2);
  lua_replace(state, all);
  lua_settop(state, all);
}

void check_header(std::string_view name, std::string_view value) {
  if (!http::is_token(name)) throw Error(fmt::format("'{}' is not the name of a header", name.substr(0, 64)));
  if (http::is_hop_by_hop(name) || http::is_overlay_field(name) ||
      http::is_one_of(name, {"Content-Length", "Content-Range", "Host", "Age"}))
    throw Error(fmt::format("rules cannot change {}, which hopcache writes itself", name));
  if (!http::is_field_text(value))
    throw Error(fmt::format("the value for {} has a line break or another control character", name));
}

int header(lua_State* state, Call& call, const http::Fields& fields) {
  const int last = lua_gettop(state);
  for (int index = 2; index == 2 || (index <= last && lua_type(state, index) == LUA_TSTRING); ++index) {
    const std::string_view names = check_text(state, index);
    ee::lua::Sandbox::of(state).charge_bytes(names.size() + fields.wire().size());
    const bool is_one_name =
        std::ranges::none_of(names, [](char c) { return c == ' ' || c == ',' || c == '*'; });
    const auto name = is_one_name ? names : first_header_among(state, call.name_lists.of(names), fields);
    if (name && push_header(state, *name, fields)) return 1;
  }
  return lua_pushnil(state), 1;
}

int set_header(lua_State* state, const Call& call, http::Fields& fields) {
  const std::string_view name = check_text(state, 2);
  if (lua_isnoneornil(state, 3)) {
    check_header(name, {});
    if (fields.has(name)) call.did("removed the header {}", name);
  } else {
    value_at(state, name);
  }
  ee::lua::Sandbox::of(state).charge_bytes(fields.wire().size());
  fields.remove(name);
  return lua_isnoneornil(state, 3) ? 0 : add_header(state, call, fields);
}

// A hook sees a page again when it is validated, so a line that is there already is not added twice.
int add_header(lua_State* state, const Call& call, http::Fields& fields) {
  constexpr std::size_t kLargestHead = 256 * kKiB;
  const std::string_view name = check_text(state, 2);
  const std::string_view value = value_at(state, name);
  ee::lua::Sandbox::of(state).charge_bytes(fields.wire().size());
  for (const http::Field field : fields) {
    if (http::same_name(field.name, name) && field.value == value) return 0;
  }
  if (fields.wire().size() + name.size() + value.size() > kLargestHead)
    throw Error(fmt::format("rules may not take the headers past {} bytes", kLargestHead));
  fields.add(name, value);
  call.did("wrote the header {}: {}", name, value);
  return 0;
}

}  // namespace hc::rules
