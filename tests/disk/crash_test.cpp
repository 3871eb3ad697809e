// Seeded histories of requests, changes, purges and crashes, on simulated disks. HOPCACHE_HISTORIES=N runs
// more.
#include <fmt/core.h>

#include <catch2/catch.hpp>

#include "ee/eviction_choice.hpp"
#include "http/range.hpp"
#include "overlay/mesh/node.hpp"
#include "tests/support/build.hpp"
#include "tests/support/dice.hpp"
#include "tests/support/overlay.hpp"

using namespace hc;
using namespace hc::test;

namespace {

const Names kNodes{"origin", "core", "edge"};
constexpr unsigned kPages = 60;
const unsigned kHistories = is_sanitized() ? 25 : 100;

class CrashHistory {
 public:
  explicit CrashHistory(unsigned seed)
      : random_(seed),
        disks_{SimulatedDisk(seed), SimulatedDisk(seed + 1), SimulatedDisk(seed + 2)},
        overlay_(plan(seed)) {
    overlay_.server = [this](const http::Request& request) { return serve(request); };
  }

  void run() {
    for (int step = 0; step < 400; ++step) {
      const unsigned draw = pick(100);
      if (draw < 75) ask(pick(1 + pick(kPages)));
      if (draw >= 75 && draw < 85) purge();
      if (draw >= 85 && draw < 90)
        disks_.at(pick(3)).crash_after(
            pick(30), pick(2) == 0 ? SimulatedDisk::Crash::power : SimulatedDisk::Crash::process);
      if (draw == 90) disks_.at(pick(3)).is_full = pick(3) == 0;
      overlay_.advance(Duration(pick(10) == 0 ? pick(2'000'000) : pick(5000)));
      for (unsigned node = 0; node < 3; ++node) tend(node);
      judge();
    }
    for (const std::string& name : kNodes) {
      if (overlay_.is_running(name)) overlay_.stop(name);
    }
    for (const SimulatedDisk& disk : disks_) {
      for (const auto& [kind, count] : disk.crashes) crashes[kind] += count;
    }
  }

  std::map<std::string, int> crashes;
  int hits_after_a_restart = 0;
  int purges_acknowledged = 0;

 private:
  struct Purging {
    std::map<unsigned, unsigned> versions;
    std::set<std::string> awaited;
    bool is_kept = false;
  };

  unsigned pick(unsigned count) { return static_cast<unsigned>(random_() % count); }

  Plan plan(unsigned seed) {
    const std::string eviction(ee::kEvictions.at(seed % ee::kEvictions.size()));
    return {.heuristic = lua("return { name = 'all', eviction = '" + eviction +
                             "', on_data = function(node, data) node:store(data) end }"),
            .caches = {{"core", 60'000}, {"edge", seed % 2 * 30'000}},
            .limits = {.link_timeout = 6h, .purge_log = seed % 3 == 0 ? kKiB : kMiB},
            .disks = {{"origin", {disks_.data(), seed % 2 * 300'000}},
                      {"core", {&disks_[1], 500'000}},
                      {"edge", {&disks_[2], 250'000}}}};
  }

  static std::string body_of(unsigned page, unsigned version) {
    return pattern(page % 17 == 16 ? 70'000 : page % 13 * 1500, page * 1000 + version);
  }

  /// Some pages are renewed all the time, and some have variants.
  Served serve(const http::Request& request) {
    const auto page = static_cast<unsigned>(std::stoul(std::string(request.target().substr(3))));
    const std::string tag = fmt::format("\"{}\"", versions_.at(page));
    http::Fields fields{
        {"Cache-Control", page % 5 == 0 ? "max-age=1, must-revalidate" : "max-age=86400, must-revalidate"},
        {"ETag", tag},
        {"Surrogate-Key", fmt::format("t{}", page % 7)},
        {"Born", std::to_string(overlay_.now().time_since_epoch().count())}};
    if (page % 4 == 1) fields.add("Vary", "V");
    return request.fields.find("If-None-Match") == tag ? Served{fields, "", 304}
                                                       : Served{fields, body_of(page, versions_.at(page))};
  }

  static std::string path_of(unsigned page) { return fmt::format("/{}/{}", page % 10, page); }

  void ask(unsigned page) {
    if (!overlay_.is_running("edge")) return;
    asked_.push_back({&overlay_.ask("edge", path_of(page), {{"V", std::to_string(pick(2))}}), page,
                      least_.at(page), started_});
  }

  /// As the command does: it is acknowledged once every node that still runs has kept it.
  void purge() {
    const unsigned chosen = pick(1 + pick(kPages));
    const unsigned kind = pick(6);
    ee::Purge order{.strength = pick(4) == 0 ? ee::Purge::Strength::soft : ee::Purge::Strength::hard,
                    .site = "*",
                    .subject = "site.test" + path_of(chosen),
                    .id = random_() | 1U};
    if (kind == 0)
      std::tie(order.scope, order.subject) = std::pair(ee::Purge::Scope::tag, fmt::format("t{}", chosen % 7));
    if (kind == 1)
      std::tie(order.scope, order.subject) =
          std::pair(ee::Purge::Scope::prefix, fmt::format("/{}/", chosen % 10));
    auto purging = std::make_shared<Purging>();
    for (unsigned page = 0; page < kPages; ++page) {
      if (kind == 0 ? page % 7 == chosen % 7 : kind == 1 ? page % 10 == chosen % 10 : page == chosen)
        purging->versions[page] = ++versions_.at(page);
    }
    for (const std::string& name : kNodes) {
      if (!overlay_.is_running(name)) continue;
      purging->awaited.insert(name);
      overlay_.purge(name, order);
      // A node whose disk is full has no journal, and vouches only for itself.
      overlay_.node(name).keep_purges(
          [purging, name, &disk = *overlay_.plan().disks[name].first](bool is_safe) {
            REQUIRE(is_safe);
            purging->awaited.erase(name);
            purging->is_kept |= disk.list().contains("purges") && !disk.is_full;
          });
    }
    purges_.push_back(purging);
  }

  void tend(unsigned node) {
    const std::string& name = kNodes.at(node);
    if (!overlay_.is_running(name)) {
      if (pick(8) != 0) return;
      overlay_.start(name);
      if (pick(4) == 0) disks_.at(node).crash_after(pick(20), SimulatedDisk::Crash::power);
      if (name == "edge") started_ = overlay_.now();
    } else if (disks_.at(node).has_crashed() || pick(300) == 0) {
      overlay_.stop(name);
      for (const auto& purging : purges_) purging->awaited.erase(name);
    }
  }

  void judge() {
    std::erase_if(purges_, [&](const auto& purging) {
      if (!purging->awaited.empty()) return false;
      purges_acknowledged += purging->is_kept ? 1 : 0;
      for (const auto& [page, version] : purging->versions)
        least_.at(page) = std::max(least_.at(page), purging->is_kept ? version : 0);
      return true;
    });
    std::erase_if(asked_, [&](const Question& question) {
      const Asked& asked = *question.asked;
      if (!asked.is_over() || asked.status() != 200 || !asked.head) return asked.is_over();
      const auto version = static_cast<unsigned>(std::stoul(asked.field("ETag").substr(1)));
      const std::string right = body_of(question.page, version);
      INFO("page " << question.page << " from " << asked.answered_by());
      REQUIRE(version >= question.least);
      REQUIRE((asked.whole ? asked.body == right : right.starts_with(asked.body)));
      const bool is_older = Time(Duration(std::stoll(asked.field("Born")))) < question.edge_started;
      hits_after_a_restart +=
          is_older && asked.answered_by() == "edge" && asked.head->outcome == ee::Outcome::hit ? 1 : 0;
      return true;
    });
  }

  struct Question {
    const Asked* asked;
    unsigned page;
    unsigned least;
    Time edge_started;
  };

  std::mt19937_64 random_;
  std::array<SimulatedDisk, 3> disks_;
  Overlay overlay_;
  std::array<unsigned, kPages> versions_{};
  /// What the acknowledged purges have left.
  std::array<unsigned, kPages> least_{};
  std::vector<Question> asked_;
  std::vector<std::shared_ptr<Purging>> purges_;
  Time started_;
};

}  // namespace

TEST_CASE("no crash gives a wrong byte, or brings back a page whose purge was acknowledged") {
  const unsigned histories = seeds_to_run(kHistories);
  std::map<std::string, int> crashes;
  int hits = 0;
  int purges = 0;
  for (unsigned seed = 1; seed <= histories; ++seed) {
    INFO("seed " << seed);
    CrashHistory history(seed);
    history.run();
    for (const auto& [kind, count] : history.crashes) crashes[kind] += count;
    hits += history.hits_after_a_restart;
    purges += history.purges_acknowledged;
  }
  CHECK(crashes.size() == 7);
  CHECK(hits > static_cast<int>(histories));
  CHECK(purges > 10 * static_cast<int>(histories));
}
