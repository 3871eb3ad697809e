// Six real nodes under traffic, through one fault after another. docs/deploying.md gives the method.
#pragma once

#include <functional>
#include <map>
#include <random>

#include "tests/support/processes.hpp"
#include "tests/support/soak_viewers.hpp"

namespace hc::test {

/// Where a soak runs. Nodes are numbered from 0, and by default they are on loopback.
struct SoakGround {
  std::function<Address(std::size_t node)> new_address = [](std::size_t) { return free_address(); };
  /// A command, as it must be given to run on a node's host.
  std::function<Arguments(std::size_t node, Arguments command)> on_host = [](std::size_t, Arguments command) {
    return command;
  };
  /// The URL at which nodes find a server.
  std::function<std::string(const Origin& server)> publish = [](const Origin& server) {
    return server.url();
  };
  /// Makes a host drop every packet from and to an address or, given none, stop doing so.
  std::function<void(std::size_t node, const std::string& other)> silence;

  /// Lines of the testbed's [limits].
  std::string limits;
  std::chrono::milliseconds pause{};
  /// How many requests a fault lasts, and the calm after it.
  std::uint64_t requests_per_phase = 0;
};

class Soak {
 public:
  /// Each edge has a core and an origin node of its own, and dearer links to the other's. The nodes that
  /// come first are never killed, so that a leak in any role has the whole run in which to show.
  enum Node : std::uint8_t { origin1, core1, edge1, origin2, core2, edge2 };
  static constexpr std::array kNames{"origin1", "core1", "edge1", "origin2", "core2", "edge2"};
  static constexpr std::array kSurvivors{origin1, core1, edge1};

  struct Sample {
    double memory_mib;
    double descriptors;
  };

  Soak(std::uint64_t seed, SoakGround ground);

  /// Each lasts a phase, is mended, and is followed by a calm phase; a heuristic is loaded in both. The last
  /// two return the seconds from the fault to the answer to a request that needed that node or link.
  void kill(Node node);
  double freeze(Node node);
  double cut(Node upper, Node lower);

  /// Stops the clients, and checks that no transfer is left and that every node ends cleanly.
  void finish();

  SoakCounts counts() const { return clients_.counts(); }
  SoakCounts counts_of_films() const { return viewers_.counts(); }
  unsigned loads() const { return loads_; }
  /// One for each calm phase.
  const std::vector<Sample>& samples(Node survivor) const { return samples_.at(survivor); }

 private:
  void write_testbed();
  void start(Node node);
  void load();
  void let_requests_pass();
  double time_probe(Node node, std::chrono::steady_clock::time_point since);
  void recover();
  bool is_settled() const;
  std::vector<status::Status> status() const;

  SoakGround ground_;
  std::mt19937_64 random_;
  Scratch scratch_;
  std::string file_;
  SoakSite site_;
  std::array<std::string, kNames.size()> hosts_;
  std::array<std::unique_ptr<Process>, kNames.size()> nodes_;
  std::map<Node, SoakEdge> edges_;
  std::map<Node, std::vector<Sample>> samples_;
  Disturbance faults_;
  unsigned loads_ = 0;
  std::string heuristic_ = "leave-copy-everywhere";
  SoakClients clients_{site_, faults_};
  SoakViewers viewers_{faults_};
};

}  // namespace hc::test
