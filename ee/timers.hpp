#pragma once

#include <boost/unordered/unordered_flat_map.hpp>
#include <functional>
#include <map>
#include <string>

#include "base/bytes.hpp"
#include "base/hash.hpp"
#include "base/time.hpp"

namespace hopcache::ee {

/// One program's timers, one for each key. Past the quota, the timer that is due last is forgotten.
class Timers {
 public:
  using Action = std::function<void(std::string_view key, std::string_view site)>;
  Timers(Clock& clock, ByteCount quota, Action action);

  void set(std::string_view key, std::string_view site, Time due);

 private:
  struct Timer {
    std::string key;
    std::string site;
    /// May be later than its place in the queue, since putting a timer off should cost nothing.
    Time due;
  };
  using Queue = std::multimap<Time, Timer>;

  static ByteCount weight(const Timer& timer);
  void requeue(Queue::iterator place);
  Timer take(Queue::iterator place);
  void ring();

  Clock& clock_;
  ByteCount quota_;
  ByteCount used_ = 0;
  Action action_;
  Queue queue_;
  boost::unordered_flat_map<std::string_view, Queue::iterator, TextHash> index_;
  Alarm alarm_;
};

}  // namespace hopcache::ee
