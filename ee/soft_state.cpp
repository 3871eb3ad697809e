#include "ee/soft_state.hpp"

#include <algorithm>

namespace hc::ee {

Tally WindowedCount::add(double amount, Time now, Duration window) {
  const auto windows_passed = (now - start_) / window;
  if (windows_passed > 0) {
    earlier_ = windows_passed == 1 ? current_ : 0;
    current_ = 0;
    start_ += windows_passed * window;
    earlier_start_ = start_ - window;
  }
  current_ += amount;
  return {std::max(earlier_ + current_, 0.0), now - earlier_start_};
}

SoftState::SoftState(ByteCount quota) : values_(quota / 2), sketch_(quota) {
  constexpr ByteCount kPerCount = 64;  // with the table's spare room
  generation_size_ = std::max<std::size_t>(quota / 2 / counts_.size() / kPerCount, 1);
}

Value SoftState::get(std::string_view key, Time now) {
  const Expiring* entry = values_.find(key);
  if (entry == nullptr) return {};
  if (entry->expiry > now) return entry->value;
  values_.erase(key);
  return {};
}

void SoftState::put(std::string_view key, Value value, Time expiry) {
  if (value.is_nil()) {
    values_.erase(key);
    return;
  }
  // A value's weight is nearer its size in a capsule; in memory each part takes about three times that.
  const bool is_table = std::holds_alternative<Value::Table>(value.content);
  const ByteCount extra = value.weight() * (is_table ? 3 : 1);
  values_.put(key, {std::move(value), expiry}, extra);
}

WindowedCount SoftState::count(std::string_view key, Time now) const {
  const std::uint64_t hash = quick_hash(key);
  for (const auto& generation : counts_) {
    if (const auto found = generation.find(hash); found != generation.end()) return found->second;
  }
  return WindowedCount(now);
}

void SoftState::set_count(std::string_view key, WindowedCount count) {
  if (counts_[0].size() == generation_size_) counts_[1] = std::exchange(counts_[0], {});
  counts_[0].insert_or_assign(quick_hash(key), count);
}

}  // namespace hc::ee
