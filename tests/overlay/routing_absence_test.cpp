// What becomes of the adverts of nodes that have gone.
#include <catch2/catch.hpp>

#include "overlay/mesh/node.hpp"
#include "tests/support/overlay.hpp"

using namespace hc;
using namespace hc::test;

namespace {

Plan with_two_sites() {
  return {.links = "origin1-core origin2-far far-core core-edge",
          .heuristic = shipped("none"),
          .sites = {{"origin2", "old.test"}}};
}

bool knows(Overlay& net, const std::string& node, const std::string& other) {
  return net.node(node).map().find(other) != nullptr;
}

void reload_with(Overlay& net, const std::string& node, mesh::Roster::Names members) {
  net.node(node).reconfigure({.limits = net.plan().limits, .members = std::move(members)});
  net.advance(1s);
}

}  // namespace

TEST_CASE("a dead node that no file names is forgotten after an hour, and may come back") {
  Overlay net(with_two_sites());
  net.stop("origin2");
  net.advance(59min);
  CHECK(net.get("edge", "old.test/x").status() == 502);
  net.advance(2min);
  CHECK(net.get("edge", "old.test/x").answered_by() == "origin1");
  for (const char* node : {"origin1", "far", "core", "edge"}) CHECK_FALSE(knows(net, node, "origin2"));
  net.start("origin2");
  net.advance(1s);
  CHECK(net.get("edge", "old.test/x").answered_by() == "origin2");
}

TEST_CASE("a dead node keeps its site for as long as the file names it") {
  Overlay net(with_two_sites());
  reload_with(net, "edge", {"origin1", "origin2", "far", "core", "edge"});
  const bool stops_first = GENERATE(true, false);
  if (stops_first) {
    net.stop("origin2");
    net.advance(3h);
    CHECK(net.get("edge", "old.test/x").status() == 502);
  }
  reload_with(net, "edge", {"origin1", "far", "core", "edge"});
  if (!stops_first) {
    CHECK(net.get("edge", "old.test/x").answered_by() == "origin2");
    net.stop("origin2");
    net.advance(1s);
  }
  CHECK(net.get("edge", "old.test/x").answered_by() == "origin1");

  // A neighbour that still has the advert does not bring it back for good.
  net.cut("core", "edge");
  net.mend("core", "edge");
  net.advance(1s);
  CHECK_FALSE(knows(net, "edge", "origin2"));
}

TEST_CASE("nodes that were forgotten while they were cut off are learnt again") {
  Overlay net(with_two_sites());
  net.cut("far", "core");
  net.advance(1s);
  reload_with(net, "edge", {"origin1", "core", "edge"});
  REQUIRE((knows(net, "core", "origin2") && !knows(net, "edge", "origin2")));
  net.mend("far", "core");
  net.advance(1s);
  CHECK(net.get("edge", "old.test/x").answered_by() == "origin2");
}
