// The parts of a hook's call, by themselves. Nothing here carries their actions out.
#include <catch2/catch.hpp>

#include "ee/api/invocation.hpp"
#include "ee/lua/member_caller.hpp"
#include "overlay/mesh/node.hpp"
#include "tests/support/overlay.hpp"

using namespace hc;
using namespace hc::test;
using Catch::Contains;
using Kind = ee::Action::Kind;

namespace {

/// A cache of 100 bytes that holds "site/held", and may prefetch one page.
class OnePage final : public ee::PageAccess {
 public:
  ByteCount capacity() const override { return 100; }
  ByteCount used() const override { return 10; }
  std::size_t objects() const override { return 1; }
  std::string bloom_filter(std::string_view, std::size_t, unsigned) const override { return "filter"; }
  ByteCount room_for(ByteCount size) const override { return size + 1; }
  std::optional<std::vector<ee::Victim>> victims(std::string_view, ByteCount) const override { return {}; }
  bool holds(std::string_view key) const override { return key == "site/held"; }
  bool covered(std::string_view, std::string_view) const override { return false; }
  std::size_t fan_out(std::string_view) const override { return 0; }
  std::uint64_t fetch_budget() const override { return 1; }
  void hold(std::string_view, std::string_view) override { FAIL("a hook has changed the cache"); }
  void drop(std::string_view) override { FAIL("a hook has changed the cache"); }
  void weigh(std::string_view, double) override { FAIL("a hook has changed the cache"); }
  void fetch(std::string_view, std::string_view, const http::Fields*) override { FAIL("a hook has fetched"); }
};

/// A call at the middle node of three.
struct HookCall {
  explicit HookCall(ee::Hook hook, ee::Standing standing = ee::Standing::heuristic)
      : instance(lua("return { name = 't', on_timer = print, capsules = { ping = print } }"), standing,
                 context.limits, context.clock),
        event{.hook = hook, .key = "site/page", .site = "site", .size = 7, .may_turn_aside = true} {
    net.advance(1s);
  }

  Overlay net{{.sites = {{"origin", "site"}}}};
  ee::Context& context = net.node("core").context();
  OnePage pages;
  ee::Instance instance;
  ee::Event event;
  ee::NodeName via;
  ee::Invocation call{context, pages, instance, event, via};
};

}  // namespace

TEST_CASE("a list of actions finds the latest of a kind, and holds 256") {
  ee::ActionList actions(ee::Limits().actions);
  actions.add(Kind::put, "k", {1.0});
  actions.add(Kind::put, "k", {2.0});
  actions.add(Kind::drop, "k");
  CHECK(std::get<double>(actions.latest(Kind::put, "k")->value.content) == 2);
  CHECK(actions.latest(Kind::hold, "k") == nullptr);
  CHECK(actions.count(Kind::put) == 2);
  CHECK_THROWS_WITH(actions.add(Kind::put, "k", {std::string(64 * kKiB, 'x')}), Contains("65536 bytes"));
  while (actions.all().size() < 256) actions.add(Kind::drop, "k");
  CHECK_THROWS_WITH(actions.add(Kind::drop, "k"), "a hook may take 256 actions");
}

TEST_CASE("a hook sees its node's place in the overlay, even as a guest") {
  HookCall hook(ee::Hook::capsule, ee::Standing::guest);
  const ee::OverlayApi overlay = hook.call.overlay();
  CHECK(overlay.neighbours() == std::vector<std::string_view>{"edge", "origin"});
  CHECK(overlay.origin() == "origin");
  CHECK(overlay.route_to("edge").value().hops == 1);
  CHECK_FALSE(overlay.route_to("nowhere"));
  CHECK(ee::OverlayApi(hook.context, "").origin().empty());
}

TEST_CASE("a hook prefetches only pages of its site that are missing, within the budget") {
  HookCall hook(ee::Hook::hit);
  CHECK_FALSE(hook.call.cache().fetch("/held"));
  CHECK(hook.call.cache().fetch("/next"));
  CHECK_FALSE(hook.call.cache().fetch("site/next"));
  CHECK(hook.net.count("core", ee::Counter::prefetches_refused) == 0);
  CHECK_FALSE(hook.call.cache().fetch("/third"));
  CHECK(hook.net.count("core", ee::Counter::prefetches_refused) == 1);
  CHECK_THROWS_WITH(hook.call.cache().fetch("other/page"), Contains("a key of this site"));
  REQUIRE(hook.call.actions().size() == 1);
  CHECK(hook.call.actions()[0].subject == "site/next");
}

TEST_CASE("a guest learns the cache's size, and nothing of its pages") {
  HookCall hook(ee::Hook::data, ee::Standing::guest);
  CHECK(hook.call.cache().capacity() == 100);
  CHECK_THROWS_WITH(hook.call.cache().holds("site/held"), Contains("only an activated heuristic"));
  CHECK_THROWS_WITH(hook.call.cache().drop("site/held"), Contains("only an activated heuristic"));
  CHECK_THROWS_WITH(hook.call.state().wake("k", 1s), Contains("only an activated heuristic"));
  CHECK_THROWS_WITH(hook.call.capsule().store(), Contains("only an activated heuristic"));
  CHECK(hook.call.actions().empty());
}

TEST_CASE("a hook reads its own writes, which the soft state does not have yet") {
  HookCall hook(ee::Hook::request);
  ee::StateApi state = hook.call.state();
  state.put("k", {true}, 0s);
  state.tally("n", 2, 1min);
  state.sketch("s", 3, 0);
  CHECK(state.get("k").to_text() == "true");
  CHECK(state.tally("n", 1, 1min).count == 3);
  CHECK(state.sketch("s", 0, 0) == 3);
  CHECK(hook.instance.state.get("k", hook.net.now()).is_nil());
  REQUIRE(hook.call.actions().size() == 3);
  CHECK(hook.call.actions()[0].when == hook.net.now() + 1ms);
}

TEST_CASE("a verdict takes only what suits the hook") {
  HookCall hook(ee::Hook::request);
  ee::CapsuleApi& capsule = hook.call.capsule();
  CHECK_THROWS_WITH(capsule.store(), Contains("works in on_data"));
  CHECK_THROWS_WITH(capsule.send("pong", "edge", {}, {}), "the program has no capsule type 'pong'");
  capsule.refer(std::string("edge"));
  hook.event.may_turn_aside = false;
  capsule.detour("origin");
  CHECK((capsule.verdict().leg == ee::Leg::referral && capsule.verdict().via == "edge"));
  CHECK_FALSE(capsule.verdict().store);

  ee::Value notes{true};
  capsule.move_notes_to(notes);
  CHECK_FALSE(notes.is_nil());
  capsule.set_notes({});
  capsule.move_notes_to(notes);
  CHECK(notes.is_nil());
}

TEST_CASE("a native program reaches the Lua API's members by name") {
  using Argument = ee::lua::MemberCaller::Argument;
  HookCall hook(ee::Hook::data);
  ee::lua::MemberCaller members("mine.so");
  const auto node = [&](std::string_view name, const std::vector<Argument>& arguments = {}) {
    Names texts;
    for (const ee::Value& value : members.of_node(hook.call, name, arguments))
      texts.push_back(value.to_text());
    return texts;
  };
  CHECK(node("capacity") == Names{"100"});
  CHECK(node("route", {ee::Value{std::string("edge")}}).size() == 4);
  CHECK(node("store", {std::nullopt}).empty());
  CHECK(hook.call.capsule().verdict().store);
  CHECK(members.of_capsule(hook.call, "room").to_text() == "8");
  CHECK(members.of_capsule(hook.call, "via").is_nil());
  CHECK_THROWS_WITH(node("stor"), Contains("did you mean 'store'"));
  CHECK_THROWS_WITH(members.of_capsule(hook.call, "held"), Contains("it is there in on_holding"));
  CHECK((ee::lua::MemberCaller::knows("sketch") && ee::lua::MemberCaller::knows("held") &&
         !ee::lua::MemberCaller::knows("stor")));
}
