// Very large files, whose owner changes every 64 MiB.
#include "tests/large/cinema.hpp"

using namespace hc;
using namespace hc::test;

namespace {

const std::string& long_film() {
  static const std::string kFilm = pattern(140'000'000);
  return kFilm;
}

/// A film whose three parts have three owners, of which none could hold it all.
struct Multiplex : Cinema {
  Multiplex() : Cinema(cluster_of(4, 4, 100 * kMiB)) {
    film = long_film();
    for (int number = 0; std::set(owners.begin(), owners.end()).size() != 3; ++number) {
      path = fmt::format("/film{}", number);
      for (std::uint64_t part = 0; part < 3; ++part)
        owners.at(part) =
            overlay.node("r1").context().routes.owners_of(quick_hash("site.test" + path, part)).present;
    }
  }

  bool has_all(Asked& asked, ByteCount first = 0) {
    const bool is_right = overlay.wait(asked).whole && asked.body == std::string_view(film).substr(first);
    std::string().swap(asked.body);
    return is_right;
  }
  double bodies_served() {
    return static_cast<double>(overlay.bytes_served) / static_cast<double>(film.size());
  }

  std::string path;
  std::array<std::string, 3> owners;
};

}  // namespace

TEST_CASE_METHOD(Multiplex,
                 "one request to the server fills the owners of all parts, wherever the client is") {
  const std::string asked = GENERATE("r1", "r2", "r3", "r4");
  CHECK(has_all(overlay.ask(asked, path)));
  CHECK(has_all(overlay.ask(asked == "r1" ? "r2" : "r1", path, range_of(66'000'000)), 66'000'000));
  CHECK(asked_for() == Names{"all"});
  for (const auto& [slice, part] : {std::pair(0, 0), {63, 0}, {64, 1}, {127, 1}, {128, 2}, {133, 2}})
    CHECK(overlay.holders(http::slice_key("site.test" + path, slice)) == Names{owners.at(part)});
  overlay.advance(1min);
  CHECK(overlay.leftovers() == 0);
}

TEST_CASE_METHOD(Multiplex, "viewers at all replicas, of whom some pause, cost the server one body") {
  film.resize(100'000'000);
  std::vector<Asked*> crowd;
  crowd.reserve(6);
  for (int viewer = 0; viewer < 6; ++viewer) {
    crowd.push_back(
        &overlay.ask(fmt::format("r{}", 1 + viewer % 4), path, viewer == 2 ? range_of(0) : http::Fields()));
  }
  overlay.advance(20ms);
  crowd[0]->stalled = crowd[1]->stalled = crowd[5]->stalled = true;
  overlay.advance(30s);
  for (Asked* asked : crowd) {
    if (asked->stalled) overlay.resume(*asked);
    CHECK(has_all(*asked));
  }
  CHECK(bodies_served() < 1.02);
}

TEST_CASE_METHOD(Multiplex, "a download outlives the owner of any of its parts") {
  std::string asked = "r1";
  while (std::ranges::count(owners, asked) != 0) ++asked[1];
  const auto [lost, at] =
      GENERATE(std::pair(0, 30'000'000), std::pair(0, 90'000'000), std::pair(1, 90'000'000));
  Asked& download = overlay.ask(asked, path);
  while (std::cmp_less(download.body.size(), at)) overlay.advance(1ms);
  overlay.stop(owners.at(lost));
  CHECK(has_all(download));
  CHECK(bodies_served() < 1.1);
}

TEST_CASE_METHOD(Multiplex, "a film's last bytes are fetched once, by a suffix or by their place") {
  const std::string range = GENERATE("bytes=-1000", "bytes=139999000-");
  for (const char* replica : {"r1", "r2", "r3", "r4"}) {
    CHECK(has_all(overlay.ask(replica, path, {{"Range", range}}), film.size() - 1000));
    overlay.advance(1s);
  }
  CHECK(overlay.served.size() == 2);  // the range, and its slice
}

TEST_CASE_METHOD(Multiplex, "a request with credentials, or for a private film, is never asked in parts") {
  const bool is_private = GENERATE(false, true);
  fields.set("Cache-Control", is_private ? "private" : "public, max-age=60");
  CHECK(has_all(
      overlay.ask("r1", path, is_private ? http::Fields() : http::Fields{{"Authorization", "Bearer 1"}})));
  CHECK(asked_for() == Names{"all"});
}
