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

/// One request that an edge has answered.
struct Tapped {
  /// When the request was answered, on the edge's clock.
  Time time;
  std::string_view key;
  /// A hash that tells the key's variants apart, or 0.
  std::uint64_t variant = 0;
  /// The size of the whole page; 0 if the answer did not show that.
  ByteCount size = 0;
  /// The size of the page's key and head.
  ByteCount head_size = 0;
  Duration lifetime{};
  bool is_cacheable = false;
  bool is_hit = false;
  /// Rules have put a cookie or the client's address in the key.
  bool is_personal = false;
};

/// Queues one worker's requests for each recorder, until that recorder fetches them. The worker adds and the
/// node takes, under the tap's own lock.
class Tap {
 public:
  /// Whether anyone is recording. This and `add` are for the worker's thread.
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
  /// Keys with a greater hash are not in the recorder's sample.
  std::uint64_t last_hash = 0;
  /// The recorder stops after this fetch.
  bool is_last = false;

  std::string encode() const;
  /// Throws Error.
  static TapOrder decode(std::string_view bytes);
};

/// What one fetch of a recorder brings.
struct TapReply {
  /// The edge did not know this recorder, and starts recording now.
  bool is_start = false;
  Time now;
  /// Requests for which there was no room, since the last fetch.
  std::uint64_t lost = 0;
  std::string packed;

  std::string encode() const;
  /// This and `for_each` throw Error.
  static TapReply decode(std::string_view bytes);
  void for_each(const std::function<void(const Tapped&)>& visit) const;
};

/// All of a node's taps, and the recorders that read them. It is for the node's thread.
class Taps {
 public:
  static constexpr std::size_t kMostRecorders = 4;
  static constexpr ByteCount kRoomForEach = 16 * kMiB;
  static constexpr Duration kLongestSilence = std::chrono::minutes(10);

  /// One for each worker. The reference lasts as long as this object.
  Tap& add() { return taps_.emplace_back(); }
  /// Takes what is queued for a recorder, and enrols one that is new. Throws Error if too many others are
  /// recording.
  TapReply fetch(const TapOrder& order, Time now);
  /// Forgets the recorders that have not fetched after `since`, and returns whether any recorder is left.
  bool forget_silent(Time since);

 private:
  void enrol(const TapOrder& order, Time now);
  void forget(std::uint64_t recorder);

  std::deque<Tap> taps_;
  /// When each recorder last fetched.
  std::map<std::uint64_t, Time> recorders_;
};

}  // namespace hc::pages
