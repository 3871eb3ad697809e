#pragma once

#include <memory>
#include <span>
#include <string_view>

#include "base/bytes.hpp"

namespace hc::io {

/// What has been read from a connection and not yet consumed. The buffer grows while reads fill it, and
/// shrinks again, so that an idle connection takes little memory.
class InputBuffer {
 public:
  std::string_view unread() const { return {bytes_.get() + begin_, end_ - begin_}; }
  void consume(std::size_t count) { begin_ += count; }
  /// See Channel::expect and Channel::shared_input.
  void expect(std::size_t size) { expected_ = size; }
  bool is_shared() const { return is_shared_; }
  Bytes shared() const { return is_shared_ ? Bytes::within(bytes_, unread()) : Bytes(); }

  /// Where the next read goes. This may move the unread bytes, and so ends all views of them.
  std::span<char> make_room();
  /// Says that a read has put `count` bytes in that room.
  void add(std::size_t count) {
    end_ += last_read_ = count;
    filled_up_ = end_ == size_;
  }
  /// Frees a buffer that is empty, if it is far larger than the reads to come. This ends all views of it.
  void shrink_for(std::size_t largest_read) {
    if (begin_ == end_ && largest_read < size_ / 4) *this = {};
  }

 private:
  std::size_t usual_size(std::size_t kept) const;

  std::shared_ptr<char[]> bytes_;  // NOLINT(*-avoid-c-arrays)
  std::size_t size_ = 0;
  std::size_t expected_ = 0;
  /// True if the block was made for one large piece. Bytes may refer to parts of it, so nothing in it is
  /// moved.
  bool is_shared_ = false;
  std::size_t begin_ = 0;
  std::size_t end_ = 0;
  std::size_t last_read_ = 0;
  bool filled_up_ = false;
};

}  // namespace hc::io
