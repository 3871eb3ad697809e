// The work that nodes do for many sites, which must grow no faster than their number.
#include <fmt/core.h>

#include <catch2/catch.hpp>
#include <csignal>
#include <regex>

#include "overlay/mesh/node.hpp"
#include "tests/support/needs.hpp"
#include "tests/support/overlay.hpp"
#include "tests/support/processes.hpp"

using namespace hc;
using namespace hc::test;

namespace {

std::string numbered_site(unsigned number) { return fmt::format("site{}.test", number); }

/// Has the origin node announce so many sites, each with rules of its own.
void announce_sites(Overlay& overlay, unsigned count) {
  mesh::NodeSetup setup{.limits = overlay.plan().limits};
  for (unsigned number = 0; number < count; ++number) {
    setup.rules.push_back(lua(fmt::format("return {{ name = 'r{}' }}", number)));
    setup.sites.emplace_back(numbered_site(number), numbered_site(number)).rules =
        setup.rules.back()->fingerprint();
  }
  overlay.node("origin").reconfigure(std::move(setup));
}

Layout origin_with_sites(unsigned count) {
  Layout layout{.links = "origin-edge", .threads = 1, .by_hand = true};
  for (unsigned number = 0; number < count; ++number)
    layout.sites +=
        fmt::format("{}'{}' = 'http://127.0.0.1:1'", number == 0 ? "" : ", ", numbered_site(number));
  return layout;
}

/// An origin node whose instructions valgrind counts.
class CountedNode {
 public:
  explicit CountedNode(unsigned sites)
      : sites_(sites),
        cluster_("", origin_with_sites(sites)),
        node_({"valgrind", "--tool=cachegrind", "--cache-sim=no", "--cachegrind-out-file=/dev/null",
               kHopcache, "node", "--testbed", cluster_.file(), "--name", "origin"}) {}

  /// What it takes to start, reload, tell its status and stop.
  double instructions() {
    REQUIRE(says(node_, "started"));
    node_.child().signal(SIGHUP);
    REQUIRE(says(node_, "reloaded"));
    CHECK(cluster_.status("origin").servers.size() == sites_);
    node_.child().signal(SIGTERM);
    const std::string errors = node_.finish().errors;
    std::smatch found;
    REQUIRE(std::regex_search(errors, found, std::regex("I +refs: +([0-9,]+)")));
    return std::stod(std::regex_replace(found.str(1), std::regex(","), ""));
  }

 private:
  unsigned sites_;
  Cluster cluster_;
  Process node_;
};

}  // namespace

TEST_CASE("four times the sites cost a node at most four times the instructions") {
  if (is_sanitized() || !machine_has(run({"env", "valgrind", "--version"}).status == 0, "valgrind")) return;
  CountedNode few(250);
  CountedNode many(1000);
  // The rest allows for the logarithm of sorted tables.
  CHECK(many.instructions() < 4.4 * few.instructions());
}

TEST_CASE("nodes learn the rules of 2,000 sites, and go through all the sites only a few times") {
  constexpr unsigned kSites = 2000;
  Overlay overlay;
  announce_sites(overlay, kSites);
  overlay.advance(3s);
  for (const char* name : {"core", "edge"}) {
    // Each new book lists every site.
    Published<rules::Book>::View book;
    overlay.node(name).site_rules().book.refresh(book);
    CHECK(book.version < 10);
    CHECK(std::ranges::count_if(book.value->sites,
                                [](const auto& site) { return site.second.code != nullptr; }) == kSites);
    CHECK(overlay.count(name, ee::Counter::parking_full) == 0);
    CHECK(overlay.count(name, ee::Counter::capsules_parked) < 3ULL * kSites);
  }
}

TEST_CASE("sites whose servers fail together share their adverts") {
  constexpr unsigned kSites = 200;
  Overlay overlay({.links = "origin-edge"});
  announce_sites(overlay, kSites);
  overlay.advance(1s);
  const mesh::Topology& map = overlay.node("edge").map();
  const std::uint64_t before = map.version();
  for (unsigned number = 0; number < kSites; ++number) {
    overlay.node("origin").set_site_down(numbered_site(number), true);
    overlay.advance(1ms);
  }
  overlay.advance(1s);
  CHECK(map.version() - before <= 3);
  CHECK(std::ranges::all_of(map.find("origin")->sites, &mesh::AdvertisedSite::is_down));
}
