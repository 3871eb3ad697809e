// The node's fields and methods, as docs/lua-api.md and capsules/heuristics/annotations describe them.
#include <algorithm>
#include <array>
#include <type_traits>

#include "base/bloom_filter.hpp"
#include "base/hash.hpp"
#include "ee/api/invocation.hpp"
#include "ee/lua/data_file.hpp"
#include "ee/lua/give.hpp"
#include "ee/lua/handles.hpp"
#include "ee/lua/values.hpp"

namespace hc::ee::lua {
namespace {

/// A page is named by its key, or by the capsule that is about it.
std::string_view key_at(lua_State* state, int index, const Invocation& call) {
  const Event& event = call.event();
  if (is_handle(state, index, Handle::capsule) && event.hook != Hook::capsule) return event.key;
  luaL_argexpected(state, lua_isstring(state, index), index, "a page's capsule or a string");
  const auto key = check_text(state, index);
  Sandbox::of(state).charge_bytes(key.size());
  return key;
}

Duration seconds_at(lua_State* state, int index) {
  const double seconds = luaL_checknumber(state, index);
  luaL_argcheck(state, seconds >= 0, index, "a number of seconds, zero or more");
  return std::chrono::round<Duration>(std::chrono::duration<double>(std::min(seconds, 1e10)));
}

Value notes_at(lua_State* state, int index) {
  luaL_argexpected(state, lua_isnoneornil(state, index) || lua_istable(state, index), index,
                   "a table of notes");
  return to_value(state, index);
}

/// Calls a method on the part of the node that has it.
template <class Method, class Api, class... Arguments>
auto invoke(Invocation& call, Method Api::* method, Arguments... arguments) {
  if constexpr (std::is_same_v<Api, OverlayApi>) return (call.overlay().*method)(arguments...);
  if constexpr (std::is_same_v<Api, CacheApi>) return (call.cache().*method)(arguments...);
  if constexpr (std::is_same_v<Api, StateApi>) return (call.state().*method)(arguments...);
  if constexpr (std::is_same_v<Api, CapsuleApi>) return (call.capsule().*method)(arguments...);
}

int neighbours(lua_State* state, Invocation& call) {
  lua_newtable(state);
  lua_Integer place = 0;
  for (const auto name : call.overlay().neighbours()) {
    Sandbox::of(state).charge(2);
    push_text(state, name);
    lua_rawseti(state, -2, ++place);
  }
  return 1;
}

int route(lua_State* state, Invocation& call) {
  const auto found = call.overlay().route_to(check_text(state, 2));
  if (!found) return give_nil(state);
  give(state, found->next_hop.empty() ? call.overlay().name() : found->next_hop);
  return 1 + give(state, found->cost) + give(state, found->hops) + give(state, found->delay);
}

/// Sets a field of the table that is on top of the stack.
void set_field(lua_State* state, const char* name, auto value) {
  lua_setfield(state, -1 - give(state, value), name);
}

int link(lua_State* state, Invocation& call) {
  const auto facts = call.overlay().link_to(check_text(state, 2));
  if (!facts) return give_nil(state);
  lua_createtable(state, 0, 5);
  set_field(state, "cost", facts->cost);
  set_field(state, "delay", facts->delay);
  set_field(state, "load", facts->load);
  if (!facts->onward) return 1;
  set_field(state, "distance", facts->onward->cost);
  set_field(state, "hops", facts->onward->hops);
  return 1;
}

int observe(lua_State* state, Invocation& call) {
  luaL_checktype(state, 2, LUA_TSTRING);
  luaL_checktype(state, 3, LUA_TNUMBER);
  call.state().observe(check_text(state, 2), lua_tonumber(state, 3));
  return 0;
}

/// Gives the latest action the line that has asked for it, for a message if its capsule cannot leave.
int mark_line(lua_State* state, Invocation& call) {
  call.actions().back().line = Sandbox::of(state).line_reached();
  return 0;
}

int store_page(lua_State* state, Invocation& call) {
  luaL_argexpected(state, is_handle(state, 2, Handle::capsule), 2, "the data capsule");
  call.capsule().store();
  return 0;
}

int victims(lua_State* state, Invocation& call) {
  luaL_argexpected(state, lua_isnumber(state, 2), 2, "a size in bytes, such as data.size,");
  const lua_Integer size = luaL_checkinteger(state, 2);
  luaL_argcheck(state, size >= 0, 2, "a size in bytes");
  Sandbox::of(state).charge(200);
  const auto found = call.cache().victims(static_cast<ByteCount>(size));
  if (!found) return give_nil(state);
  lua_createtable(state, static_cast<int>(found->size()), 0);
  lua_Integer place = 0;
  for (const Victim& victim : *found) {
    lua_createtable(state, 0, 5);
    set_field(state, "key", victim.key);
    set_field(state, "size", victim.size);
    set_field(state, "room", victim.room);
    set_field(state, "rate", victim.rate);
    set_field(state, "weight", victim.weight);
    lua_rawseti(state, -2, ++place);
  }
  return 1;
}

int weigh(lua_State* state, Invocation& call) {
  call.cache().weigh(key_at(state, 2, call), luaL_checknumber(state, 3));
  return 0;
}

int bypass(lua_State* /*state*/, Invocation& call) {
  call.capsule().bypass();
  return 0;
}

int get(lua_State* state, Invocation& call) {
  const Value value = call.state().get(key_at(state, 2, call));
  Sandbox::of(state).charge_bytes(value.weight());
  push_value(state, value);
  return 1;
}

int put(lua_State* state, Invocation& call) {
  constexpr Duration kDefaultLifetime = std::chrono::hours(1);
  const Duration lifetime = lua_isnoneornil(state, 4) ? kDefaultLifetime : seconds_at(state, 4);
  call.state().put(key_at(state, 2, call), to_value(state, 3), lifetime);
  return 0;
}

int tally(lua_State* state, Invocation& call) {
  const Tally result =
      call.state().tally(key_at(state, 2, call), luaL_checknumber(state, 3), seconds_at(state, 4));
  give(state, result.count);
  return 1 + give(state, result.span);
}

int hash(lua_State* state, Invocation& call) {
  const auto seed = static_cast<std::uint64_t>(luaL_optinteger(state, 3, 0));
  return give(state, quick_hash(key_at(state, 2, call), seed) >> 1U);
}

template <auto Getter>
int fact(lua_State* state, Invocation& call) {
  return give(state, invoke(call, Getter));
}

template <auto Field>
int of_route(lua_State* state, Invocation& call) {
  const OverlayApi overlay = call.overlay();
  return give(state, overlay.route_to(overlay.origin()).value_or(Route{}).*Field);
}

template <auto Question>
int ask(lua_State* state, Invocation& call) {
  return give(state, invoke(call, Question, key_at(state, 2, call)));
}

template <auto Action>
int act(lua_State* state, Invocation& call) {
  invoke(call, Action, key_at(state, 2, call));
  return 0;
}

int now(lua_State* state, Invocation& call) { return give(state, call.overlay().now().time_since_epoch()); }

int can_cache(lua_State* state, Invocation& call) { return give(state, call.cache().capacity() > 0); }

int is_origin(lua_State* state, Invocation& call) {
  return give(state, call.overlay().origin() == call.overlay().name());
}

int parameters(lua_State* state, Invocation& /*call*/) {
  lua_rawgeti(state, LUA_REGISTRYINDEX, Sandbox::of(state).parameters_slot);
  return 1;
}

int push_page(lua_State* state, Invocation& call) {
  call.cache().push(key_at(state, 2, call), notes_at(state, 3));
  return mark_line(state, call);
}

int wake(lua_State* state, Invocation& call) {
  call.state().wake(key_at(state, 2, call), seconds_at(state, 3));
  return 0;
}

std::uint32_t count_at(lua_State* state, int index) {
  const lua_Integer count = luaL_checkinteger(state, index);
  luaL_argcheck(state, count >= 0 && count <= UINT32_MAX, index, "a count, zero or more");
  return static_cast<std::uint32_t>(count);
}

int sketch(lua_State* state, Invocation& call) {
  const std::uint32_t amount = lua_isnoneornil(state, 3) ? 0 : count_at(state, 3);
  const std::uint32_t period = lua_isnoneornil(state, 4) ? 0 : count_at(state, 4);
  return give(state, call.state().sketch(key_at(state, 2, call), amount, period));
}

int owner(lua_State* state, Invocation& call) {
  const Hook hook = call.event().hook;
  std::optional<std::uint64_t> part;
  if (!lua_isnoneornil(state, 3)) {
    part = count_at(state, 3);
  } else if (is_handle(state, 2, Handle::capsule) && (hook == Hook::request || hook == Hook::data)) {
    part = call.event().part;
  }
  const Owners owners = call.overlay().owners_of(key_at(state, 2, call), part);
  give(state, owners.present);
  return 1 + give(state, owners.former);
}

int bloom_filter(lua_State* state, Invocation& call) {
  constexpr std::size_t kMostCharged = 40'000;  // so that a hook can make one, however large the cache
  Sandbox::of(state).charge(std::min(call.cache().pages(), kMostCharged));
  return give(state, std::string_view(call.cache().bloom_filter(count_at(state, 2), count_at(state, 3))));
}

int in_filter(lua_State* state, Invocation& call) {
  Sandbox::of(state).charge(bloom::kMostHashes);
  return give(state, bloom::may_have(check_text(state, 2), key_at(state, 3, call)));
}

template <auto Action>
int turn_aside(lua_State* state, Invocation& call) {
  luaL_argexpected(state, is_handle(state, 2, Handle::capsule), 2, "the request capsule");
  const std::string_view to = check_text(state, 3);
  invoke(call, Action, to);
  const Event& event = call.event();
  if (!event.may_turn_aside && !event.via.empty() && event.via != to && !call.context().is_replica) {
    call.note(Sandbox::of(state).position() +
              ": this is ignored, since a request keeps to the usual route after one detour or referral; "
              "request.via shows that it has had one");
  }
  return 0;
}

int offer(lua_State* state, Invocation& call) {
  luaL_argexpected(state, is_handle(state, 2, Handle::capsule), 2, "the data capsule");
  call.capsule().offer();
  return 0;
}

int send(lua_State* state, Invocation& call) {
  SendOptions options;
  if (!lua_isnoneornil(state, 5)) options.after = seconds_at(state, 5);
  if (!lua_isnoneornil(state, 6)) options.budget = count_at(state, 6);
  call.capsule().send(check_text(state, 2), check_text(state, 3), notes_at(state, 4), options);
  return mark_line(state, call);
}

int broadcast(lua_State* state, Invocation& call) {
  call.capsule().broadcast(check_text(state, 2), notes_at(state, 3));
  return mark_line(state, call);
}

int deliver(lua_State* state, Invocation& call) {
  call.capsule().deliver(to_value(state, 2));
  return 0;
}

int discard(lua_State* /*state*/, Invocation& call) {
  call.capsule().discard();
  return 0;
}

constexpr bool kMethod = true;
constexpr auto kNodeMembers = std::to_array<Member>({
    {"name", fact<&OverlayApi::name>},
    {"now", now},
    {"parameters", parameters},
    {"neighbours", neighbours},
    {"is_edge", fact<&OverlayApi::is_edge>},
    {"can_cache", can_cache},
    {"capacity", fact<&CacheApi::capacity>},
    {"used", fact<&CacheApi::used>},
    {"pages", fact<&CacheApi::pages>},
    {"origin", fact<&OverlayApi::origin>},
    {"is_origin", is_origin},
    {"upstream", of_route<&Route::next_hop>},
    {"distance", of_route<&Route::cost>},
    {"fan_out", fact<&CacheApi::fan_out>},
    {"centrality", fact<&OverlayApi::centrality>},
    {"data_size", fact<&StateApi::data_size>},
    {"route", route, kMethod},
    {"link", link, kMethod},
    {"hash", hash, kMethod},
    {"holds", ask<&CacheApi::holds>, kMethod},
    {"covered", ask<&CacheApi::covered>, kMethod},
    {"victims", victims, kMethod},
    {"cache_for", ask<&OverlayApi::cache_for>, kMethod},
    {"owner", owner, kMethod},
    {"bloom_filter", bloom_filter, kMethod},
    {"in_filter", in_filter, kMethod},
    {"store", store_page, kMethod},
    {"offer", offer, kMethod},
    {"forward", turn_aside<&CapsuleApi::forward>, kMethod},
    {"detour", turn_aside<&CapsuleApi::detour>, kMethod},
    {"refer", turn_aside<&CapsuleApi::refer>, kMethod},
    {"hold", act<&CacheApi::hold>, kMethod},
    {"drop", act<&CacheApi::drop>, kMethod},
    {"weigh", weigh, kMethod},
    {"bypass", bypass, kMethod},
    {"push", push_page, kMethod},
    {"wake", wake, kMethod},
    {"get", get, kMethod},
    {"put", put, kMethod},
    {"tally", tally, kMethod},
    {"sketch", sketch, kMethod},
    {"observe", observe, kMethod},
    {"read_data", read_data, kMethod},
    {"fetch", ask<&CacheApi::fetch>, kMethod},
    {"send", send, kMethod},
    {"broadcast", broadcast, kMethod},
    {"deliver", deliver, kMethod},
    {"discard", discard, kMethod},
});

}  // namespace

std::span<const Member> node_members() { return kNodeMembers; }

}  // namespace hc::ee::lua
