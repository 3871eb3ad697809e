#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <string_view>

namespace hc {

using ByteCount = std::uint64_t;
inline constexpr ByteCount kKiB = 1024;
inline constexpr ByteCount kMiB = 1024 * kKiB;

/// An immutable run of body bytes. Copies and slices share one block, across threads too.
class Bytes {
 public:
  Bytes() = default;
  static Bytes copy_of(std::string_view text);
  /// Copies the parts into one block. The result is hollow if any part is.
  static Bytes joined(std::span<const Bytes> parts);
  /// Refers to `text`, which lies in `owner`, without a copy, and keeps `owner` alive.
  static Bytes within(const std::shared_ptr<const void>& owner, std::string_view text) {
    return {{owner, text.data()}, text.size()};
  }
  /// The same bytes, which `owner` must keep alive.
  Bytes owned_by(const std::shared_ptr<const void>& owner) const { return {{owner, data_.get()}, size_}; }
  /// Bytes that have a size and no content, for simulated pages. They must not be viewed.
  static Bytes hollow(std::size_t size) { return {nullptr, size}; }

  std::size_t size() const { return size_ & ~kMapped; }
  bool empty() const { return size() == 0; }
  bool is_hollow() const { return !data_ && size_ != 0; }
  /// True for a `mapped_copy` and its slices, which the kernel may go on reading after they are freed.
  bool is_mapped() const { return (size_ & kMapped) != 0; }
  std::string_view view() const { return {data_.get(), size()}; }
  /// The range must lie within these bytes; nothing checks it.
  Bytes slice(std::size_t offset, std::size_t size) const {
    return data_ ? Bytes({data_, data_.get() + offset}, size | (size_ & kMapped)) : hollow(size);
  }

 private:
  friend Bytes mapped_copy(std::span<const Bytes> parts);
  static constexpr std::size_t kMapped = std::size_t{1} << 63U;

  Bytes(std::shared_ptr<const char> data, std::size_t size) : data_(std::move(data)), size_(size) {}

  std::shared_ptr<const char> data_;
  /// With kMapped in its top bit.
  std::size_t size_ = 0;
};

}  // namespace hc
