#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "base/bytes.hpp"

namespace hc {

/// A queue of bytes that wait to be written. Small pieces are copied together and large ones are shared, so
/// that one gathered write takes them all.
class Outbox {
 public:
  void append(std::string_view text) {
    if (pieces_.size() == first_ || !pieces_.back().shared.empty()) pieces_.push_back({{}, 0});
    pieces_.back().size += text.size();
    text_.append(text);
    size_ += text.size();
  }
  void append(const Bytes& bytes);

  std::size_t size() const { return size_; }
  /// How many views `front` needs for everything.
  std::size_t pieces() const { return pieces_.size() - first_; }
  bool empty() const { return size_ == 0; }

  /// Fills `views` with the first pieces, and returns those that it has filled. They last until the next
  /// change.
  std::span<std::string_view> front(std::span<std::string_view> views) const;
  /// Drops bytes that have been written. `count` must not exceed `size`.
  void consume(std::size_t count);

 private:
  /// The last `size` bytes of `shared` or, if that is empty, the next `size` bytes of `text_`.
  struct Piece {
    Bytes shared;
    std::size_t size;
  };

  std::vector<Piece> pieces_;
  std::size_t first_ = 0;
  std::string text_;
  std::size_t text_start_ = 0;
  std::size_t size_ = 0;
};

}  // namespace hc
