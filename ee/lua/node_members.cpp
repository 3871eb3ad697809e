// The node's fields and methods, as docs/lua-api.md and capsules/heuristics/annotations describe them.
#include <algorithm>
#include <array>

#include "base/bloom_filter.hpp"
#include "base/hash.hpp"
#include "ee/lua/give.hpp"
#include "ee/lua/handles.hpp"
#include "ee/lua/values.hpp"

namespace hc::ee::lua {
namespace {

/// A page is named by its key, or by the capsule that is about it.
std::string_view key_at(lua_State* state, int index, const Event& event) {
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

Route route_to_origin(const FullNodeApi& node) { return node.route_to(node.origin()).value_or(Route{}); }

int neighbours(lua_State* state, FullNodeApi& node, const Event& /*event*/) {
  lua_newtable(state);
  lua_Integer place = 0;
  for (const auto name : node.neighbours()) {
    Sandbox::of(state).charge(2);
    push_text(state, name);
    lua_rawseti(state, -2, ++place);
  }
  return 1;
}

int route(lua_State* state, FullNodeApi& node, const Event& /*event*/) {
  const auto found = node.route_to(check_text(state, 2));
  if (!found) return give_nil(state);
  give(state, found->next_hop.empty() ? node.name() : found->next_hop);
  return 1 + give(state, found->cost) + give(state, found->hops) + give(state, found->delay);
}

int store_page(lua_State* state, FullNodeApi& node, const Event& /*event*/) {
  luaL_argexpected(state, is_handle(state, 2, Handle::capsule), 2, "the data capsule");
  node.store();
  return 0;
}

int victims(lua_State* state, FullNodeApi& node, const Event& /*event*/) {
  luaL_argexpected(state, lua_isnumber(state, 2), 2, "a size in bytes, such as data.size,");
  const lua_Integer size = luaL_checkinteger(state, 2);
  luaL_argcheck(state, size >= 0, 2, "a size in bytes");
  Sandbox::of(state).charge(200);
  const auto found = node.victims(static_cast<ByteCount>(size));
  if (!found) return give_nil(state);
  lua_createtable(state, static_cast<int>(found->size()), 0);
  lua_Integer place = 0;
  for (const Victim& victim : *found) {
    lua_createtable(state, 0, 5);
    const auto set = [&](const char* name, auto value) {
      lua_setfield(state, -1 - give(state, value), name);
    };
    set("key", victim.key);
    set("size", victim.size);
    set("room", victim.room);
    set("rate", victim.rate);
    set("weight", victim.weight);
    lua_rawseti(state, -2, ++place);
  }
  return 1;
}

int weigh(lua_State* state, FullNodeApi& node, const Event& event) {
  node.weigh(key_at(state, 2, event), luaL_checknumber(state, 3));
  return 0;
}

int bypass(lua_State* /*state*/, FullNodeApi& node, const Event& /*event*/) {
  node.bypass();
  return 0;
}

int get(lua_State* state, FullNodeApi& node, const Event& event) {
  const Value value = node.get(key_at(state, 2, event));
  Sandbox::of(state).charge_bytes(value.weight());
  push_value(state, value);
  return 1;
}

int put(lua_State* state, FullNodeApi& node, const Event& event) {
  constexpr Duration kDefaultLifetime = std::chrono::hours(1);
  const Duration lifetime = lua_isnoneornil(state, 4) ? kDefaultLifetime : seconds_at(state, 4);
  node.put(key_at(state, 2, event), to_value(state, 3), lifetime);
  return 0;
}

int tally(lua_State* state, FullNodeApi& node, const Event& event) {
  const Tally result = node.tally(key_at(state, 2, event), luaL_checknumber(state, 3), seconds_at(state, 4));
  give(state, result.count);
  return 1 + give(state, result.span);
}

int hash(lua_State* state, FullNodeApi& /*node*/, const Event& event) {
  const auto seed = static_cast<std::uint64_t>(luaL_optinteger(state, 3, 0));
  return give(state, quick_hash(key_at(state, 2, event), seed) >> 1U);
}

template <auto Getter>
int fact(lua_State* state, FullNodeApi& node, const Event& /*event*/) {
  return give(state, (node.*Getter)());
}

template <auto Field>
int of_route(lua_State* state, FullNodeApi& node, const Event& /*event*/) {
  return give(state, route_to_origin(node).*Field);
}

template <auto Question>
int ask(lua_State* state, FullNodeApi& node, const Event& event) {
  return give(state, (node.*Question)(key_at(state, 2, event)));
}

template <auto Action>
int act(lua_State* state, FullNodeApi& node, const Event& event) {
  (node.*Action)(key_at(state, 2, event));
  return 0;
}

int now(lua_State* state, FullNodeApi& node, const Event& /*event*/) {
  return give(state, node.now().time_since_epoch());
}

int can_cache(lua_State* state, FullNodeApi& node, const Event& /*event*/) {
  return give(state, node.capacity() > 0);
}

int is_origin(lua_State* state, FullNodeApi& node, const Event& /*event*/) {
  return give(state, node.origin() == node.name());
}

int parameters(lua_State* state, FullNodeApi& /*node*/, const Event& /*event*/) {
  lua_rawgeti(state, LUA_REGISTRYINDEX, Sandbox::of(state).parameters_slot);
  return 1;
}

int push_page(lua_State* state, FullNodeApi& node, const Event& event) {
  node.push(key_at(state, 2, event), notes_at(state, 3));
  return 0;
}

int wake(lua_State* state, FullNodeApi& node, const Event& event) {
  node.wake(key_at(state, 2, event), seconds_at(state, 3));
  return 0;
}

std::uint32_t count_at(lua_State* state, int index) {
  const lua_Integer count = luaL_checkinteger(state, index);
  luaL_argcheck(state, count >= 0 && count <= UINT32_MAX, index, "a count, zero or more");
  return static_cast<std::uint32_t>(count);
}

int sketch(lua_State* state, FullNodeApi& node, const Event& event) {
  const std::uint32_t amount = lua_isnoneornil(state, 3) ? 0 : count_at(state, 3);
  const std::uint32_t period = lua_isnoneornil(state, 4) ? 0 : count_at(state, 4);
  return give(state, node.sketch(key_at(state, 2, event), amount, period));
}

int bloom_filter(lua_State* state, FullNodeApi& node, const Event& /*event*/) {
  constexpr std::size_t kMostCharged = 40'000;  // so that a hook can make one, however large the cache
  Sandbox::of(state).charge(std::min(node.pages(), kMostCharged));
  return give(state, std::string_view(node.bloom_filter(count_at(state, 2), count_at(state, 3))));
}

int in_filter(lua_State* state, FullNodeApi& /*node*/, const Event& event) {
  Sandbox::of(state).charge(bloom::kMostHashes);
  return give(state, bloom::may_have(check_text(state, 2), key_at(state, 3, event)));
}

template <auto Action>
int turn_aside(lua_State* state, FullNodeApi& node, const Event& /*event*/) {
  luaL_argexpected(state, is_handle(state, 2, Handle::capsule), 2, "the request capsule");
  (node.*Action)(check_text(state, 3));
  return 0;
}

int offer(lua_State* state, FullNodeApi& node, const Event& /*event*/) {
  luaL_argexpected(state, is_handle(state, 2, Handle::capsule), 2, "the data capsule");
  node.offer();
  return 0;
}

int send(lua_State* state, FullNodeApi& node, const Event& /*event*/) {
  SendOptions options;
  if (!lua_isnoneornil(state, 5)) options.after = seconds_at(state, 5);
  if (!lua_isnoneornil(state, 6)) options.budget = count_at(state, 6);
  node.send(check_text(state, 2), check_text(state, 3), notes_at(state, 4), options);
  return 0;
}

int broadcast(lua_State* state, FullNodeApi& node, const Event& /*event*/) {
  node.broadcast(check_text(state, 2), notes_at(state, 3));
  return 0;
}

int deliver(lua_State* state, FullNodeApi& node, const Event& /*event*/) {
  node.deliver(to_value(state, 2));
  return 0;
}

int discard(lua_State* /*state*/, FullNodeApi& node, const Event& /*event*/) {
  node.discard();
  return 0;
}

constexpr bool kMethod = true;
constexpr auto kNodeMembers = std::to_array<Member>({
    {"name", fact<&NodeApi::name>},
    {"now", now},
    {"parameters", parameters},
    {"neighbours", neighbours},
    {"is_edge", fact<&NodeApi::is_edge>},
    {"can_cache", can_cache},
    {"capacity", fact<&NodeApi::capacity>},
    {"used", fact<&NodeApi::used>},
    {"pages", fact<&NodeApi::pages>},
    {"origin", fact<&NodeApi::origin>},
    {"is_origin", is_origin},
    {"upstream", of_route<&Route::next_hop>},
    {"distance", of_route<&Route::cost>},
    {"fan_out", fact<&NodeApi::fan_out>},
    {"centrality", fact<&NodeApi::centrality>},
    {"route", route, kMethod},
    {"hash", hash, kMethod},
    {"holds", ask<&NodeApi::holds>, kMethod},
    {"covered", ask<&NodeApi::covered>, kMethod},
    {"victims", victims, kMethod},
    {"cache_for", ask<&NodeApi::cache_for>, kMethod},
    {"bloom_filter", bloom_filter, kMethod},
    {"in_filter", in_filter, kMethod},
    {"store", store_page, kMethod},
    {"offer", offer, kMethod},
    {"detour", turn_aside<&NodeApi::detour>, kMethod},
    {"refer", turn_aside<&NodeApi::refer>, kMethod},
    {"hold", act<&NodeApi::hold>, kMethod},
    {"drop", act<&NodeApi::drop>, kMethod},
    {"weigh", weigh, kMethod},
    {"bypass", bypass, kMethod},
    {"push", push_page, kMethod},
    {"wake", wake, kMethod},
    {"get", get, kMethod},
    {"put", put, kMethod},
    {"tally", tally, kMethod},
    {"sketch", sketch, kMethod},
    {"fetch", ask<&FullNodeApi::fetch>, kMethod},
    {"send", send, kMethod},
    {"broadcast", broadcast, kMethod},
    {"deliver", deliver, kMethod},
    {"discard", discard, kMethod},
});

}  // namespace

std::span<const Member> node_members() { return kNodeMembers; }

}  // namespace hc::ee::lua
