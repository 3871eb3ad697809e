#pragma once

#include <algorithm>
#include <array>
#include <deque>
#include <optional>

#include "ee/faces.hpp"
#include "overlay/mesh/conditions.hpp"

namespace hc::mesh {

/// The credit with which a transfer should fill the way out over an emulated link, before that has been
/// measured.
ByteCount guessed_window(const Duplex& link);

/// How many body bytes one end of a link may have in flight. The sender puts marks among the bytes, and the
/// receiver echoes them. That shows the link's bandwidth and its round trip, whatever lies between the two
/// nodes. The window is twice their product, and 40 ms more for a receiver that is busy. So the link stays
/// full, and a new response finds only a short queue ahead of it.
class LinkWindow {
 public:
  static constexpr ByteCount kLeast = 32 * kKiB;
  static constexpr ByteCount kMost = 64 * kMiB;

  /// `link` is what is emulated.
  explicit LinkWindow(const Duplex& link) : guess_(guessed_window(link)) { resize(); }

  /// The link has been given other conditions, so what has been learnt of it no longer holds.
  void forget(const Duplex& link);

  void note_sent(ByteCount bytes) { sent_ += bytes; }
  /// A transfer has had to wait for the link, so what the link carries now is all that it can.
  void note_held_up() { is_held_up_ = true; }
  /// Whether a mark should follow the bytes that have been sent.
  bool wants_mark() const;
  /// The number of a new mark, which goes behind all the bytes so far; 0 if too many have had no echo.
  std::uint64_t add_mark(Time now);
  void on_echo(std::uint64_t number, Time now);

  bool is_full() const { return is_probing_ || sent_ - delivered_ >= size_; }
  ByteCount size() const { return size_; }
  /// What a transfer may send at a time. A narrow link has short turns, so that a new transfer soon has its
  /// own.
  ByteCount turn() const { return std::min(size_ / 4, ee::kLargestPiece); }
  /// The part of the window that the link's own delay takes.
  ByteCount transit() const { return transit_; }
  /// In bytes a second; 0 until the first echo of body bytes.
  double bandwidth() const;
  std::optional<Duration> round_trip() const { return round_trip_; }

 private:
  struct Mark {
    std::uint64_t number;
    Time time;
    ByteCount sent;
    ByteCount in_flight;
  };

  void end_round(Time now);
  void resize();

  ByteCount sent_ = 0;
  ByteCount marked_ = 0;
  ByteCount delivered_ = 0;
  std::deque<Mark> marks_;
  std::uint64_t latest_mark_ = 0;

  /// A round lasts until the echo of a mark that was sent in it. Each has the best rate that it has seen.
  std::uint64_t round_ends_with_ = 1;
  double this_round_ = 0;
  std::array<double, 4> last_rounds_{};
  std::size_t rounds_ = 0;
  bool is_held_up_ = false;
  std::size_t rounds_held_up_ = 0;

  /// The least that has been seen.
  std::optional<Duration> round_trip_;
  /// Since when the window has been at its least and too small.
  std::optional<Time> cramped_since_;
  /// The link is being emptied, to measure the round trip anew.
  bool is_probing_ = false;

  /// Stands in for `transit_` until the link has been full for a few rounds.
  ByteCount guess_;
  ByteCount transit_ = 0;
  ByteCount size_ = 0;
};

}  // namespace hc::mesh
