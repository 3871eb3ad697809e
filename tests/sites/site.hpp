// What the tests of this folder share.
#pragma once

#include <catch2/catch.hpp>

#include "base/file.hpp"
#include "tests/support/processes.hpp"

namespace hc::test {

/// It answers with the head of the request.
inline Origin::Script echo(const std::string& lines = kFresh) {
  return [lines](Peer& peer, Message& asked, int) {
    peer.read_body(asked);
    peer.send(response(lines, asked.head));
  };
}

/// Replaces the first such text in the cluster's testbed file.
inline void edit(const Cluster& cluster, const std::string& before, const std::string& after) {
  std::string text = read_file(cluster.file(), kMiB);
  const auto place = text.find(before);
  REQUIRE(place != std::string::npos);
  replace_file(cluster.file(), text.replace(place, before.size(), after));
}

/// Clients that keep their connections, and ask for old and new pages until they are stopped.
class SteadyTraffic {
 public:
  explicit SteadyTraffic(const Address& edge) {
    for (int number = 0; number < 4; ++number)
      clients_.emplace_back([=, this](const std::stop_token& stop) { run(edge, number, stop); });
  }

  /// Waits for some more requests to be answered.
  void go_on() {
    const int before = answered_;
    eventually([&] { return answered_ > before + 40 || !failure().empty(); });
  }
  /// The first, or nothing.
  std::string failure() {
    const std::lock_guard lock(mutex_);
    return failure_;
  }

 private:
  void run(const Address& edge, int number, const std::stop_token& stop) {
    Client peer(edge);
    for (int i = 0; !stop.stop_requested(); ++i, ++answered_) {
      peer.send(request(i % 2 == 0 ? "/old" : "/new/" + std::to_string(number) + "/" + std::to_string(i)));
      const Message answer = peer.read();
      if (answer.whole && answer.status() == 200) continue;
      const std::lock_guard lock(mutex_);
      if (failure_.empty()) failure_ = "failed: " + answer.head + answer.body;
      return;
    }
  }

  std::atomic<int> answered_ = 0;
  std::mutex mutex_;
  std::string failure_;
  std::vector<std::jthread> clients_;
};

}  // namespace hc::test
