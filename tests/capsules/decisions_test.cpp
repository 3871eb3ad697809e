// A node's decisions by themselves, with nothing to carry the request.
#include <catch2/catch.hpp>

#include "overlay/mesh/node.hpp"
#include "tests/support/overlay.hpp"

using namespace hc;
using namespace hc::test;

TEST_CASE("decisions take a request from its address to a stored page, and send nothing") {
  Overlay overlay({.sites = {{"origin", "example.org"}}});
  overlay.advance(1s);
  mesh::Node& node = overlay.node("core");
  capsules::Decisions& decisions = node.decisions();

  ee::Request foreign{.http = http::make_request("GET", "example.net", "/", {})};
  CHECK(decisions.address(foreign).value().failure == ee::Failure::no_site);

  capsules::Visit visit{.request = {.http = http::make_request("GET", "example.org", "/", {})}};
  REQUIRE_FALSE(decisions.address(visit.request));
  CHECK(visit.request.destination == "origin");
  decisions.receive(visit);
  CHECK_FALSE(decisions.look_up(visit).page);

  capsules::Exchange exchange{.request = visit.request, .heuristic = visit.heuristic};
  REQUIRE_FALSE(decisions.route(exchange, &visit));
  CHECK(node.context().faces.name_of(exchange.face) == "origin");
  CHECK(exchange.request.budget == ee::kDefaultBudget - 1);

  ee::Data head{.http = http::make_response(200, "OK", {{"Cache-Control", "max-age=60"}}, 4), .age = 50s};
  decisions.account_for_link(exchange, head, false);
  decisions.adopt_head(exchange, head);
  REQUIRE(
      decisions.wants_page(exchange, decisions.consult_on_data(exchange, head, *head.http, true, {1, 1})));
  decisions.admit(exchange, head, http::Storable::is_private, true);
  CHECK_FALSE(exchange.keeping);
  decisions.admit(exchange, head, http::Storable::yes, true);
  const Bytes body = Bytes::copy_of("page");
  REQUIRE(decisions.store(exchange, head, {&body, 1}, 4, nullptr));

  CHECK(decisions.look_up(visit).answers == ee::Outcome::hit);
  overlay.advance(10s);
  CHECK_FALSE(decisions.look_up(visit).answers);
  CHECK(visit.forwarded == ee::Forwarded::stale);
  CHECK(overlay.count("origin", ee::Counter::requests) == 0);
}

TEST_CASE("caches go by a request's key, and the server gets its target") {
  Overlay overlay;
  overlay.server = [](const http::Request& request) {
    return Served{{{"Cache-Control", "max-age=60"}, {"ETag", "\"1\""}}, std::string(request.target())};
  };
  const auto get = [&](std::string_view target, std::string_view keyed) {
    return overlay.wait(overlay.ask("edge", http::make_request("GET", "", target, {}, keyed))).body;
  };
  CHECK(get("/a?visit=1", "/a") == "/a?visit=1");
  CHECK(get("/a?visit=2", "/a") == "/a?visit=1");
  CHECK(get("/a?visit=1", "/b") == "/a?visit=1");
  CHECK(overlay.served.size() == 2);
  overlay.advance(61s);
  CHECK(get("/a?visit=3", "/a") == "/a?visit=3");
  CHECK(get("/a", "/a") == "/a?visit=3");
}

TEST_CASE("a site keeps its number while its way changes") {
  Overlay overlay({.links = "origin1-core origin2-core origin1-origin2 core-edge",
                   .sites = {{"origin1", "a.example"}, {"origin2", "b.example"}}});
  overlay.advance(1s);
  const ee::Context& context = overlay.node("core").context();
  const ee::SiteId a = context.ways.id_of("a.example");
  CHECK(context.ways.id_of("b.example") != a);
  CHECK(context.ways.id_of("a.example:8080") == a);
  CHECK(context.ways.id_of("c.example") == ee::SiteId::none);
  CHECK(context.faces.name_of(context.ways.to(a, {})->face) == "origin1");
  overlay.cut("origin1", "core");
  overlay.advance(1s);
  CHECK(context.faces.name_of(context.ways.to(a, {})->face) == "origin2");
  CHECK(context.ways.id_of("a.example") == a);
}

TEST_CASE("without a route, a request goes the way of the site's last, but not back to its asker") {
  Overlay overlay;
  overlay.advance(1s);
  const ee::Faces& faces = overlay.node("core").context().faces;
  const ee::FaceId up = faces.neighbour("origin");
  const ee::FaceId down = faces.neighbour("edge");
  constexpr ee::FaceId kNone = ee::FaceId::none;
  constexpr ee::SiteId kSite{1};
  capsules::LastHops hops(faces);
  CHECK(hops.next_hop(kSite, kNone, down) == kNone);
  CHECK(hops.next_hop(kSite, up, down) == up);
  CHECK(hops.next_hop(kSite, kNone, down) == up);
  CHECK(hops.next_hop(kSite, kNone, up) == kNone);
  CHECK(hops.next_hop(ee::SiteId{2}, kNone, down) == kNone);
  overlay.cut("origin", "core");
  overlay.advance(1s);
  CHECK(hops.next_hop(kSite, kNone, down) == kNone);
}

TEST_CASE("nonces differ between calls and nodes, and serials go on from where they are started") {
  capsules::Numbering one("one");
  const std::uint64_t first = one.new_nonce();
  CHECK(one.new_nonce() != first);
  CHECK(capsules::Numbering("other").new_nonce() != first);
  one.start_serials_at(40);
  CHECK(one.new_serial() == 41);
  CHECK(one.latest_serial() == 41);
}
