// What an edge tells recorders of each request that it has answered.
#pragma once

#include <atomic>
#include <deque>
#include <functional>
#include <map>
#include <mutex>
#include <string>
#include <vector>

#include "base/bytes.hpp"
#include "base/time.hpp"

namespace hc::pages {

struct Tapped {
  /// When it was answered, on the edge's clock.
  Time time;
  std::string_view key;
  /// A hash that tells the key's variants apart, or 0.
  std::uint64_t variant = 0;
  /// Of the whole page; 0 if the answer did not show it.
  ByteCount size = 0;
  /// Of its key and its head.
  ByteCount head_size = 0;
  Duration lifetime{};
  bool is_cacheable = false;
  bool is_hit = false;
  /// Rules have put a cookie or the client's address in the key.
  bool is_personal = false;
};

/// One worker's requests, until each recorder fetches them.
class Tap {
 public:
  /// For the worker's thread.
  bool is_on() const { return is_on_.load(std::memory_order_relaxed); }
  void add(const Tapped& request, std::uint64_t key_hash);

 private:
  friend class Taps;
  struct Queue {
    std::uint64_t recorder;
    std::uint64_t last_hash;
    std::size_t room;
    std::string packed{};
    std::uint64_t lost = 0;
  };

  std::atomic<bool> is_on_ = false;
  std::mutex mutex_;
  std::vector<Queue> queues_;
};

/// What a recorder asks an edge for, again and again.
struct TapOrder {
  std::uint64_t recorder = 0;
  /// Keys with a greater hash are not in its sample.
  std::uint64_t last_hash = 0;
  bool is_last = false;

  std::string encode() const;
  /// Throws Error.
  static TapOrder decode(std::string_view bytes);
};

/// What one fetch of a recorder brings.
struct TapReply {
  /// The edge did not know this recorder, and starts now.
  bool is_start = false;
  Time now;
  /// Requests for which there was no room, since the last fetch.
  std::uint64_t lost = 0;
  std::string packed;

  std::string encode() const;
  /// Both throw Error.
  static TapReply decode(std::string_view bytes);
  void for_each(const std::function<void(const Tapped&)>& visit) const;
};

/// All of a node's taps. It is for the node's thread.
class Taps {
 public:
  static constexpr std::size_t kMostRecorders = 4;
  static constexpr ByteCount kRoomForEach = 16 * kMiB;
  static constexpr Duration kLongestSilence = std::chrono::minutes(10);

  Tap& add() { return taps_.emplace_back(); }
  /// Throws Error if too many others are recording.
  TapReply fetch(const TapOrder& order, Time now);
  /// Returns whether any is left.
  bool forget_silent(Time since);

 private:
  void enrol(const TapOrder& order, Time now);
  void forget(std::uint64_t recorder);

  std::deque<Tap> taps_;
  /// When each recorder last fetched.
  std::map<std::uint64_t, Time> recorders_;
};

}  // namespace hc::pages
