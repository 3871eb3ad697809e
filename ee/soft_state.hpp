#pragma once

#include <array>
#include <string_view>

#include "base/bounded_table.hpp"
#include "base/count_min.hpp"
#include "ee/program.hpp"

namespace hc::ee {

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

/// What one program remembers on one node. Values and counts each have half of the quota; past that, the
/// entries used longest ago are forgotten. The sketch may take the whole quota again.
class SoftState {
 public:
  explicit SoftState(ByteCount quota);

  Value get(std::string_view key, Time now);
  void put(std::string_view key, Value value, Time expiry);

  WindowedCount count(std::string_view key, Time now) const;
  void set_count(std::string_view key, WindowedCount count);

  CountMin& sketch() { return sketch_; }

 private:
  struct Expiring {
    Value value;
    Time expiry;
  };
  BoundedTable<Expiring> values_;
  /// By the key's hash, since counts are touched on every request. When the first generation is full, the
  /// second is forgotten.
  std::array<boost::unordered_flat_map<std::uint64_t, WindowedCount>, 2> counts_;
  std::size_t generation_size_;
  CountMin sketch_;
};

}  // namespace hc::ee
