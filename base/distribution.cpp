#include "base/distribution.hpp"

#include <algorithm>
#include <bit>
#include <utility>

namespace hc {

void Distribution::put(const Bucket& more) {
  const std::uint32_t key = std::bit_cast<std::uint32_t>(static_cast<float>(more.largest)) >> bits_ignored_;
  Bucket& bucket = buckets_.try_emplace(key, Bucket{more.largest}).first->second;
  bucket = {std::max(bucket.largest, more.largest), bucket.count + more.count};
}

void Distribution::add(const Bucket& bucket, double sum) {
  count_ += bucket.count;
  sum_ += sum;
  put(bucket);
  while (buckets_.size() > most_buckets_) {
    ++bits_ignored_;
    for (const auto& [key, fine] : std::exchange(buckets_, {})) put(fine);
  }
}

void Distribution::add(const Distribution& other, int sign) {
  for (const auto& [key, bucket] : other.buckets_) add({bucket.largest, sign * bucket.count}, 0);
  sum_ += sign * other.sum_;
}

std::vector<Distribution::Bucket> Distribution::buckets() const {
  std::vector<Bucket> all;
  for (const auto& [key, bucket] : buckets_) {
    if (bucket.count != 0) all.push_back(bucket);
  }
  std::ranges::sort(all, {}, &Bucket::largest);
  return all;
}

std::vector<double> Distribution::percentiles() const {
  std::vector<double> values;
  std::int64_t so_far = 0;
  for (const Bucket& bucket : buckets()) {
    so_far += bucket.count;
    while (so_far > 0 && values.size() <= 100 && 100 * so_far >= std::ssize(values) * count_)
      values.push_back(bucket.largest);
  }
  values.resize(101);
  return values;
}

}  // namespace hc
