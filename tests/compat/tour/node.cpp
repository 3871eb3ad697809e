// A heuristic that has every hook, calls each method of the node, and logs all that it is told.
#include "base/error.hpp"
#include "ee/extension.hpp"
#include "line.hpp"

namespace {

using namespace hopcache;
using namespace std::chrono_literals;
using ee::Hook;
using tour::line;

ee::Value notes_with(std::uint64_t number) {
  return {ee::Value::Table{{{std::string("n")}, {static_cast<std::int64_t>(number)}}}};
}

void describe(ee::FullNodeApi& node, const ee::Event& e) {
  node.log(line(e.hook, e.key, e.site, e.from, e.count, e.renewal, e.size, e.lifetime, e.age, e.cacheable,
                e.from_server, e.offered, e.via, e.may_turn_aside, e.hops, e.caches_passed, e.caches_left,
                e.cost, e.delay, e.held, e.type, e.source, e.destination, e.arrived,
                e.notes != nullptr ? e.notes->to_text() : "no notes"));
  const ee::Route route = node.route_to(node.origin()).value_or(ee::Route{});
  const ee::Tally tally = node.tally("t", 1, 10s);
  node.log(line(node.name(), node.now().time_since_epoch(), node.is_edge(), node.neighbours(), route.next_hop,
                route.cost, route.hops, route.delay, node.centrality(), node.cache_for(e.key), node.fan_out(),
                node.capacity(), node.used(), node.pages(), to_hex(node.bloom_filter(32, 2)),
                node.room_for(10), node.holds(e.key), node.covered(e.key), node.get("v").to_text(),
                tally.count, tally.span, node.sketch(e.key, 1, 0), node.content_type()));
  for (const ee::Victim& victim : node.victims(e.size.value_or(1)).value_or(std::vector<ee::Victim>()))
    node.log(line(victim.key, victim.size, victim.room, victim.rate, victim.weight));
}

class Tour final : public ee::Program {
 public:
  std::string name() const override { return "tour"; }
  std::string eviction() const override { return "weight"; }
  std::vector<std::string> capsule_types() const override { return {"ping"}; }
  bool defines(Hook /*hook*/) const override { return true; }

  void run(ee::NodeApi& given, const ee::Event& event) override {
    auto& node = dynamic_cast<ee::FullNodeApi&>(given);
    describe(node, event);
    const std::uint64_t draw = node.random() % 16;
    node.put("v", notes_with(draw), 1s);
    if (event.notes != nullptr) node.set_notes(notes_with(draw));
    if (event.hook == Hook::request) on_request(node, event, draw);
    if (event.hook == Hook::data) on_data(node, event, draw);
    if (event.hook == Hook::hit) node.weigh(event.key, static_cast<double>(draw));
    if (event.hook == Hook::push) node.hold(event.key);
    if (event.hook == Hook::timer) node.drop(event.key);
    if (event.hook == Hook::capsule) draw < 4 ? node.discard() : node.deliver(notes_with(draw));
  }

 private:
  static void on_request(ee::FullNodeApi& node, const ee::Event& event, std::uint64_t draw) {
    if (draw == 0) node.bypass();
    if (draw == 1) node.detour(node.cache_for(event.key));
    if (draw == 2) node.refer(node.cache_for(event.key));
    if (draw == 3) node.send("ping", node.origin(), notes_with(draw), {.after = 1ms, .budget = 9});
    if (draw == 4) node.broadcast("ping", {});
    if (draw == 5) node.note("a note");
    try {
      if (draw == 6) node.store();
    } catch (const Error& error) {
      node.log(error.what());
    }
  }

  static void on_data(ee::FullNodeApi& node, const ee::Event& event, std::uint64_t draw) {
    if (draw < 12) node.store();
    if (draw == 0) node.offer();
    if (draw == 1) node.push(event.key, notes_with(draw));
    if (draw == 2) node.wake(event.key, 10ms);
    if (draw == 3) node.log(line(node.fetch("/1")));
  }
};

std::unique_ptr<ee::Program> make(const ee::Parameters& /*parameters*/) { return std::make_unique<Tour>(); }

}  // namespace

const ee::Extension hopcache_extension{.make_program = make};
