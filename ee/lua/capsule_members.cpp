// The capsule's fields, as docs/lua-api.md and capsules/heuristics/annotations describe them.
#include <array>
#include <cmath>

#include "base/text.hpp"
#include "ee/api/invocation.hpp"
#include "ee/lua/give.hpp"
#include "ee/lua/handles.hpp"
#include "ee/lua/values.hpp"
#include "http/freshness.hpp"

namespace hc::ee::lua {
namespace {

using enum Hook;

int room(lua_State* state, Invocation& call) {
  const std::optional<ByteCount>& size = call.event().size;
  return size ? give(state, call.cache().room_for(*size)) : 0;
}

int notes(lua_State* state, Invocation& call) {
  const Event& event = call.event();
  Sandbox& sandbox = Sandbox::of(state);
  if (sandbox.notes_in_use && lua_rawgeti(state, LUA_REGISTRYINDEX, Sandbox::kNotesSlot) != LUA_TNIL)
    return 1;
  if (!sandbox.notes_in_use && event.notes != nullptr &&
      std::holds_alternative<Value::Table>(event.notes->content)) {
    push_value(state, *event.notes);
  } else {
    lua_newtable(state);
  }
  lua_pushvalue(state, -1);
  lua_rawseti(state, LUA_REGISTRYINDEX, Sandbox::kNotesSlot);
  sandbox.notes_in_use = true;
  return 1;
}

int lifetime(lua_State* state, Invocation& call) {
  const Event& event = call.event();
  return event.lifetime >= http::kForever ? give(state, HUGE_VAL) : give(state, event.lifetime);
}

int content_type(lua_State* state, Invocation& call) {
  return give(state, std::string_view(call.capsule().content_type()));
}

int columns(lua_State* state, Invocation& call) {
  const http::Fields* asked = call.event().asked;
  std::string_view list = asked != nullptr ? asked->find(kColumnsField).value_or("") : "";
  Sandbox::of(state).charge(list.size() / 4);
  lua_newtable(state);
  for (auto pair = http::take_member(list); !pair.empty(); pair = http::take_member(list)) {
    const std::size_t equals = pair.find('=');
    push_text(state, pair.substr(0, equals));
    const std::string number(pair.substr(equals + 1));
    if (lua_stringtonumber(state, number.c_str()) == 0) lua_pushnil(state);
    lua_rawset(state, -3);
  }
  return 1;
}

template <auto Field>
int field(lua_State* state, Invocation& call) {
  return give(state, call.event().*Field);
}

constexpr unsigned kAsked = in(request, hit, data);
constexpr unsigned kWithPage = in(hit, data, store, evict, full);
constexpr unsigned kTravelling = kAsked | in(push, capsule);
constexpr auto kCapsuleMembers = std::to_array<Member>({
    {"key", field<&Event::key>, false, ~in(capsule)},
    {"site", field<&Event::site>},
    {"from", field<&Event::from>, false, kTravelling | in(holding)},
    {"hops", field<&Event::hops>, false, kTravelling},
    {"notes", notes, false, kTravelling},
    {"count", field<&Event::count>, false, kAsked},
    {"renewal", field<&Event::renewal>, false, kAsked},
    {"caches_passed", field<&Event::caches_passed>, false, kAsked},
    {"via", field<&Event::via>, false, kAsked},
    {"delayed", field<&Event::delayed>, false, in(request)},
    {"fetch_time", field<&Event::fetch_time>, false, in(data)},
    {"waited", field<&Event::waited>, false, in(data)},
    {"columns", columns, false, kAsked | in(store, full)},
    {"part", field<&Event::part>, false, in(request, data)},
    {"offered", field<&Event::offered>, false, in(data)},
    {"size", field<&Event::size>, false, kWithPage},
    {"room", room, false, kWithPage},
    {"lifetime", lifetime, false, kWithPage},
    {"age", field<&Event::age>, false, kWithPage},
    {"content_type", content_type, false, kWithPage},
    {"cacheable", field<&Event::cacheable>, false, in(data)},
    {"from_server", field<&Event::from_server>, false, in(data)},
    {"caches_left", field<&Event::caches_left>, false, in(data)},
    {"cost", field<&Event::cost>, false, in(data)},
    {"delay", field<&Event::delay>, false, in(data)},
    {"held", field<&Event::held>, false, in(holding)},
    {"type", field<&Event::type>, false, in(capsule)},
    {"source", field<&Event::source>, false, in(capsule)},
    {"destination", field<&Event::destination>, false, in(capsule)},
    {"arrived", field<&Event::arrived>, false, in(capsule)},
});

}  // namespace

std::span<const Member> capsule_members() { return kCapsuleMembers; }

}  // namespace hc::ee::lua
