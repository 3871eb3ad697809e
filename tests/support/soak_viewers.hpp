// The films of a soak, and their viewers. Every byte is checked.
#pragma once

#include "tests/support/films.hpp"
#include "tests/support/soak_traffic.hpp"

namespace hc::test {

/// Each watches two films of 100 MiB from three twin servers. It seeks or starts from the beginning, pauses
/// on the way, and often leaves before the end.
class SoakViewers {
 public:
  static constexpr const char* kHost = "films.test";
  static constexpr ByteCount kFilmSize = 100 * kMiB;

  explicit SoakViewers(const Disturbance& faults) : faults_(faults) {}
  const FilmServers& servers() const { return servers_; }
  /// Starts one viewer, who waits for `pause` after each MiB.
  void start(const SoakEdge& edge, std::uint64_t seed, std::chrono::milliseconds pause);
  void stop() { threads_.clear(); }
  /// `served` counts the viewings that have reached the film's end.
  SoakCounts counts() const;

 private:
  struct Viewing {
    std::string film;
    ByteCount first;
    /// The viewer leaves here.
    ByteCount end;
    ByteCount pauses_at;
  };
  void watch(const SoakEdge& edge, const Viewing& viewing, std::chrono::milliseconds pause);

  const Disturbance& faults_;
  FilmServers servers_{3, "Cache-Control: max-age=5\r\n"};
  mutable std::mutex mutex_;
  SoakCounts counts_;
  std::vector<std::jthread> threads_;
};

}  // namespace hc::test
