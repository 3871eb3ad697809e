#include "tests/support/soak_viewers.hpp"

#include <fmt/core.h>

#include <random>

namespace hc::test {

void SoakViewers::start(const SoakEdge& edge, std::uint64_t seed, std::chrono::milliseconds pause) {
  threads_.emplace_back([this, &edge, pause,
                         seed = seed * 1000 + threads_.size()](const std::stop_token& stop) {
    std::mt19937_64 random(seed);
    // The first viewing is of a whole film.
    for (std::uint64_t roll = 0; !stop.stop_requested(); roll = random() % 10) {
      // Most are near the start, so that slices are found again.
      const ByteCount first = roll < 2 ? 0 : random() % (roll < 7 ? 4 * kMiB : kFilmSize);
      const ByteCount end = roll == 0 ? kFilmSize : std::min(kFilmSize, first + 1 + random() % (12 * kMiB));
      watch(edge,
            {fmt::format("/{}?{}", kFilmSize, random() % 2), first, end, first + random() % (end - first)},
            pause);
    }
  });
}

void SoakViewers::watch(const SoakEdge& edge, const Viewing& viewing, std::chrono::milliseconds pause) {
  const unsigned edge_mark = edge.killed.mark();
  const unsigned fault_mark = faults_.mark();
  Message answer;
  ByteCount position = viewing.first;
  bool is_wrong = false;
  bool has_hung = false;
  std::optional<Peer> peer;
  try {
    peer.emplace(edge.address);
    peer->send(fmt::format("GET {} HTTP/1.1\r\nHost: {}\r\nRange: bytes={}-\r\n\r\n", viewing.film, kHost,
                           position));
    answer = peer->read_head();
    while (answer.status() == 206 && position < viewing.end && !is_wrong) {
      const std::string bytes = peer->read_bytes(std::min(kMiB, viewing.end - position));
      if (bytes.empty()) break;
      is_wrong = !FilmServers::is_part_of(viewing.film, position, bytes);
      const bool pauses = position <= viewing.pauses_at && viewing.pauses_at < position + bytes.size();
      position += bytes.size();
      std::this_thread::sleep_for(pauses ? 30 * pause : pause);
    }
  } catch (const std::runtime_error&) {
    has_hung = peer.has_value();
  }
  std::this_thread::sleep_for(pause);

  const std::lock_guard lock(mutex_);
  const auto went_wrong = [&](std::uint64_t& count, const char* what) {
    if (++count <= 5) {
      counts_.examples += fmt::format("{}: {} from {} at {}, at byte {}\n{}\n", what, viewing.film,
                                      viewing.first, edge.address.text(), position, answer.head);
    }
  };
  ++counts_.requests;
  counts_.bytes += position - viewing.first;
  counts_.hits += answer.was_hit() ? 1 : 0;
  if (is_wrong || has_hung) {
    is_wrong ? went_wrong(counts_.wrong, "wrong bytes") : went_wrong(counts_.hung, "hung");
  } else if (position == viewing.end) {
    ++(position == kFilmSize ? counts_.served : counts_.abandoned);
  } else if (edge.killed.happened_since(edge_mark)) {
    ++counts_.at_killed_edge;
  } else if (answer.status() != 206) {
    went_wrong(counts_.errors, "error");
  } else if (faults_.happened_since(fault_mark)) {
    went_wrong(counts_.broken_by_fault, "broken by a fault");
  } else {
    went_wrong(counts_.broken_in_calm, "broken with no fault");
  }
}

SoakCounts SoakViewers::counts() const {
  const std::lock_guard lock(mutex_);
  return counts_;
}

}  // namespace hc::test
