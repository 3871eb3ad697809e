#include "ee/lua/definition.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "base/error.hpp"
#include "base/nearest.hpp"
#include "base/text.hpp"
#include "ee/lua/standard_library.hpp"
#include "ee/lua/values.hpp"

namespace hc::ee::lua {
namespace {

/// Pushes a parameter's new value, as the same type as its default, which is on top of the stack.
void push_like_default(lua_State* state, const std::string& name, const std::string& text) {
  const int type = lua_type(state, -1);
  if (type == LUA_TSTRING) return push_text(state, text);
  if (type == LUA_TBOOLEAN && (text == "true" || text == "false")) return push_value(state, {text == "true"});
  if (type == LUA_TNUMBER && lua_stringtonumber(state, text.c_str()) != 0) return;
  const std::string wanted =
      type == LUA_TBOOLEAN ? "true or false" : std::string("a ") + lua_typename(state, type);
  raise(state, fmt::format("parameter '{}' must be {}, not '{}'", name, wanted, text));
}

}  // namespace

UsedNames compile_chunk(lua_State* state, std::string_view source) {
  if (source.starts_with("\xFF\xFE") || source.starts_with("\xFE\xFF"))
    raise(state, "it is UTF-16; save it as UTF-8");
  open_standard_library(state);
  // Editors may start a file with a byte-order mark, which Lua would stumble on.
  const auto text = source.substr(source.starts_with("\xEF\xBB\xBF") ? 3 : 0);
  if (luaL_loadbufferx(state, text.data(), text.size(), "=?", "t") != LUA_OK) lua_error(state);
  UsedNames names = names_in_chunk(state);
  lua_rawseti(state, LUA_REGISTRYINDEX, Sandbox::kChunkSlot);
  return names;
}

/// The functions that a run of the chunk makes keep its upvalue, so each run needs a new one, which only
/// another chunk can supply. It holds a new table that falls back on the libraries.
void push_chunk_with_own_globals(lua_State* state) {
  lua_rawgeti(state, LUA_REGISTRYINDEX, Sandbox::kChunkSlot);
  if (luaL_loadstring(state, "") != LUA_OK) lua_error(state);
  lua_newtable(state);
  lua_getfield(state, LUA_REGISTRYINDEX, kFallBackOnLibraries);
  lua_setmetatable(state, -2);
  lua_setupvalue(state, -2, 1);
  lua_upvaluejoin(state, -2, 1, -1, 1);
  lua_pop(state, 1);
}

std::vector<std::string> string_keys(lua_State* state, int index) {
  std::vector<std::string> names;
  for (Value& key : ordered_keys(state, index)) {
    if (auto* name = std::get_if<std::string>(&key.content)) names.push_back(std::move(*name));
  }
  return names;
}

void point_at(lua_State* state, const Code& code, const std::string& key) {
  const auto source = code.bytes().view();
  auto at = source.rfind(key + " =");
  if (at == std::string_view::npos) at = source.rfind(key);
  Sandbox& sandbox = Sandbox::of(state);
  sandbox.charge_bytes(source.size());
  const auto before = source.substr(0, at == std::string_view::npos ? 0 : at);
  sandbox.line = 1 + static_cast<int>(std::ranges::count(before, '\n'));
}

void check_name(std::string_view name) {
  constexpr std::size_t kLongestName = 64;
  if (name.empty() || name.size() > kLongestName || printable(name) != name)
    throw Error(fmt::format("the table needs a name of 1 to {} printable characters", kLongestName));
}

void check_choices(lua_State* state, int table, const Parameters& parameters) {
  lua_getfield(state, table, "choices");
  const Value choices = to_value(state, -1);
  for (const auto& [name, text] : parameters) {
    const auto* allowed = std::get_if<Value::Table>(&choices[name].content);
    const auto is_given = [&given = text](const Value::Entry& entry) {
      const auto* choice = std::get_if<std::string>(&entry.value.content);
      return choice != nullptr && *choice == given;
    };
    if (allowed == nullptr || std::ranges::any_of(*allowed, is_given)) continue;
    throw Error(
        fmt::format("parameter '{}' must be one of {}, not '{}'", name, choices[name].to_text(), text));
  }
}

void set_parameters(lua_State* state, const Parameters& parameters) {
  lua_rawgeti(state, LUA_REGISTRYINDEX, Sandbox::of(state).parameters_slot);
  for (const auto& [name, text] : parameters) {
    if (lua_getfield(state, -1, name.c_str()) == LUA_TNIL) {
      const auto known = string_keys(state, -2);
      throw Error(fmt::format("unknown parameter '{}'; this program has {}{}", name,
                              known.empty() ? "none" : fmt::to_string(fmt::join(known, ", ")),
                              did_you_mean(name, known)));
    }
    push_like_default(state, name, text);
    lua_setfield(state, -3, name.c_str());
    lua_pop(state, 1);
  }
}

}  // namespace hc::ee::lua
