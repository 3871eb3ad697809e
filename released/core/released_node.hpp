#pragma once

#include "ee/api/invocation.hpp"
#include "ee/lua/member_caller.hpp"
#include "released/core/values.hpp"
#include "released/include/ee/lua_api.hpp"

namespace hopcache::boundary {

HOPCACHE_CONVERT(hc::ee::Route, ee::Route, next_hop, cost, hops, delay)
HOPCACHE_CONVERT(hc::ee::Tally, ee::Tally, count, span)
HOPCACHE_CONVERT(hc::ee::Victim, ee::Victim, key, size, room, rate, weight)
HOPCACHE_CONVERT(ee::SendOptions, hc::ee::SendOptions, after, budget)

/// One call of a hook, as the interfaces that a native program was built against. The released interfaces fix
/// its methods, and each only passes its call on.
class ReleasedNode final : public ee::FullNodeApi, public ee::LuaApi {
 public:
  using Text = std::string_view;

  ReleasedNode(hc::ee::Invocation& call, hc::ee::lua::MemberCaller& members)
      : call_(call), members_(members) {}

  Text name() const override { return call_.overlay().name(); }
  Time now() const override { return Time(call_.overlay().now().time_since_epoch()); }
  std::uint64_t random() override { return call_.overlay().random(); }
  bool is_edge() const override { return call_.overlay().is_edge(); }
  std::vector<Text> neighbours() const override { return call_.overlay().neighbours(); }
  std::optional<ee::Route> route_to(Text node) const override {
    return as<std::optional<ee::Route>>(call_.overlay().route_to(node));
  }
  Text origin() const override { return call_.overlay().origin(); }
  double centrality() const override { return call_.overlay().centrality(); }
  Text cache_for(Text key) const override { return call_.overlay().cache_for(key); }

  ByteCount capacity() const override { return call_.cache().capacity(); }
  ByteCount room_for(ByteCount size) const override { return call_.cache().room_for(size); }
  std::size_t fan_out() const override { return on_cache(&Cache::fan_out); }
  ByteCount used() const override { return on_cache(&Cache::used); }
  std::size_t pages() const override { return on_cache(&Cache::pages); }
  std::string bloom_filter(std::size_t bits, unsigned hashes) const override {
    return on_cache(&Cache::bloom_filter, bits, hashes);
  }
  std::optional<std::vector<ee::Victim>> victims(ByteCount size) const override {
    return as<std::optional<std::vector<ee::Victim>>>(on_cache(&Cache::victims, size));
  }
  bool holds(Text key) const override { return on_cache(&Cache::holds, key); }
  bool covered(Text key) const override { return on_cache(&Cache::covered, key); }
  void hold(Text key) override { on_cache(&Cache::hold, key); }
  void drop(Text key) override { on_cache(&Cache::drop, key); }
  void weigh(Text key, double weight) override { on_cache(&Cache::weigh, key, weight); }
  void push(Text key, ee::Value notes) override { on_cache(&Cache::push, key, inside(notes)); }
  bool fetch(Text key) override { return on_cache(&Cache::fetch, key); }

  ee::Value get(Text key) override { return as<ee::Value>(on_state(&State::get, key)); }
  void put(Text key, ee::Value value, Duration lifetime) override {
    on_state(&State::put, key, inside(value), lifetime);
  }
  ee::Tally tally(Text key, double amount, Duration window) override {
    return as<ee::Tally>(on_state(&State::tally, key, amount, window));
  }
  unsigned sketch(Text key, std::uint32_t amount, std::uint32_t period) override {
    return on_state(&State::sketch, key, amount, period);
  }
  void wake(Text key, Duration delay) override { on_state(&State::wake, key, delay); }

  std::string content_type() const override { return call_.capsule().content_type(); }
  void store() override { on_capsule(&Capsule::store); }
  void offer() override { on_capsule(&Capsule::offer); }
  void bypass() override { on_capsule(&Capsule::bypass); }
  void discard() override { on_capsule(&Capsule::discard); }
  void detour(Text node) override { on_capsule(&Capsule::detour, node); }
  void refer(Text node) override { on_capsule(&Capsule::refer, node); }
  void set_notes(ee::Value notes) override { on_capsule(&Capsule::set_notes, inside(notes)); }
  void send(Text type, Text to, ee::Value notes, ee::SendOptions options) override {
    on_capsule(&Capsule::send, type, to, inside(notes), as<hc::ee::SendOptions>(options));
  }
  void broadcast(Text type, ee::Value notes) override {
    on_capsule(&Capsule::broadcast, type, inside(notes));
  }
  void deliver(ee::Value notes) override { on_capsule(&Capsule::deliver, inside(notes)); }

  void log(Text message) override { call_.log(message); }
  void note(Text text) override { call_.note(text); }

  bool has(Text name) const override { return hc::ee::lua::MemberCaller::knows(name); }
  std::vector<ee::Value> node(Text name, const std::vector<Argument>& arguments) override {
    const auto given = as<std::vector<hc::ee::lua::MemberCaller::Argument>>(arguments);
    return as<std::vector<ee::Value>>(guarded([&] { return members_.of_node(call_, name, given); }));
  }
  ee::Value capsule(Text name) override {
    return as<ee::Value>(guarded([&] { return members_.of_capsule(call_, name); }));
  }

 private:
  using Cache = hc::ee::CacheApi;
  using State = hc::ee::StateApi;
  using Capsule = hc::ee::CapsuleApi;

  static hc::ee::Value inside(const ee::Value& value) { return as<hc::ee::Value>(value); }
  template <class Method, class... Arguments>
  std::invoke_result_t<Method, Cache, Arguments...> on_cache(Method method, Arguments... arguments) const {
    return guarded([&] { return (call_.cache().*method)(std::move(arguments)...); });
  }
  template <class Method, class... Arguments>
  std::invoke_result_t<Method, State, Arguments...> on_state(Method method, Arguments... arguments) {
    return guarded([&] { return (call_.state().*method)(std::move(arguments)...); });
  }
  template <class Method, class... Arguments>
  void on_capsule(Method method, Arguments... arguments) {
    guarded([&] { (call_.capsule().*method)(std::move(arguments)...); });
  }

  hc::ee::Invocation& call_;
  hc::ee::lua::MemberCaller& members_;
};

}  // namespace hopcache::boundary
