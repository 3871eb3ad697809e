#include <algorithm>
#include <catch2/catch.hpp>

#include "overlay/mesh/topology.hpp"
#include "tests/support/overlay.hpp"
#include "tests/support/property.hpp"

using namespace hc;
using namespace hc::test;

namespace {

constexpr int kNoWay = 1'000'000;
/// Between each two nodes: the length of the link, or kNoWay.
using Links = std::vector<std::vector<int>>;

std::string name_of(int node) { return {static_cast<char>('a' + node)}; }

/// Floyd and Warshall's algorithm, on the length and then the number of links.
class AllPairs {
 public:
  using Distance = std::pair<int, int>;

  explicit AllPairs(const Links& links) : links_(links), size_(static_cast<int>(links.size())) {
    for (int a = 0; a < size_; ++a) {
      for (int b = 0; b < size_; ++b) best_[{a, b}] = a == b ? Distance{0, 0} : Distance{links[a][b], 1};
    }
    for (int via = 0; via < size_; ++via) {
      for (auto& [ends, best] : best_)
        best = std::min(best, sum(between(ends.first, via), between(via, ends.second)));
    }
  }

  Distance between(int a, int b) const { return best_.at({a, b}); }

  /// The first by name of the neighbours on a best path; empty if there is no path.
  std::string next_hop(int from, int to) const {
    for (int next = 0; next < size_ && between(from, to).first < kNoWay; ++next) {
      if (sum({links_[from][next], 1}, between(next, to)) == between(from, to)) return name_of(next);
    }
    return "";
  }

 private:
  static Distance sum(Distance a, Distance b) { return {a.first + b.first, a.second + b.second}; }

  Links links_;
  int size_;
  std::map<std::pair<int, int>, Distance> best_;
};

/// Some links are listed by one end alone, and the two ends may give different figures.
std::vector<mesh::Advert> draw_adverts(Links& links, mesh::Topology::Metric metric) {
  using Metric = mesh::Topology::Metric;
  std::vector<mesh::Advert> adverts(links.size());
  for (int a = 0; a < std::ssize(links); ++a) {
    adverts[a].node = name_of(a);
    for (int b = 0; b < a; ++b) {
      const int ends = std::max(draw(-1, 3), 0);
      int length = 0;
      for (int end = 0; end < std::min(ends, 2); ++end) {
        const int cost = draw(0, 3);
        const int delay = draw(0, 3);
        adverts[end == 0 ? a : b].links.push_back({name_of(end == 0 ? b : a), 1.0 * cost, Duration(delay)});
        length = std::max(length, metric == Metric::cost ? cost : metric == Metric::delay ? delay : 1);
      }
      if (ends >= 2) links[a][b] = links[b][a] = length;
    }
  }
  return adverts;
}

void expect_shortest_routes(Overlay& net, const Links& links) {
  const AllPairs expected(links);
  const auto size = static_cast<int>(links.size());
  for (int from = 0; from < size; ++from) {
    auto routes = net.status(name_of(from)).routes;
    for (int to = 0; to < size; ++to)
      expect(from == to || routes[name_of(to)] == expected.next_hop(from, to));
  }
}

}  // namespace

TEST_CASE("on any map, routes are the shortest and have no loop, in whatever order each node learnt it") {
  for_all(150, [] {
    const int size = draw(2, 9);
    const auto metric = static_cast<mesh::Topology::Metric>(draw(0, 2));
    Links links(size, std::vector(size, kNoWay));
    std::vector<mesh::Advert> adverts = draw_adverts(links, metric);
    std::map<std::string, mesh::Topology> maps;
    for (int node = 0; node < size; ++node) {
      std::rotate(adverts.begin(), adverts.begin() + draw(0, size - 1), adverts.end());
      mesh::Topology& map = maps.emplace(name_of(node), metric).first->second;
      for (const mesh::Advert& advert : adverts) map.set(advert);
    }

    const AllPairs expected(links);
    for (int pair = 0; pair < size * size; ++pair) {
      const int to = pair % size;
      int at = pair / size;
      if (expected.between(at, to).first >= kNoWay) {
        expect(!maps.at(name_of(at)).route(name_of(at), name_of(to)));
        continue;
      }
      for (int left = expected.between(at, to).second; left > 0; --left) {
        const auto route = maps.at(name_of(at)).route(name_of(at), name_of(to));
        expect(route && route->next_hop == expected.next_hop(at, to) && std::cmp_equal(route->hops, left));
        expect(metric != mesh::Topology::Metric::cost || route->cost == expected.between(at, to).first);
        at = route->next_hop[0] - 'a';
      }
      expect(at == to);
    }
  });
}

TEST_CASE("after any cuts, repairs and restarts, all nodes come to agree on the shortest routes") {
  for_all(25, [] {
    const int size = draw(3, 6);
    Links costs(size, std::vector(size, kNoWay));
    std::vector<std::pair<int, int>> wires;
    std::string plan;
    for (int a = 1; a < size; ++a) {
      for (const int b : {draw(0, a - 1), draw(0, a - 1)}) {
        if (costs[a][b] != kNoWay) continue;
        costs[a][b] = costs[b][a] = draw(0, 3);
        wires.emplace_back(a, b);
        plan += name_of(a) + "-" + name_of(b) + ":" + std::to_string(costs[a][b]) + " ";
      }
    }
    Overlay net({.links = plan, .heuristic = shipped("none")});
    Links links = costs;
    for (int events = draw(1, 10); events > 0; --events) {
      const auto [a, b] = wires.at(draw(0, static_cast<int>(wires.size()) - 1));
      const int event = draw(0, 3);
      if (event == 3) {
        net.stop(name_of(a));
        net.start(name_of(a));
        for (int other = 0; other < size; ++other) links[a][other] = links[other][a] = costs[a][other];
      } else {
        event == 2 ? net.mend(name_of(a), name_of(b)) : net.cut(name_of(a), name_of(b));
        links[a][b] = links[b][a] = event == 2 ? costs[a][b] : kNoWay;
      }
      net.advance(draw(0, 3) * 1ms);  // the next may come while word of this one is on its way
    }
    net.advance(1s);

    expect_shortest_routes(net, links);
  });
}
