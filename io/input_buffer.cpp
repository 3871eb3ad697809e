#include "io/input_buffer.hpp"

#include <algorithm>
#include <cstring>

#include "base/bytes.hpp"

namespace hopcache::io {

std::span<char> InputBuffer::make_room() {
  constexpr std::size_t kSmallest = 2 * kKiB;
  // It grows this far while reads fill it, and further only for input that is not consumed.
  constexpr std::size_t kBusy = 128 * kKiB;
  const std::size_t kept = end_ - begin_;
  std::size_t wanted = std::max(bytes_.size(), kSmallest);
  if (filled_up_ && (wanted < kBusy || kept * 2 > wanted)) wanted *= 2;
  if (!filled_up_ && kept == 0 && last_read_ * 8 < wanted) wanted = std::max(wanted / 2, kSmallest);
  if (wanted != bytes_.size()) {
    std::vector<char> resized(wanted);
    std::copy_n(bytes_.data() + begin_, kept, resized.data());
    bytes_.swap(resized);
  } else if (begin_ != 0) {
    std::memmove(bytes_.data(), bytes_.data() + begin_, kept);
  }
  begin_ = 0;
  end_ = kept;
  return std::span(bytes_).subspan(end_);
}

}  // namespace hopcache::io
