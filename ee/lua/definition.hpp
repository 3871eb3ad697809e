// Reading the table that a Lua file returns, as heuristics and rules both do. Call these functions only
// inside Sandbox::run.
#pragma once

#include "ee/code.hpp"
#include "ee/lua/bytecode.hpp"

namespace hc::ee::lua {

/// Opens the standard library, and keeps the compiled source under Sandbox::kChunkSlot.
UsedNames compile_chunk(lua_State* state, std::string_view source);
void push_chunk_with_own_globals(lua_State* state);

/// The table's keys that are strings, in the same order in every run.
std::vector<std::string> string_keys(lua_State* state, int index);
/// Gives errors the line where an entry seems to be written.
void point_at(lua_State* state, const Code& code, const std::string& key);

/// The next three throw Error. The table of parameters is the one under Sandbox::parameters_slot, and `table`
/// is the index of the whole definition.
void check_name(std::string_view name);
void set_parameters(lua_State* state, const Parameters& parameters);
void check_choices(lua_State* state, int table, const Parameters& parameters);

}  // namespace hc::ee::lua
