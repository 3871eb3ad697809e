// What `scripts/test tsan` runs. A report of ThreadSanitizer's in a node's log fails the Cluster.
#include <catch2/catch.hpp>

#include "tests/support/processes.hpp"

using namespace hopcache;
using namespace hopcache::test;

TEST_CASE("workers serve the right pages while the node stores, evicts, purges, renews leases and switches") {
  const std::string consistency = GENERATE("http", "replicate");
  const auto body_of = [](const std::string& target) {
    return std::string(target.size() % 2 == 0 ? 100 : 9000, 'x') + target;
  };
  Origin origin([&](Peer& peer, Message& asked, int /*number*/) {
    const std::string line = asked.first_line();
    const std::string target = line.substr(line.find(' ') + 1, line.rfind(' ') - line.find(' ') - 1);
    peer.send(response(kFresh + "ETag: \"1\"\r\nCache-Tag: all\r\nVary: X-Kind\r\n", body_of(target)));
  });
  const std::string lease = consistency == "http" ? "" : ", lease = '300ms'";
  const Cluster cluster(origin.url(), {.links = "origin-edge",
                                       .edge_cache = "60KiB",
                                       .threads = 3,
                                       .sites = "'*' = { server = '" + origin.url() + "', consistency = '" +
                                                consistency + "'" + lease + " }"});
  std::atomic<int> wrong = 0;
  std::atomic<int> hits = 0;
  std::atomic<int> answered = 0;
  {
    std::vector<std::jthread> clients;
    clients.reserve(4);
    for (unsigned seed = 0; seed < 4; ++seed) {
      clients.emplace_back([&, seed](const std::stop_token& stop) {
        Peer peer(cluster.edge());
        for (unsigned turn = seed; !stop.stop_requested(); ++turn, ++answered) {
          const std::string target = "/" + std::to_string(turn % 4 == 0 ? turn / 4 % 40 : turn % 3);
          peer.send(request(target, turn % 5 == 0 ? "X-Kind: other\r\n" : ""));
          const Message answer = peer.read();
          wrong += answer.body == body_of(target) ? 0 : 1;
          hits += answer.was_hit() ? 1 : 0;
        }
      });
    }
    for (const Arguments& command : std::vector<Arguments>{{"purge", "--tag", "all"},
                                                           {"load", "marginal"},
                                                           {"purge", "/1", "--soft"},
                                                           {"status"},
                                                           {"rollback"},
                                                           {"purge", "/", "--prefix"}}) {
      const int before = answered;
      CHECK(cluster.command(command).status == 0);
      CHECK(eventually([&] { return answered > before + 200; }));
    }
  }
  CHECK(wrong == 0);
  CHECK(hits > 0);
  CHECK(cluster.total("evicted") > 0);
}
