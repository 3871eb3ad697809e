#include "io/input_buffer.hpp"

#include <algorithm>
#include <cstring>

namespace hc::io {

std::size_t InputBuffer::usual_size(std::size_t kept) const {
  constexpr std::size_t kSmallest = 2 * kKiB;
  // It grows this far while reads fill it, and further only for input that is not consumed.
  constexpr std::size_t kBusy = 128 * kKiB;
  if (is_shared_) return std::max(kSmallest, 2 * kept);
  const std::size_t size = std::max(size_, kSmallest);
  if (filled_up_) return size < kBusy || kept * 2 > size ? size * 2 : size;
  return kept == 0 && last_read_ * 8 < size ? std::max(size / 2, kSmallest) : size;
}

std::span<char> InputBuffer::make_room() {
  constexpr std::size_t kSmallestShared = 32 * kKiB;
  constexpr std::size_t kLargestShared = 2 * kMiB;
  // Enough to learn the size of the next piece in the same read.
  constexpr std::size_t kBeyond = 16;
  const std::size_t kept = end_ - begin_;
  const bool is_large = expected_ > kept && expected_ >= kSmallestShared && expected_ <= kLargestShared;
  const std::size_t wanted = is_large ? expected_ + kBeyond : usual_size(kept);
  const bool goes_on = is_large && is_shared_ && begin_ == 0 && wanted == size_;
  if (!goes_on && (wanted != size_ || is_shared_)) {
    auto block = std::make_shared_for_overwrite<char[]>(wanted);  // NOLINT(*-avoid-c-arrays)
    std::copy_n(bytes_.get() + begin_, kept, block.get());
    bytes_ = std::move(block);
  } else if (begin_ != 0) {
    std::memmove(bytes_.get(), bytes_.get() + begin_, kept);
  }
  is_shared_ = is_large;
  size_ = wanted;
  begin_ = 0;
  end_ = kept;
  return {bytes_.get() + end_, size_ - end_};
}

}  // namespace hc::io
