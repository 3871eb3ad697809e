#include "rules/rules.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <random>

#include "base/error.hpp"
#include "base/nearest.hpp"
#include "ee/hook_names.hpp"
#include "ee/lua/definition.hpp"
#include "ee/lua/hints.hpp"
#include "rules/call.hpp"

namespace hc::rules {
namespace {

using ee::lua::Sandbox;

/// Keys in the registry.
enum Slot : std::uint8_t {
  kRequestSlot = Sandbox::kNotesSlot + 1,
  kResponseSlot,
  kParametersSlot,
  kFirstHookSlot
};

bool could_keep_state(const ee::lua::UsedNames& names) {
  const auto is_settable = [](std::string_view name) {
    const auto has = [&](std::span<const Member> members) {
      return std::ranges::any_of(members,
                                 [&](const Member& member) { return member.setter && member.name == name; });
    };
    return has(request_members()) || has(response_members());
  };
  return names.globals_read.contains("table") || !std::ranges::all_of(names.set_in_functions, is_settable);
}

}  // namespace

/// What runs inside the sandbox. Each function finds the Rules at index 1.
struct Rules::Loader {
  static Rules& terms_at(lua_State* state) { return *static_cast<Rules*>(lua_touserdata(state, 1)); }

  static int compile(lua_State* state) {
    Rules& rules = terms_at(state);
    ee::lua::UsedNames names = ee::lua::compile_chunk(state, rules.code_->bytes().view());
    rules.could_keep_state_ = could_keep_state(names);
    names.globals_set.emplace("regex");
    rules.notes_ = ee::lua::notes_on_globals(names, rules.code_->file());
    push_regex(state);
    lua_setglobal(state, "regex");
    push_object(state, "request", request_members());
    lua_rawseti(state, LUA_REGISTRYINDEX, kRequestSlot);
    push_object(state, "response", response_members());
    lua_rawseti(state, LUA_REGISTRYINDEX, kResponseSlot);
    return 0;
  }

  /// Runs the file, and keeps its hooks and its parameters.
  static int evaluate(lua_State* state) {
    Rules& rules = terms_at(state);
    try {
      ee::lua::push_chunk_with_own_globals(state);
      lua_call(state, 0, 1);
      if (!lua_istable(state, 2)) throw Error("the file must return a table, with a name and its hooks");
      if (rules.name_.empty()) inspect(state, rules);
      for (int hook = 0; hook < static_cast<int>(kHookNames.size()); ++hook) {
        lua_getfield(state, 2, kHookNames.at(static_cast<std::size_t>(hook)).data());
        lua_rawseti(state, LUA_REGISTRYINDEX, kFirstHookSlot + hook);
      }
      if (lua_getfield(state, 2, "parameters") != LUA_TTABLE) lua_newtable(state);
      lua_rawseti(state, LUA_REGISTRYINDEX, kParametersSlot);
      ee::lua::set_parameters(state, rules.code_->parameters());
      ee::lua::check_choices(state, 2, rules.code_->parameters());
    } catch (const Error& error) {
      ee::lua::raise(state, error.what());
    }
    return 0;
  }

  static void inspect(lua_State* state, Rules& rules) {
    std::string name;
    for (const std::string& key : ee::lua::string_keys(state, 2)) {
      ee::lua::point_at(state, *rules.code_, key);
      const int type = lua_getfield(state, 2, key.c_str());
      if (key == "name" && type == LUA_TSTRING) name = ee::lua::check_text(state, -1);
      if (key == "parameters" && type != LUA_TTABLE) throw Error("parameters must be a table");
      if (key == "parameters") rules.parameter_names_ = ee::lua::string_keys(state, -1);
      if (key.starts_with("on_") || type == LUA_TFUNCTION) inspect_hook(state, rules, key);
      lua_settop(state, 2);
    }
    ee::lua::point_at(state, *rules.code_, "name");
    ee::lua::check_name(name);
    rules.name_ = name;
    ee::lua::point_at(state, *rules.code_, "parameters");
  }

  /// A misspelt hook would let pages be shared that it was to keep apart, so it is an error.
  static void inspect_hook(lua_State* state, Rules& rules, const std::string& key) {
    const auto* hook = std::ranges::find(kHookNames, key);
    if (hook == kHookNames.end()) {
      const bool is_heuristics = std::ranges::count(ee::kHookNames, key) != 0;
      throw Error(fmt::format("unknown hook '{}'; the hooks of rules are {}{}", key,
                              fmt::join(kHookNames, ", "),
                              is_heuristics ? "; that one is a heuristic's" : did_you_mean(key, kHookNames)));
    }
    if (!lua_isfunction(state, -1))
      throw Error(fmt::format("{} must be a function, not a {}", key, luaL_typename(state, -1)));
    lua_Debug info{};
    lua_getinfo(state, ">S", &info);
    rules.lines_.at(static_cast<std::size_t>(hook - kHookNames.begin())) = std::max(info.linedefined, 1);
  }
};

std::uint64_t id_of(const ee::Code& code) { return quick_hash(view(code.fingerprint())) | 1U; }

Rules::Rules(ee::CodePtr code, const ee::Limits& limits, const Clock& clock, ee::Counters* counters)
    : code_(std::move(code)),
      id_(id_of(*code_)),
      counters_(counters),
      sandbox_(std::make_unique<Sandbox>(code_->file(), limits, clock)),
      call_(std::make_unique<Call>()) {
  sandbox_->parameters_slot = kParametersSlot;
  sandbox_->random =
      std::mt19937_64(quick_hash(name_, static_cast<std::uint64_t>(clock.now().time_since_epoch().count())));
  sandbox_->run(Loader::compile, this);
  sandbox_->run(Loader::evaluate, this);
  for (std::string& line : std::exchange(sandbox_->printed, {})) notes_.push_back(std::move(line));
}

Rules::~Rules() = default;

void Rules::run(Hook hook) {
  const auto number = static_cast<std::size_t>(hook);
  Sandbox& sandbox = *sandbox_;
  if (could_keep_state_) {
    sandbox.rules_call = nullptr;
    sandbox.run(Loader::evaluate, this);
    sandbox.printed.clear();
  }
  call_->hook = hook;
  ++sandbox.generation;
  sandbox.rules_call = call_.get();
  sandbox.outermost = kHookNames.at(number);
  sandbox.line = lines_.at(number);
  lua_State* state = sandbox.prepare();
  lua_rawgeti(state, LUA_REGISTRYINDEX, kFirstHookSlot + static_cast<int>(hook));
  lua_rawgeti(state, LUA_REGISTRYINDEX, kRequestSlot);
  if (hook != Hook::client_request) lua_rawgeti(state, LUA_REGISTRYINDEX, kResponseSlot);
  const auto pass_on_prints = [&] {
    for (const std::string& line : sandbox.printed) {
      if (counters_ != nullptr) counters_->print(name_, line);
      call_->did("printed {}", line);
    }
    sandbox.printed.clear();
  };
  try {
    sandbox.call(hook == Hook::client_request ? 1 : 2);
  } catch (const Error&) {
    pass_on_prints();
    throw;
  }
  if (!sandbox.printed.empty()) pass_on_prints();
}

const Judgement& Rules::on_client_request(http::Request& request, std::string_view client, Deeds* deeds) {
  Call& call = *call_;
  http::Ruling& ruling = call.verdict.ruling;
  ruling.rules = id_;
  ruling.passes = ruling.compresses = false;
  call.verdict.answer.reset();
  for (std::string* text : {&ruling.servers, &ruling.clients_target, &call.target, &call.key_target,
                            &call.ignored_query, &call.key_additions})
    text->clear();
  call.request = &request;
  call.request_fields = &request.fields;
  call.client = client;
  call.deeds = deeds;
  if (has(Hook::client_request)) run(Hook::client_request);
  finish_request(call, request);
  return call.verdict;
}

void Rules::on_server_response(const http::Request& request, const http::Response& response,
                               http::Fields& fields, http::Overrides& overrides, Deeds* deeds) {
  call_->request = &request;
  call_->client = {};
  call_->deeds = deeds;
  // What is decided holds for the page, of which a 206 is only a part.
  call_->status = response.status == 206 ? 200 : response.status;
  call_->response = &response;
  call_->response_fields = &fields;
  call_->overrides = &overrides;
  call_->tags.reset();
  run(Hook::server_response);
  if (call_->tags) fields.set(http::kTagField, call_->tags->text());
}

void Rules::on_client_response(const http::Request& request, std::string_view client, unsigned status,
                               http::Fields& fields) {
  call_->request = &request;
  call_->client = client;
  call_->deeds = nullptr;
  call_->status = status;
  call_->response_fields = &fields;
  run(Hook::client_response);
}

}  // namespace hc::rules
