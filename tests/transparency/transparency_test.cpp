// Whatever works when a client asks the server directly, works through hopcache. Each seed draws a resource
// and some errands, which must succeed against the server itself, and then through hopcache.
#include <catch2/catch.hpp>

#include "tests/transparency/errands.hpp"
#include "tests/transparency/setup.hpp"

using namespace hc;
using namespace hc::test;

namespace {

constexpr unsigned kSeedsPerSetup = 10;

void run_seed(unsigned seed, const Features& features, Setup& setup) {
  Dice dice(seed);
  const Resource resource = Resource::drawn(dice);
  std::vector<Errand> errands(3 + dice.below(4));
  std::ranges::generate(errands, [&] { return Errand::drawn(dice); });
  INFO("seed " << seed << ": " << features.text() << "\n" << resource.text());
  if (const auto failure = run_errands(setup.servers, resource, errands, nullptr))
    FAIL("against the server itself: " << failure->story);

  // A page answers from memory until it has been written, so every other seed waits for the disks.
  const auto wait_for_disks = [&] {
    const auto has_written = [](const status::Status& node) {
      return !node.disk || node.disk->memory_used <= node.disk->memory;
    };
    if (features.has_disk && seed % 2 == 0)
      REQUIRE(eventually([&] { return std::ranges::all_of(setup.cluster.status(), has_written); }));
  };
  const auto failure = run_errands(setup.servers, resource, errands, &setup.cluster.edge(), wait_for_disks);
  if (failure) FAIL_CHECK(failure->story);
}

}  // namespace

TEST_CASE("a client gets through hopcache what it could have got directly") {
  const unsigned seeds = seeds_to_run(is_sanitized() ? 60 : 240);
  std::map<std::string, std::uint64_t> seen;
  for (unsigned first = 0; first < seeds; first += kSeedsPerSetup) {
    const Features features = Features::numbered(first / kSeedsPerSetup);
    Setup setup(features);
    for (unsigned seed = first; seed < std::min(first + kSeedsPerSetup, seeds); ++seed)
      run_seed(seed, features, setup);
    for (const status::Status& node : setup.cluster.status()) {
      seen[node.name == "edge" ? "hits at an edge" : "hits on a node's thread"] += node.counters.at("hits");
      for (const char* counter : {"disk_hits", "compressed", "fills", "renewals"})
        seen[counter] += node.counters.at(counter);
    }
  }
  // A cache that passed everything on would be transparent too.
  for (const auto& [what, count] : seen) {
    INFO(what);
    CHECK(count > 0);
  }
}

TEST_CASE("a large file comes whole from servers that each have their own tag for it") {
  using enum Errand::Kind;
  using enum Features::Way;
  Setup setup({.way = GENERATE(one_node, path), .servers = 3});
  const Resource film{.size = 6 * kMiB, .twins_have_own_tags = true};
  const auto failure = run_errands(setup.servers, film, {{play}, {seek}, {download}}, &setup.cluster.edge());
  CHECK((failure ? failure->story : "") == "");
  std::multiset<int> asked;
  for (const Origin& twin : setup.servers.twins()) asked.insert(twin.requests());
  CHECK(asked == std::multiset{0, 0, 1});
}

TEST_CASE("a large file comes whole through a link that works once, or that expires meanwhile") {
  using enum Resource::Guard;
  Setup setup({.way = GENERATE(Features::Way::one_node, Features::Way::path)});
  const Resource film{.size = 9'000'000,
                      .cache_control = GENERATE("public, max-age=600", "private"),
                      .guard = GENERATE(link_works_once, link_expires)};
  const auto failure = run_errands(setup.servers, film,
                                   {{.kind = Errand::Kind::play}, {.kind = Errand::Kind::seek, .seed = 1}},
                                   &setup.cluster.edge());
  CHECK((failure ? failure->story : "") == "");
}
