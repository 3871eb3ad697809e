#include "ee/lua/member_caller.hpp"

#include <algorithm>

#include "ee/api/invocation.hpp"
#include "ee/lua/handles.hpp"
#include "ee/lua/values.hpp"

namespace hc::ee::lua {

struct MemberCaller::Use {
  Handle handle;
  std::string_view name;
  std::span<const Argument> arguments{};
  std::vector<Value> results{};

  /// Does what `handle.name` or `handle:name(arguments...)` would in Lua.
  static int run(lua_State* state) {
    Use& use = *static_cast<Use*>(lua_touserdata(state, 1));
    luaL_checkstack(state, static_cast<int>(use.arguments.size()) + LUA_MINSTACK, "too many arguments");
    push_handle(state, use.handle);
    const int handle = lua_gettop(state);
    push_text(state, use.name);
    if (lua_gettable(state, handle) == LUA_TFUNCTION) {
      lua_pushvalue(state, handle);
      for (const Argument& argument : use.arguments)
        argument ? push_value(state, *argument) : push_handle(state, Handle::capsule);
      lua_call(state, lua_gettop(state) - handle - 1, LUA_MULTRET);
    }
    for (int index = handle + 1; index <= lua_gettop(state); ++index)
      use.results.push_back(to_value(state, index));
    return 0;
  }
};

MemberCaller::MemberCaller(std::string file) : file_(std::move(file)) {}
MemberCaller::~MemberCaller() = default;

bool MemberCaller::knows(std::string_view name) {
  return std::ranges::count(node_members(), name, &Member::name) != 0 ||
         std::ranges::count(capsule_members(), name, &Member::name) != 0;
}

std::vector<Value> MemberCaller::of_node(Invocation& call, std::string_view name,
                                         std::span<const Argument> arguments) {
  return run(call, {Handle::node, name, arguments});
}

Value MemberCaller::of_capsule(Invocation& call, std::string_view name) {
  return run(call, {Handle::capsule, name}).front();
}

std::vector<Value> MemberCaller::run(Invocation& call, Use use) {
  if (!sandbox_) {
    auto sandbox = std::make_unique<Sandbox>(file_, call.context().limits, call.context().clock);
    sandbox->run([](lua_State* state) { return open_handles(state), 0; }, nullptr);
    sandbox->parameters_slot = sandbox->new_slot();
    sandbox_ = std::move(sandbox);
  }
  sandbox_->invocation = &call;
  sandbox_->notes_in_use = false;
  ++sandbox_->generation;
  sandbox_->run(Use::run, &use);
  return std::move(use.results);
}

}  // namespace hc::ee::lua
