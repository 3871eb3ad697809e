// The site and the clients of a soak. Every body is checked.
#pragma once

#include <array>
#include <atomic>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "base/hash.hpp"
#include "tests/support/sockets.hpp"

namespace hc::test {

/// Pages of 100 bytes to 1 MiB. Each has two versions, and changes from one to the other every few fetches.
/// Most may be kept for a few seconds, some not at all, and some are chunked.
class SoakSite {
 public:
  static constexpr std::size_t kPages = 200;

  explicit SoakSite(std::uint64_t seed);
  const Origin& server() const { return server_; }

  /// Whether what came is the version of `page` that its ETag names: all of it, by its SHA-256, or the part
  /// that it claims to be.
  bool is_right(std::size_t page, const Message& answer) const;

 private:
  struct Version {
    std::string tag;
    std::string_view body;
    Digest hash;
  };
  void serve(Peer& peer, const Message& request);

  std::string noise_;
  std::vector<std::array<Version, 2>> pages_;
  std::array<std::atomic<unsigned>, kPages> fetches_{};
  Origin server_;
};

/// Odd while something is wrong on purpose.
class Disturbance {
 public:
  void begin() { ++count_; }
  void end() { ++count_; }
  unsigned mark() const { return count_; }
  bool happened_since(unsigned mark) const { return mark % 2 == 1 || count_ != mark; }

 private:
  std::atomic<unsigned> count_ = 0;
};

struct SoakCounts {
  std::uint64_t requests = 0;
  /// Whole and right.
  std::uint64_t served = 0;
  std::uint64_t hits = 0;
  std::uint64_t bytes = 0;
  std::uint64_t wrong = 0;
  /// Nothing came for a minute.
  std::uint64_t hung = 0;
  /// An error status, or no response, from an edge that was alive.
  std::uint64_t errors = 0;
  /// Bodies that had begun, and visibly broke off.
  std::uint64_t broken_by_fault = 0;
  std::uint64_t broken_in_calm = 0;
  std::uint64_t at_killed_edge = 0;
  /// The client left after the head, on purpose.
  std::uint64_t abandoned = 0;
  double slowest_seconds = 0;
  /// The first few that went wrong.
  std::string examples;
};

struct SoakEdge {
  Address address;
  /// Its own deaths.
  Disturbance killed;
};

class SoakClients {
 public:
  static constexpr unsigned kPerEdge = 3;

  SoakClients(const SoakSite& site, const Disturbance& faults) : site_(site), faults_(faults) {}
  /// Each client waits for `pause` after each request.
  void start(const SoakEdge& edge, std::uint64_t seed, std::chrono::milliseconds pause);
  void stop() { threads_.clear(); }
  /// One request that only a server can answer.
  void probe(const SoakEdge& edge);
  SoakCounts counts() const;

 private:
  enum class Manner : std::uint8_t { whole, range, abandon };
  /// Returns whether the connection can be used again. It is made if there is none.
  bool ask(const SoakEdge& edge, std::optional<Peer>& peer, unsigned edge_mark, std::size_t page,
           Manner manner);

  const SoakSite& site_;
  const Disturbance& faults_;
  mutable std::mutex mutex_;
  SoakCounts counts_;
  std::vector<std::jthread> threads_;
};

}  // namespace hc::test
