#include "overlay/mesh/health_news.hpp"

#include <catch2/catch.hpp>

#include "lab/virtual_clock.hpp"

namespace hc::test {
namespace {

TEST_CASE("news of sites' health shares an advert, and adverts keep a pause apart") {
  lab::VirtualClock clock;
  mesh::LinkState link_state({.node = "origin", .sites = {{"a.test"}, {"b.test"}}, .can_cache = true},
                             nullptr);
  int adverts = 0;
  mesh::HealthNews news(clock, link_state, [&] { ++adverts; });
  const auto& sites = link_state.sites();

  news.note("a.test", true);
  news.note("b.test", true);
  clock.advance({});
  CHECK((adverts == 1 && sites[0].is_down && sites[1].is_down && link_state.can_cache()));

  news.note("a.test", false);
  clock.advance(mesh::HealthNews::kPause / 2);
  CHECK(adverts == 1);
  clock.advance(mesh::HealthNews::kPause);
  CHECK((adverts == 2 && !sites[0].is_down && sites[1].is_down));

  news.note("b.test", true);
  clock.advance(2 * mesh::HealthNews::kPause);
  CHECK(adverts == 2);
}

}  // namespace
}  // namespace hc::test
