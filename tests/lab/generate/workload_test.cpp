#include "lab/generate/workload.hpp"

#include <algorithm>
#include <cmath>
#include <set>

#include "tests/lab/input/given.hpp"

namespace hc::test {
namespace {

using Catch::Contains;
using namespace std::chrono_literals;

std::vector<Seen> generate(const Settings& settings, std::uint64_t seed = 1) {
  return drain(*lab::generate_workload(given(settings), {"a", "b", "c", "d", "e", "f", "g", "h"}, seed));
}

template <class Test>
double share(const std::vector<Seen>& requests, Test test) {
  return static_cast<double>(std::ranges::count_if(requests, test)) / static_cast<double>(requests.size());
}

double share_for(const std::vector<Seen>& requests, const std::string& object) {
  return share(requests, [&](const Seen& r) { return r.object == object; });
}

std::string favourite(const std::vector<Seen>& requests, double from, double to) {
  std::map<std::string, int> counts;
  for (const Seen& r : requests) counts[r.object] += r.seconds >= from && r.seconds < to ? 1 : 0;
  return std::ranges::max_element(counts, {}, [](const auto& entry) { return entry.second; })->first;
}

TEST_CASE("a seed fixes a workload, and pages' properties do not change who asks for what") {
  const auto plain = generate({{"requests", "1e2"}});
  CHECK(plain.size() == 100);
  CHECK(plain == generate({{"requests", "100"}}));
  CHECK(plain != generate({{"requests", "100"}}, 2));
  const auto varied =
      generate({{"requests", "100"}, {"size", "1..9"}, {"ttl", "1s..2s"}, {"updates", "random"}});
  CHECK(std::ranges::equal(plain, varied, {}, &Seen::object, &Seen::object));
}

TEST_CASE("arrivals are Poisson at the given rate") {
  const auto [key, rate] = GENERATE(
      table<std::string, std::string>({{"rate", "30/min"}, {"total_rate", "4/s"}, {"interval", "2s"}}));
  const auto requests = generate({{key, rate}, {"duration", "2h"}});
  CHECK(static_cast<double>(requests.size()) == Approx(28800).margin(4 * std::sqrt(28800)));
  CHECK(requests.front().seconds == 0);
  CHECK(requests.back().seconds < 7200);
  CHECK(share(requests, [](const Seen& r) { return r.client == "h"; }) == Approx(0.125).margin(0.01));
  double last = 0;
  const double long_gaps =
      share(requests, [&](const Seen& r) { return r.seconds - std::exchange(last, r.seconds) > 0.25; });
  CHECK(long_gaps == Approx(std::exp(-1)).margin(0.015));
}

TEST_CASE("pages and sites follow Zipf's law") {
  // 1 + 1/2 + 1/3 + 1/4 = 25/12
  const auto zipf = generate({{"pages", "4"}, {"alpha", "1"}});
  for (int rank = 1; rank <= 4; ++rank)
    CHECK(share_for(zipf, "p" + std::to_string(rank)) == Approx(0.48 / rank).margin(0.007));
  const auto sites = generate({{"pages", "4"}, {"alpha", "0"}, {"sites", "2"}, {"site_alpha", "1"}});
  CHECK(share_for(sites, "s1/p4") == Approx(2.0 / 12).margin(0.005));
  CHECK(share_for(sites, "s2/p1") == Approx(1.0 / 12).margin(0.005));
}

TEST_CASE("each client keeps to its own subset") {
  std::map<std::string, std::set<std::string>> asked;
  for (const Seen& r : generate({{"pages", "26"}, {"subset", "50%"}, {"requests", "5000"}}))
    asked[r.client].insert(r.object);
  for (const auto& [client, pages] : asked) CHECK(pages.size() == 13);
  CHECK(asked["a"] != asked["b"]);
}

TEST_CASE("public interest gives the set sizes of the paper's table, rounded") {
  const auto [interest, own] = GENERATE(table<double, int>({{1, 0}, {0.8, 8}, {0.6, 11}, {0.2, 12}}));
  const auto requests =
      generate({{"pages", "100"}, {"public_interest", std::to_string(interest)}, {"requests", "20000"}});
  std::map<std::string, std::set<std::string>> askers;
  for (const Seen& r : requests) askers[r.object].insert(r.client);
  CHECK(askers.size() == 100);
  CHECK(std::ranges::count_if(askers, [](const auto& page) { return page.second.size() == 1; }) == 8L * own);
  CHECK(share(requests, [&](const Seen& r) { return askers[r.object].size() > 1; }) ==
        Approx(interest).margin(0.015));
}

TEST_CASE("popularity shifts when it is told to") {
  const auto once =
      generate({{"alpha", "2"}, {"shift_at", "100s"}, {"shift_share", "0.1%"}, {"duration", "300s"}});
  CHECK(favourite(once, 0, 100) == "p1");
  CHECK(favourite(once, 100, 200) != "p1");
  CHECK(favourite(once, 100, 200) == favourite(once, 200, 300));
  // The second page keeps its 1/4 ÷ ζ(2).
  CHECK(share_for(once, "p2") == Approx(0.152).margin(0.03));
  const auto often = generate({{"alpha", "2"}, {"shift_every", "100s"}, {"duration", "300s"}});
  CHECK(std::set{favourite(often, 0, 100), favourite(often, 100, 200), favourite(often, 200, 300)}.size() ==
        3);
}

TEST_CASE("a flash crowd adds requests for an unpopular page") {
  auto requests = generate({{"alpha", "3"},
                            {"duration", "60s"},
                            {"flash_at", "20s"},
                            {"flash_for", "10s"},
                            {"flash_rate", "500/s"}});
  CHECK(std::ranges::is_sorted(requests, {}, &Seen::seconds));
  const auto crowd = std::erase_if(
      requests, [](const Seen& r) { return r.object == "p1000" && r.seconds >= 20 && r.seconds < 30; });
  CHECK(static_cast<double>(crowd) == Approx(5000).margin(300));
  CHECK(requests == generate({{"alpha", "3"}, {"duration", "60s"}}));
}

TEST_CASE("a page keeps the size and lifetime that it drew") {
  const auto requests = generate({{"pages", "10000"},
                                  {"alpha", "0"},
                                  {"size", "1kB..3kB"},
                                  {"tail_share", "0.2"},
                                  {"tail_alpha", "1"},
                                  {"ttl", "4min..20min"}});
  std::map<std::string, Seen> first;
  CHECK(share(requests, [&](const Seen& r) {
          const Seen& page = first.emplace(r.object, r).first->second;
          return r.size == page.size && r.lifetime == page.lifetime && r.size >= 1000 && r.lifetime >= 4min &&
                 r.lifetime <= 20min;
        }) == 1);
  CHECK(share(requests, [](const Seen& r) { return r.size < 2000; }) == Approx(0.4).margin(0.02));
  CHECK(share(requests, [](const Seen& r) { return r.size > 6000; }) == Approx(0.1).margin(0.015));
  CHECK(share(requests, [](const Seen& r) { return r.lifetime < 8min; }) == Approx(0.25).margin(0.02));
}

TEST_CASE("updates make a request the first for its version as often as theory says") {
  // With x = 2 requests an update: (1 - e^-x) / x if periodic, and 1 / (1 + x) if random.
  const auto [kind, expected] =
      GENERATE(table<std::string, double>({{"periodic", (1 - std::exp(-2)) / 2}, {"random", 1.0 / 3}}));
  const auto requests =
      generate({{"pages", "1"}, {"total_rate", "1/s"}, {"updates", kind}, {"update_every", "2s"}});
  std::uint64_t version = 0;
  CHECK(share(requests, [&](const Seen& r) { return std::exchange(version, r.version) != r.version; }) ==
        Approx(expected).margin(0.01));
}

TEST_CASE("a periodic page expires as it changes") {
  const auto requests =
      generate({{"pages", "1"}, {"updates", "periodic"}, {"ttl", "2s"}, {"requests", "1000"}});
  const double start = -to_seconds(requests[0].age);
  CHECK(share(requests, [&](const Seen& r) {
          return r.age < r.lifetime &&
                 std::abs(r.seconds - to_seconds(r.age) - start - 2 * static_cast<double>(r.version)) < 1e-7;
        }) == 1);
}

TEST_CASE("bad workload options say what would do") {
  CHECK_THROWS_WITH(generate({{"rate", "5"}}), Contains("--rate: '5' is not a rate") && Contains("/min"));
  CHECK_THROWS_WITH(generate({{"alpha", "nan"}}), Contains("'nan' is not a number from 0 to 10"));
  CHECK_THROWS_WITH(generate({{"pages", "1.5"}}), Contains("'1.5' is not a whole number from 1"));
  CHECK_THROWS_WITH(generate({{"rate", "1/s"}, {"total_rate", "1/s"}}),
                    Contains("cannot be given with rate"));
  CHECK_THROWS_WITH(generate({{"flash_rate", "1/s"}}), Contains("needs flash_at"));
  CHECK_THROWS_WITH(generate({{"updates", "random"}}), Contains("needs update_every"));
  CHECK_THROWS_WITH(generate({{"pages", "8"}, {"public_interest", "0.5"}}), Contains("at least 9 pages"));
  CHECK_THROWS_WITH(generate({{"zipf", "1"}}),
                    Contains("--zipf: 'zipf' is not an option") && Contains("alpha"));
}

}  // namespace
}  // namespace hc::test
