#include "ee/lua/lua_program.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <map>

#include "base/error.hpp"
#include "base/nearest.hpp"
#include "base/text.hpp"
#include "ee/api/invocation.hpp"
#include "ee/eviction_choice.hpp"
#include "ee/hook_names.hpp"
#include "ee/lua/definition.hpp"
#include "ee/lua/handles.hpp"
#include "ee/lua/hints.hpp"
#include "ee/lua/values.hpp"

namespace hc::ee::lua {
namespace {

/// From a feature's name, or a list of them.
Features features_in(const Value& value) {
  if (const auto* list = std::get_if<Value::Table>(&value.content)) {
    Features features = 0;
    for (const Value::Entry& entry : *list) features |= features_in(entry.value);
    return features;
  }
  const auto* name = std::get_if<std::string>(&value.content);
  if (const Features feature = name != nullptr ? feature_named(*name) : 0; feature != 0) return feature;
  throw Error(fmt::format("it needs '{}', which this release lacks; its features are {}",
                          name != nullptr ? *name : value.to_text(), fmt::join(kFeatureNames, ", ")));
}

/// Called for a name that the table of parameters lacks, and gives nil as Lua would.
int note_unknown_parameter(lua_State* state) {
  Sandbox& sandbox = Sandbox::of(state);
  if (sandbox.invocation == nullptr || lua_type(state, 2) != LUA_TSTRING) return 0;
  const std::string name(check_text(state, 2).substr(0, 64));
  if (!sandbox.unknown_parameters.insert(name).second) return 0;
  sandbox.invocation->note(fmt::format("{}: there is no parameter '{}', so it is nil{}", sandbox.position(),
                                       name, did_you_mean(name, sandbox.parameter_names)));
  constexpr std::size_t kMostNoted = 10;
  if (sandbox.unknown_parameters.size() < kMostNoted) return 0;
  lua_pushnil(state);
  lua_setmetatable(state, 1);
  return 0;
}

/// Opens the libraries, and compiles the source at index 1.
int prepare(lua_State* state) {
  const UsedNames names =
      compile_chunk(state, *static_cast<const std::string_view*>(lua_touserdata(state, 1)));
  open_handles(state);
  Sandbox& sandbox = Sandbox::of(state);
  sandbox.notes_on_code = notes_on_globals(names, sandbox.file());
  sandbox.features_used = features_used(names);
  return 0;
}

class LuaProgram final : public Program {
 public:
  LuaProgram(const Code& code, std::shared_ptr<Sandbox> sandbox)
      : sandbox_(std::move(sandbox)), parameters_slot_(sandbox_->new_slot()), last_slot_(parameters_slot_) {
    std::pair<LuaProgram*, const Code*> arguments(this, &code);
    sandbox_->invocation = nullptr;
    sandbox_->parameters_slot = parameters_slot_;
    sandbox_->run(load, &arguments);
  }
  LuaProgram(const LuaProgram&) = delete;
  LuaProgram& operator=(const LuaProgram&) = delete;
  ~LuaProgram() override {
    for (int slot = parameters_slot_; slot <= last_slot_; ++slot) sandbox_->clear_slot(slot);
  }

  Features needs() const {
    return needs_ | sandbox_->features_used | (wants_every_request_ ? feature_named("waits") : 0);
  }
  bool wants_every_request() const { return wants_every_request_; }
  const std::vector<std::string>& notes() const { return notes_; }
  std::string name() const override { return name_; }
  std::string eviction() const override { return eviction_; }
  std::vector<std::string> capsule_types() const override {
    std::vector<std::string> types;
    types.reserve(capsules_.size());
    for (const auto& [type, function] : capsules_) types.push_back(type);
    return types;
  }
  bool defines(Hook hook) const override {
    return hook == Hook::capsule ? !capsules_.empty() : hooks_.at(static_cast<std::size_t>(hook)).slot != 0;
  }

  void run(Invocation& call) override {
    const Event& event = call.event();
    const Function& function = event.hook == Hook::capsule ? capsules_.find(event.type)->second
                                                           : hooks_.at(static_cast<std::size_t>(event.hook));
    sandbox_->invocation = &call;
    sandbox_->parameters_slot = parameters_slot_;
    sandbox_->notes_in_use = false;
    sandbox_->line = function.line;
    ++sandbox_->generation;
    lua_State* state = sandbox_->prepare();
    lua_rawgeti(state, LUA_REGISTRYINDEX, function.slot);
    push_handle(state, Handle::node);
    push_handle(state, Handle::capsule);
    const std::uint64_t used_before = sandbox_->members_used;
    sandbox_->call(2);
    if (sandbox_->notes_in_use) {
      lua_pushcfunction(state, take_notes);
      sandbox_->call(0);
    } else if (!function.has_upvalues && sandbox_->members_used == used_before + 1 &&
               call.capsule().verdict().store) {
      // It has no variables beyond the call, not even globals, and has read nothing. So each call is the
      // same.
      call.note_always_stores();
    }
  }

 private:
  struct Function {
    /// Its key in the registry.
    int slot = 0;
    int line = 1;
    bool has_upvalues = true;
  };

  static int load(lua_State* state) {
    const auto [self, code] = *static_cast<std::pair<LuaProgram*, const Code*>*>(lua_touserdata(state, 1));
    try {
      push_chunk_with_own_globals(state);
      lua_call(state, 0, 1);
      self->read_definition(state, *code);
    } catch (const Error& error) {
      raise(state, error.what());
    }
    return 0;
  }

  static int take_notes(lua_State* state) {
    lua_rawgeti(state, LUA_REGISTRYINDEX, Sandbox::kNotesSlot);
    try {
      Sandbox::of(state).invocation->capsule().set_notes(to_value(state, -1));
    } catch (const Error& error) {
      raise(state, error.what());
    }
    return 0;
  }

  void read_definition(lua_State* state, const Code& code) {
    if (!lua_istable(state, -1)) throw Error("the file must return a table, with a name and its hooks");
    const int table = lua_gettop(state);
    lua_newtable(state);
    lua_rawseti(state, LUA_REGISTRYINDEX, Sandbox::of(state).parameters_slot);
    for (const std::string& key : string_keys(state, table)) {
      point_at(state, code, key);
      lua_getfield(state, table, key.c_str());
      read_entry(state, key);
      lua_settop(state, table);
    }
    point_at(state, code, "name");
    check_name(name_);
    point_at(state, code, "parameters");
    set_parameters(state, code.parameters());
    check_choices(state, table, code.parameters());
    watch_parameters(state);
  }

  /// Takes the entry that is on top of the stack.
  void read_entry(lua_State* state, const std::string& key) {
    const auto expect = [&](int type) {
      if (lua_type(state, -1) == type) return;
      throw Error(
          fmt::format("{} must be a {}, not a {}", key, lua_typename(state, type), luaL_typename(state, -1)));
    };
    if (const auto* hook = std::ranges::find(kHookNames, key); hook != kHookNames.end()) {
      expect(LUA_TFUNCTION);
      hooks_.at(static_cast<std::size_t>(hook - kHookNames.begin())) = keep_function(state);
    } else if (key.starts_with("on_client_") || key.starts_with("on_server_")) {
      throw Error(fmt::format(
          "{} is a hook of a site's rules, and not of a heuristic; give the file with --rules", key));
    } else if (key.starts_with("on_")) {
      throw Error(fmt::format("unknown hook '{}'; the hooks are {}{}", key, fmt::join(kHookNames, ", "),
                              did_you_mean(key, kHookNames)));
    } else if (key == "name") {
      expect(LUA_TSTRING);
      name_ = check_text(state, -1);
    } else if (key == "eviction") {
      expect(LUA_TSTRING);
      eviction_ = check_text(state, -1);
      parse_eviction(eviction_);
    } else if (key == "needs") {
      needs_ = features_in(to_value(state, -1));
    } else if (key == "every_request") {
      expect(LUA_TBOOLEAN);
      wants_every_request_ = lua_toboolean(state, -1) != 0;
    } else if (key == "parameters") {
      expect(LUA_TTABLE);
      lua_rawseti(state, LUA_REGISTRYINDEX, Sandbox::of(state).parameters_slot);
    } else if (key == "capsules") {
      expect(LUA_TTABLE);
      for (const std::string& type : string_keys(state, -1)) {
        if (type.empty() || lua_getfield(state, -1, type.c_str()) != LUA_TFUNCTION) {
          throw Error(fmt::format("capsule type '{}' must have a name and be a function", type));
        }
        capsules_[type] = keep_function(state);
      }
    } else if (const auto meant = key_like(key, lua_isfunction(state, -1)); !meant.empty() && meant != key) {
      notes_.push_back(fmt::format("{}:{}: '{}' is not {}, so it is ignored; did you mean '{}'?",
                                   sandbox_->file(), sandbox_->line, key,
                                   meant.starts_with("on_") ? "a hook" : "a key of a program", meant));
    }
  }

  Function keep_function(lua_State* state) {
    lua_Debug info{};
    lua_pushvalue(state, -1);
    lua_getinfo(state, ">Su", &info);
    lua_rawseti(state, LUA_REGISTRYINDEX, last_slot_ = sandbox_->new_slot());
    return {last_slot_, std::max(info.linedefined, 1), info.nups != 0};
  }

  static void watch_parameters(lua_State* state) {
    constexpr std::size_t kMostNames = 100;
    Sandbox& sandbox = Sandbox::of(state);
    lua_rawgeti(state, LUA_REGISTRYINDEX, sandbox.parameters_slot);
    sandbox.parameter_names.clear();
    for (lua_pushnil(state); lua_next(state, -2) != 0; lua_pop(state, 1)) {
      if (lua_type(state, -2) == LUA_TSTRING && sandbox.parameter_names.size() < kMostNames)
        sandbox.parameter_names.emplace_back(check_text(state, -2));
    }
    std::ranges::sort(sandbox.parameter_names);
    lua_createtable(state, 0, 1);
    lua_pushcfunction(state, note_unknown_parameter);
    lua_setfield(state, -2, "__index");
    lua_setmetatable(state, -2);
  }

  std::shared_ptr<Sandbox> sandbox_;
  /// Its keys in the registry run from the first of these to the second.
  int parameters_slot_;
  int last_slot_;
  std::array<Function, kHookNames.size()> hooks_{};
  std::map<std::string, Function, std::less<>> capsules_;
  std::string name_;
  std::string eviction_;
  Features needs_ = 0;
  bool wants_every_request_ = false;
  std::vector<std::string> notes_ = sandbox_->notes_on_code;
};

}  // namespace

Compiled compile(const Code& code, const Limits& limits, const Clock& clock, SharedSandboxes* shared) {
  auto sandbox = shared != nullptr ? shared->by_program[code.fingerprint()].lock() : nullptr;
  if (sandbox) {
    sandbox->add_program();
  } else {
    sandbox = std::make_shared<Sandbox>(code.file(), limits, clock);
    std::string_view source = code.bytes().view();
    sandbox->run(prepare, &source);
    if (shared != nullptr) shared->by_program[code.fingerprint()] = sandbox;
  }
  auto program = std::make_unique<LuaProgram>(code, sandbox);
  Compiled compiled{nullptr, program->needs(), program->notes(), std::exchange(sandbox->printed, {}),
                    program->wants_every_request()};
  compiled.program = std::move(program);
  return compiled;
}

}  // namespace hc::ee::lua
