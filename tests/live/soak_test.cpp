#include "tests/support/soak.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <catch2/catch.hpp>
#include <cstdlib>

namespace hc::test {
namespace {

void check_clients(const SoakCounts& counts) {
  INFO(counts.examples);
  CHECK(counts.wrong == 0);
  CHECK(counts.hung == 0);
  CHECK(counts.errors == 0);
  CHECK(counts.hits > 0);
}

/// A film has a strong validator, so it survives the death of any node but its edge.
void check_viewers(const SoakCounts& counts) {
  INFO(counts.examples);
  CHECK(counts.wrong + counts.hung + counts.errors + counts.broken_in_calm + counts.broken_by_fault == 0);
  CHECK(counts.served > 0);
}

double median(std::vector<double> values) {
  std::ranges::sort(values);
  return values.at(values.size() / 2);
}

/// The median of one quarter of the samples.
double quarter(const std::vector<Soak::Sample>& samples, std::size_t number, double Soak::Sample::* figure) {
  std::vector<double> values;
  for (std::size_t i = samples.size() * (number - 1) / 4; i < samples.size() * number / 4; ++i)
    values.push_back(samples[i].*figure);
  return median(values);
}

std::uint64_t given_number(const char* variable) {
  const char* value = std::getenv(variable);  // NOLINT(concurrency-mt-unsafe)
  if (value == nullptr) throw std::runtime_error("run this through bench/soak");
  return std::stoull(value);
}

void in_namespace(const std::string& name, const std::string& rules) {
  const Ran ran = run({"ip", "netns", "exec", name, "nft", rules});
  INFO(ran.errors);
  REQUIRE(ran.status == 0);
}

/// What bench/soak makes: this process in "hub" at 10.77.0.1, and "hostN" at 10.77.0.1N.
SoakGround namespaces() {
  const auto host = [](std::size_t node) { return fmt::format("host{}", node + 1); };
  return {.new_address =
              [port = std::uint16_t{7000}](std::size_t node) mutable {
                return Address{fmt::format("10.77.0.1{}", node + 1), port++};
              },
          .on_host =
              [=](std::size_t node, Arguments command) {
                command.insert(command.begin(), {"ip", "netns", "exec", host(node)});
                return command;
              },
          .publish =
              [port = 8000](const Origin& server) mutable {
                in_namespace(
                    "hub",
                    fmt::format("table ip server{} {{ chain in {{ type nat hook prerouting priority dstnat; "
                                "ip daddr 10.77.0.1 tcp dport {} dnat to {}; }}; }}",
                                port, port, server.address().text()));
                return fmt::format("http://10.77.0.1:{}", port++);
              },
          .silence =
              [=](std::size_t node, const std::string& other) {
                in_namespace(
                    host(node),
                    other.empty()
                        ? "delete table ip cut"
                        : fmt::format(
                              "table ip cut {{ chain in {{ type filter hook input priority 0; ip saddr {0} "
                              "drop; }}; "
                              "chain out {{ type filter hook output priority 0; ip daddr {0} drop; }}; }}",
                              other));
              },
          .pause = 100ms,
          .requests_per_phase = 120};
}

void report_and_check_growth(const Soak& soak) {
  fmt::print("Medians of each quarter of the run, for the nodes that were never killed:\n");
  for (const Soak::Node node : Soak::kSurvivors) {
    const auto memory = [&](std::size_t n) {
      return quarter(soak.samples(node), n, &Soak::Sample::memory_mib);
    };
    const auto descriptors = [&](std::size_t n) {
      return quarter(soak.samples(node), n, &Soak::Sample::descriptors);
    };
    fmt::print("  {:8} {:.1f} {:.1f} {:.1f} {:.1f} MiB, {} {} {} {} descriptors\n", Soak::kNames.at(node),
               memory(1), memory(2), memory(3), memory(4), descriptors(1), descriptors(2), descriptors(3),
               descriptors(4));
    // Caches fill in the first quarter. Clients' and servers' connections come and go.
    INFO(Soak::kNames.at(node));
    CHECK(memory(4) <= memory(2) * 1.1);
    CHECK(descriptors(4) <= descriptors(2) + SoakClients::kPerEdge);
  }
}

void report_and_check_rerouting(const char* what, const std::vector<double>& seconds) {
  fmt::print("Round a {}, {} times: median {:.2f} s, longest {:.2f} s\n", what, seconds.size(),
             median(seconds), std::ranges::max(seconds));
  CHECK(std::ranges::max(seconds) <= 3);
}

}  // namespace

TEST_CASE("the soak's check of a body notices one wrong byte, a missing one, and the other version") {
  const SoakSite site(1);
  const Message right = get(site.server().address(), "/1");
  CHECK(site.is_right(1, right));
  CHECK(!site.is_right(2, right));

  Message answer = right;
  answer.body.pop_back();
  CHECK(!site.is_right(1, answer));
  answer.whole = false;
  CHECK(site.is_right(1, answer));
  answer.body[50] ^= 1;
  CHECK(!site.is_right(1, answer));

  for (int fetch = 0; fetch < 3; ++fetch) answer = get(site.server().address(), "/1");
  CHECK(site.is_right(1, answer));
  answer.body = right.body;
  CHECK(!site.is_right(1, answer));
}

TEST_CASE("a short soak: nodes are killed and frozen under traffic and loads, and every body is right",
          "[short-soak]") {
  Soak soak(1, {.limits = "reroute_timeout = '50s'", .pause = 5ms, .requests_per_phase = 50});
  soak.kill(Soak::core2);
  soak.freeze(Soak::core1);
  soak.kill(Soak::edge2);
  soak.kill(Soak::origin2);
  soak.freeze(Soak::origin2);
  soak.kill(Soak::core2);
  soak.finish();
  check_clients(soak.counts());
  check_viewers(soak.counts_of_films());
  CHECK(soak.counts().served >= 650);
  // Over a hundred connections have come and gone. Those of the moment may be there, twice while they close.
  for (const Soak::Node node : Soak::kSurvivors)
    CHECK(soak.samples(node).back().descriptors <= soak.samples(node).front().descriptors + 20);
}

TEST_CASE("the long soak, on namespaces", "[.soak]") {
  const std::chrono::seconds duration(given_number("SOAK_SECONDS"));
  const std::uint64_t seed = given_number("SOAK_SEED");
  Soak soak(seed, namespaces());
  std::mt19937_64 random(seed);
  std::vector<double> after_cuts;
  std::vector<double> after_freezes;
  unsigned kills = 0;
  const auto began = std::chrono::steady_clock::now();
  const auto elapsed = [&] {
    return std::chrono::duration_cast<std::chrono::seconds>(std::chrono::steady_clock::now() - began);
  };
  for (unsigned round = 0; round < 5 || elapsed() < duration; ++round) {
    // An origin node or a core, whose link to the next node is in use.
    const auto upper = std::array{Soak::origin1, Soak::core1, Soak::origin2, Soak::core2}.at(random() % 4);
    std::string fault;
    if (round % 5 == 4) {
      after_freezes.push_back(soak.freeze(upper));
      fault = fmt::format("froze {} ({:.2f} s)", Soak::kNames.at(upper), after_freezes.back());
    } else if (round % 5 % 2 == 1) {
      after_cuts.push_back(soak.cut(upper, static_cast<Soak::Node>(upper + 1)));
      fault = fmt::format("cut {}-{} ({:.2f} s)", Soak::kNames.at(upper), Soak::kNames.at(upper + 1U),
                          after_cuts.back());
    } else {
      const auto victim = std::array{Soak::origin2, Soak::core2, Soak::edge2}.at(random() % 3);
      soak.kill(victim);
      ++kills;
      fault = fmt::format("killed {}", Soak::kNames.at(victim));
    }
    fmt::print("{:4} s  {:28} {:6} requests", elapsed().count(), fault, soak.counts().requests);
    for (const Soak::Node node : Soak::kSurvivors)
      fmt::print("  {} {:.1f} MiB {} fd", Soak::kNames.at(node), soak.samples(node).back().memory_mib,
                 soak.samples(node).back().descriptors);
    fmt::print("\n");
    REQUIRE(std::fflush(stdout) == 0);
  }
  soak.finish();

  const SoakCounts counts = soak.counts();
  fmt::print("\nSeed {}, {} s: {} kills, {} cuts, {} freezes, {} loads\n", seed, elapsed().count(), kills,
             after_cuts.size(), after_freezes.size(), soak.loads());
  fmt::print(
      "{} requests, {} MiB: {} served whole ({} hits), {} abandoned by the client, {} at a killed edge\n",
      counts.requests, counts.bytes / kMiB, counts.served, counts.hits, counts.abandoned,
      counts.at_killed_edge);
  fmt::print(
      "{} with wrong bytes, {} hung, {} errors; {} bodies broken off by a fault, {} without one; the slowest "
      "took {:.2f} s\n",
      counts.wrong, counts.hung, counts.errors, counts.broken_by_fault, counts.broken_in_calm,
      counts.slowest_seconds);
  const SoakCounts films = soak.counts_of_films();
  fmt::print(
      "{} viewings of films, {} MiB: {} to the end, {} left early, {} at a killed edge, {} begun as hits\n",
      films.requests, films.bytes / kMiB, films.served, films.abandoned, films.at_killed_edge, films.hits);
  check_viewers(films);
  report_and_check_rerouting("silent link", after_cuts);
  report_and_check_rerouting("frozen node", after_freezes);
  report_and_check_growth(soak);
  check_clients(counts);
  CHECK(counts.broken_in_calm == 0);
}

}  // namespace hc::test
