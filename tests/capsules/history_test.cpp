// Reads and writes at random, under delays, lost links and restarts. The server's own record is the judge.
#include <catch2/catch.hpp>
#include <random>
#include <set>

#include "tests/support/dice.hpp"
#include "tests/support/versions.hpp"

using namespace hc;
using namespace hc::test;
using ee::Consistency;

namespace {

constexpr Duration kLease = 2s;
const Names kNodes{"origin", "a", "b", "c", "d", "edge1", "edge2", "edge3"};
const Names kLinks{"origin-a", "origin-b", "a-b", "a-c", "b-d", "c-d", "c-edge1", "c-edge2", "d-edge3"};

struct Tally {
  int judged = 0;
  int hits = 0;
  int stale = 0;
};

class History {
 public:
  History(unsigned seed, Consistency consistency, const char* heuristic, bool invalidates)
      : random_(seed),
        is_strong_(consistency != Consistency::http),
        invalidates_(invalidates),
        net_({.links = all_links(),
              .heuristic = shipped(heuristic),
              .caches = {{"edge1", kMiB}, {"edge3", kMiB}},
              .policy = {consistency, kLease},
              .link_delay = 1ms * (1 + seed * 7 % 40),
              // A silent link is not noticed for longer than the lease.
              .limits = {.link_timeout = 5s}}),
        versions_(net_) {
    versions_.delay = [this] { return 1ms * (pick(8) == 0 ? pick(3000) : pick(20)); };
    net_.tap = [this](auto&, auto&, ee::Capsule& capsule) {
      return invalidates_ ||
             !(std::holds_alternative<ee::Notice>(capsule) || std::holds_alternative<ee::Purges>(capsule));
    };
  }

  Tally run() {
    for (int step = 0; step < 700; ++step) {
      const unsigned choice = pick(100);
      choice < 86 ? read() : choice < 93 ? write() : disturb();
      net_.advance(1ms * pick(150));
      settle_writes();
    }
    for (const std::string& link : kLinks) with_link(link, &Overlay::mend);
    net_.advance(30s);
    REQUIRE(net_.leftovers() <= 2 * 4);  // polls for the four pages may be under way
    Tally tally;
    for (const auto& [asked, least] : reads_) {
      if (!asked->whole || least == 0) continue;
      ++tally.judged;
      tally.hits += asked->head->outcome == ee::Outcome::hit ? 1 : 0;
      tally.stale += std::stoi(asked->body) < least ? 1 : 0;
    }
    return tally;
  }

 private:
  struct Write {
    const Asked* asked;
    std::string page;
    int version;
  };

  static std::string all_links() {
    std::string links;
    for (const std::string& link : kLinks) links += link + " ";
    return links;
  }
  unsigned pick(std::size_t count) { return static_cast<unsigned>(random_() % count); }
  std::string any_page() { return {'/', static_cast<char>('p' + pick(4))}; }
  void with_link(const std::string& link, void (Overlay::*action)(const std::string&, const std::string&)) {
    (net_.*action)(link.substr(0, link.find('-')), link.substr(link.find('-') + 1));
  }

  void read() {
    const std::string& edge = kNodes[5 + pick(3)];
    const std::string page = any_page();
    reads_.emplace_back(&net_.ask(edge, page), least_[edge][page]);
  }

  void write() {
    const std::string page = any_page();
    if (is_strong_)
      return writes_.push_back({&net_.ask("origin", page, {}, "POST"), page, versions_.of[page] + 1});
    // As the command does: it tells every node that it can reach, and here it cannot reach some.
    const int version = ++versions_.of[page];
    const std::array<ee::Purge, 3> kinds{
        {{.subject = page},
         {.scope = ee::Purge::Scope::prefix, .subject = page},
         {.scope = ee::Purge::Scope::tag, .subject = "tag-" + page.substr(1)}}};
    ee::Purge purge = kinds.at(pick(3));
    purge.id = ++purges_;
    if (purge.scope != ee::Purge::Scope::tag) purge.subject.insert(0, "site.test");
    for (const std::string& node : kNodes) {
      if (pick(3) == 0) continue;
      net_.purge(node, purge);
      least_[node][page] = version;
    }
  }

  /// A strong site's write binds every node, cut off or not, once a lease has passed since it was answered.
  void settle_writes() {
    for (const auto& [asked, page, version] : writes_) {
      if (!asked->whole || net_.now() < asked->ended + kLease) continue;
      for (const std::string& node : kNodes) least_[node][page] = std::max(least_[node][page], version);
    }
  }

  void disturb() {
    const std::string& link = kLinks[pick(kLinks.size())];
    if (pick(5) == 0) {
      const std::string& node = kNodes[pick(kNodes.size())];
      net_.stop(node);
      net_.start(node);
      if (!is_strong_) least_[node].clear();  // its new life has not been reached by any purge
      std::erase_if(broken_, [&](const std::string& other) {
        return ("-" + other + "-").find("-" + node + "-") != std::string::npos;
      });
    } else if (broken_.size() >= 2 || broken_.contains(link)) {
      with_link(broken_.extract(broken_.begin()).value(), &Overlay::mend);
    } else {
      broken_.insert(link);
      with_link(link, pick(2) == 0 ? &Overlay::cut : &Overlay::silence);
    }
  }

  std::mt19937 random_;
  bool is_strong_;
  bool invalidates_;
  Overlay net_;
  Versions versions_;
  /// By node and page: the oldest version that a new request may get.
  std::map<std::string, std::map<std::string, int>> least_;
  std::vector<std::pair<const Asked*, int>> reads_;
  std::vector<Write> writes_;
  std::set<std::string> broken_;
  std::uint64_t purges_ = 0;
};

Tally over_seeds(Consistency consistency, bool invalidates) {
  const std::array heuristics{"leave-copy-everywhere", "mirror-tables", "hash-routing", "broadcast",
                              "threshold-push"};
  Tally sum;
  for (unsigned seed = 1; seed <= seeds_to_run(heuristics.size()); ++seed) {
    CAPTURE(seed);
    const Tally tally =
        History(seed, consistency, heuristics.at(seed % heuristics.size()), invalidates).run();
    if (invalidates) CHECK(tally.stale == 0);
    sum = {sum.judged + tally.judged, sum.hits + tally.hits, sum.stale + tally.stale};
  }
  return sum;
}

}  // namespace

TEST_CASE("no history has a stale read after a hard purge, or past a lease") {
  const auto consistency = GENERATE(Consistency::http, Consistency::validate, Consistency::invalidate,
                                    Consistency::replicate, Consistency::adaptive);
  CAPTURE(consistency);
  const Tally tally = over_seeds(consistency, true);
  CHECK(tally.judged > 1000);
  if (consistency != Consistency::validate) CHECK(tally.hits > 100);
}

TEST_CASE("the same histories have stale reads once links lose purges and notices") {
  CHECK(over_seeds(GENERATE(Consistency::http, Consistency::invalidate), false).stale > 20);
}
