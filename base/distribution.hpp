#pragma once

#include <boost/unordered/unordered_flat_map.hpp>
#include <cstdint>
#include <vector>

namespace hc {

/// The count, sum and percentiles of many numbers, in bounded memory. Numbers that agree to a thousandth
/// share a bucket. When there are too many buckets, each two neighbouring ones become one.
class Distribution {
 public:
  struct Bucket {
    double largest = 0;
    std::int64_t count = 0;
  };
  /// No number may be further from 0 than this.
  static constexpr double kLargest = 1e30;

  explicit Distribution(std::size_t most_buckets = std::size_t{1} << 16U) : most_buckets_(most_buckets) {}

  void add(double value, std::int64_t times = 1) { add({value, times}, value * static_cast<double>(times)); }
  /// `sum` is what the bucket adds to the sum of all.
  void add(const Bucket& bucket, double sum);
  /// With a `sign` of -1, this takes the other's numbers out.
  void add(const Distribution& other, int sign = 1);
  void clear() { *this = Distribution(most_buckets_); }

  std::int64_t count() const { return count_; }
  double sum() const { return sum_; }
  /// The mean and the percentiles of no numbers are 0.
  double mean() const { return count_ > 0 ? sum_ / static_cast<double>(count_) : 0; }
  /// For each percent from 0 to 100, the least number that so many of the numbers do not exceed.
  std::vector<double> percentiles() const;
  /// In rising order.
  std::vector<Bucket> buckets() const;

 private:
  void put(const Bucket& more);

  boost::unordered_flat_map<std::uint32_t, Bucket> buckets_;
  std::size_t most_buckets_;
  unsigned bits_ignored_ = 13;
  std::int64_t count_ = 0;
  double sum_ = 0;
};

}  // namespace hc
