#include <catch2/catch.hpp>

#include "overlay/mesh/frame.hpp"
#include "overlay/mesh/topology.hpp"
#include "tests/support/overlay.hpp"

using namespace hc;
using namespace hc::test;
using Catch::Contains;
using ee::Counter;

namespace {

Names path_of(const Asked& asked) {
  Names names;
  for (const ee::TraceHop& hop : asked.head.value().trace) names.push_back(hop.node);
  return names;
}

std::string bytes_of(const mesh::Frame& frame) {
  const mesh::EncodedFrame encoded = mesh::encode(frame);
  return encoded.head + std::string(encoded.body.view());
}

}  // namespace

TEST_CASE("requests take the path of least cost, and the next best while that is down") {
  Overlay net({.links = "origin-a a-b b-edge origin-c:2 c-edge:2", .heuristic = shipped("none")});
  CHECK(path_of(net.get("edge", "/x")) == Names{"origin", "a", "b", "edge"});
  net.cut("a", "b");
  net.advance(10ms);
  CHECK(path_of(net.get("edge", "/x")) == Names{"origin", "c", "edge"});
  net.mend("a", "b");
  net.advance(10ms);
  CHECK(path_of(net.get("edge", "/x")) == Names{"origin", "a", "b", "edge"});
}

TEST_CASE("a silent link is given up after its time-out, and a quiet one is not") {
  Overlay net({.links = "origin-a a-edge origin-b:2 b-edge:2", .heuristic = shipped("none"), .limits = {}});
  net.advance(1min);
  CHECK(net.total(Counter::links_lost) == 0);
  net.silence("origin", "a");
  net.advance(1600ms);
  CHECK(net.status("edge").routes["origin"] == "a");
  net.advance(800ms);
  CHECK(net.status("edge").routes["origin"] == "b");
}

TEST_CASE("nodes may start in any order, and start again") {
  Names order{"a", "b", "edge", "origin"};
  do {
    Overlay net({.links = "origin-a a-b b-edge", .absent = order});
    for (const std::string& name : order) {
      net.start(name);
      net.advance(1s);
    }
    net.stop(order[0]);
    net.start(order[0]);
    net.advance(1s);
    CHECK(net.get("edge", "/x").whole);
  } while (std::ranges::next_permutation(order).found);
}

TEST_CASE("a site with several origin nodes is served by the nearest that can be reached") {
  Overlay net({.links = "origin1-a a-b b-origin2 a-edge1 b-edge2", .heuristic = shipped("none")});
  CHECK(net.get("edge1", "/x").answered_by() == "origin1");
  CHECK(net.get("edge2", "/x").answered_by() == "origin2");
  net.stop("origin1");
  net.advance(10ms);
  CHECK(net.get("edge1", "/x").answered_by() == "origin2");
}

TEST_CASE("a missing site, route or link gives a prompt failure that says why") {
  Overlay net({.sites = {{"origin", "one.test"}}});
  CHECK(net.get("edge", "one.test:8080/x").whole);
  CHECK(net.get("edge", "two.test/x").abort->detail == "edge: no origin node announces the site two.test");
  net.server = [](auto&) { return Served{.delay = 1min}; };
  const Asked& in_flight = net.ask("edge", "one.test/x", {}, "POST");
  net.advance(1s);
  net.stop("origin");
  net.advance(10ms);
  REQUIRE(in_flight.abort);
  CHECK(in_flight.abort->detail == "core: lost the link to origin");
  const Asked& later = net.get("edge", "one.test/x");
  CHECK(later.status() == 502);
  CHECK_THAT(later.abort->detail, Contains("no route to origin"));
  CHECK(net.leftovers() == 0);
}

TEST_CASE("a request stops where its hop budget is spent") {
  Overlay net({.links = "origin-a a-b b-edge"});
  net.tap = [](const std::string& from, auto&, ee::Capsule& capsule) {
    if (auto* request = std::get_if<ee::Request>(&capsule); request != nullptr && from == "edge")
      request->budget = 1;
    return true;
  };
  CHECK(net.get("edge", "/x").abort->detail == "a: the request's hop budget is spent");
}

TEST_CASE("emulated delay is paid on each link, each way") {
  Overlay net({.link_delay = 20ms});
  const Asked& asked = net.get("edge", "/x");
  CHECK(asked.ended - asked.started == 80ms);
}

TEST_CASE("a bad frame closes its link or is dropped, and is counted") {
  using namespace std::string_literals;
  const auto request = [](const char* target) {
    return ee::Envelope{ee::Request{http::make_request("GET", "h", target, {})}};
  };
  const auto [bytes, counter, closes] = GENERATE_COPY(table<std::string, Counter, bool>({
      {"\0\0\0\3\0\0\0\0\xff\xff\xff"s, Counter::frames_malformed, true},
      {"\x7f\0\0\0\0\0\0\0"s, Counter::frames_oversized, true},
      {"\0\0\0\0\xff\xff\xff\xff"s, Counter::frames_oversized, true},
      {"\0\0\0\3\0\0\0\1\xfa\x07\0x"s, Counter::frames_unknown, false},
      {bytes_of(mesh::Hello{}), Counter::frames_malformed, true},
      {bytes_of(request("/a HTTP/1.1\r\nSmuggled: 1")), Counter::frames_malformed, true},
      {bytes_of(ee::Envelope{ee::Deployment{9, {}}}), Counter::frames_malformed, true},
      {bytes_of(mesh::Advert{"x", 1, {{"y", -1}}}), Counter::frames_malformed, true},
      {bytes_of(ee::Envelope{ee::CodeReply{{}, shipped("none")}}), Counter::capsules_refused, false},
  }));
  Overlay net({.links = "origin-core core-edge core-other"});
  net.inject("other", "core", bytes);
  net.advance(1s);
  CHECK(net.count("core", counter) == 1);
  CHECK(net.status("core").neighbours.size() == (closes ? 2 : 3));
  CHECK(net.get("edge", "/x").whole);
}

TEST_CASE("a site's policy is that of an origin node in reach, and its name stays") {
  mesh::Topology map;
  const auto origin = [](const char* name, ee::Consistency consistency) {
    return mesh::Advert{name, 1, {{"edge"}}, {{"*", name, {.consistency = consistency}}}};
  };
  map.set(origin("a", ee::Consistency::http));
  map.set(origin("b", ee::Consistency::validate));
  map.set({"edge", 1, {{"a"}, {"b", 0.5}}});
  CHECK(map.site_for("edge", {})->policy.consistency == ee::Consistency::http);
  map.set({"edge", 2, {{"b"}}});
  CHECK(map.site_for("edge", {})->policy.consistency == ee::Consistency::validate);
  CHECK(map.site_for("edge", {})->canonical_host == "a");
}
