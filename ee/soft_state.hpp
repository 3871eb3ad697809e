#pragma once

#include <string_view>

#include "base/bounded_table.hpp"
#include "ee/program.hpp"

namespace hopcache::ee {

/// A count over the current window and the one before it.
class WindowedCount {
 public:
  explicit WindowedCount(Time now) : earlier_start_(now), start_(now) {}
  Tally add(double amount, Time now, Duration window);

 private:
  double earlier_ = 0;
  double current_ = 0;
  Time earlier_start_;
  Time start_;
};

/// What one program remembers on one node. Values and counts each have half of the quota; past it, those
/// used longest ago are forgotten.
class SoftState {
 public:
  explicit SoftState(ByteCount quota) : values_(quota / 2), counts_(quota / 2) {}

  Value get(std::string_view key, Time now);
  void put(std::string_view key, Value value, Time expiry);

  WindowedCount count(std::string_view key, Time now) const;
  void set_count(std::string_view key, WindowedCount count) { counts_.put(key, count); }

  ByteCount used() const { return values_.used() + counts_.used(); }

 private:
  struct Expiring {
    Value value;
    Time expiry;
  };
  BoundedTable<Expiring> values_;
  BoundedTable<WindowedCount> counts_;
};

}  // namespace hopcache::ee
