// No user gets a body that the server would not have given to that request, on virtual time.
#include <fmt/core.h>

#include <catch2/catch.hpp>

#include "tests/support/audience.hpp"
#include "tests/support/build.hpp"
#include "tests/support/dice.hpp"

namespace hc::test {
namespace audience {

const unsigned kSeeds = is_sanitized() ? 20 : 150;

/// Rules of the kind that a real site has: members pass, all others lose their cookies and a tracking
/// parameter, and every page that is not private gets a lifetime. The versions differ in that and in their
/// keys.
ee::CodePtr site_rules(Dice& dice) {
  return lua(fmt::format(R"(return {{
      name = "site",
      on_client_request = function(request)
        request:drop_query("utm_*")
        if request:cookie("alice") then return request:pass() end
        request:set_header("Cookie", nil)
        {}
      end,
      on_server_response = function(request, response)
        if response.status == 200 then response.ttl = {} end
      end}})",
                         dice.pick({"", "request:add_to_key(request:header('Origin'))"}), dice.pick({2, 5})));
}

/// What the server is asked under those rules.
http::Fields as_ruled(http::Fields fields) {
  if (fields.find("Cookie") != "alice") fields.remove("Cookie");
  return fields;
}

/// Returns how many of the answers came from a cache.
int run(unsigned seed, bool has_rules) {
  Dice dice(seed);
  Overlay net(
      {.links = dice.pick({"origin-edge1 origin-edge2", "origin-upper upper-lower lower-edge1 lower-edge2"}),
       .heuristic = shipped(dice.pick({"leave-copy-everywhere", "leave-copy-down"})),
       .caches = {{"edge1", 4 * kMiB}},
       .rules = has_rules ? site_rules(dice) : nullptr});
  ModelServer server(net.clock(), dice, has_rules);
  net.server = [&](const http::Request& request) { return server.serve(request); };
  for (const char* page : {"/a", "/b"}) server.change(page);

  std::vector<Visit> visits;
  for (int step = 0; step < 200; ++step) {
    const std::string page = dice.pick({"/a", "/a", "/b"});
    if (dice.one_in(20)) server.change(page);
    if (dice.one_in(30)) server.change_policy(page);
    Visit visit{page, draw_request(dice, server.any_version(page)), false, nullptr};
    visit.is_head = !visit.fields.has("Range") && dice.one_in(6);
    visit.asked =
        &net.ask(dice.pick({"edge1", "edge2"}), has_rules ? page + "?utm_id=" + std::to_string(step) : page,
                 visit.fields, visit.is_head ? "HEAD" : "GET");
    if (has_rules) visit.fields = as_ruled(visit.fields);
    if (has_rules && dice.one_in(40)) net.load_rules(dice.pick({"edge1", "origin"}), site_rules(dice));
    net.advance(dice.pick({0ms, 0ms, 0ms, 1ms, 50ms, 400ms, 4000ms}));
    if (dice.one_in(25) && !visit.asked->is_over()) {
      net.leave(*visit.asked);
      net.advance(1ms);
      visit.asked->head.reset();
    } else {
      visits.push_back(std::move(visit));
    }
  }
  net.advance(1min);

  int hits = 0;
  for (const Visit& visit : visits) {
    REQUIRE(visit.asked->is_over());
    if (!visit.asked->head) continue;
    hits += visit.asked->head->outcome == ee::Outcome::hit ? 1 : 0;
    if (is_right(server, visit)) continue;
    FAIL(fmt::format("seed {}: request {} for {} with\n{}got {} from {} with\n{}{}", seed,
                     static_cast<std::uint64_t>(visit.asked->id), visit.page, visit.fields.wire(),
                     visit.asked->status(), visit.asked->answered_by(),
                     visit.asked->head->http->fields.wire(), visit.asked->body.substr(0, 60)));
  }
  for (const Visit& visit : visits) visit.asked->head.reset();  // a head keeps its page in memory
  REQUIRE(net.leftovers() == 0);
  return hits;
}

}  // namespace audience

TEST_CASE("no user gets a body that the server would not have given to that request") {
  const unsigned seeds = seeds_to_run(audience::kSeeds);
  const bool has_rules = GENERATE(false, true);
  INFO((has_rules ? "under rules" : "without rules"));
  unsigned hits = 0;
  for (unsigned seed = 1; seed <= seeds; ++seed) hits += audience::run(seed, has_rules);
  // A cache that kept nothing would pass too.
  CHECK(hits > 10 * seeds);
}

}  // namespace hc::test
