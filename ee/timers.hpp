#pragma once

#include <boost/unordered/unordered_flat_map.hpp>
#include <functional>
#include <map>
#include <string>

#include "base/bytes.hpp"
#include "base/time.hpp"
#include "http/fields.hpp"

namespace hc::ee {

/// One program's timers, one for each key. Past the quota, the timer that is due last is forgotten.
class Timers {
 public:
  using Action = std::function<void(std::string_view key, std::string_view site, const http::Fields* cause)>;
  Timers(Clock& clock, ByteCount quota, Action action);

  /// A new timer keeps the http::Manner of `cause`, which is as Parent::cause, and gives that to the action.
  void set(std::string_view key, std::string_view site, Time due, const http::Fields* cause = nullptr);

 private:
  struct Subject {
    std::string key;
    std::string site;
    http::Fields manner;
  };
  using Queue = std::multimap<Time, Subject>;
  /// `due` may be later than the timer's place in the queue, since putting a timer off should cost nothing.
  struct Timer {
    Time due;
    Queue::iterator place;
  };

  static ByteCount weight(const Subject& subject);
  void requeue(Timer& timer);
  Subject take(Queue::iterator place);
  void ring();

  Clock& clock_;
  ByteCount quota_;
  ByteCount used_ = 0;
  Action action_;
  Queue queue_;
  /// By the key's hash.
  boost::unordered_flat_map<std::uint64_t, Timer> timers_;
  Alarm alarm_;
};

}  // namespace hc::ee
