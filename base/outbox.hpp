#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "base/file_span.hpp"

namespace hc {

/// A queue of bytes that wait to be written. Small pieces are copied together and large ones are shared, so
/// that one gathered write takes them all. Large mapped pieces, and spans of files, can be lent to the
/// kernel.
class Outbox {
 public:
  void append(std::string_view text) {
    if (pieces_.size() == first_ || !pieces_.back().shared.empty()) pieces_.push_back({{}, 0});
    pieces_.back().size += text.size();
    text_.append(text);
    size_ += text.size();
  }
  void append(const Bytes& bytes);
  /// Only for a writer that takes it by `lendable_front`.
  void append(FileSpan span);

  std::size_t size() const { return size_; }
  /// How many views `front` needs for everything.
  std::size_t pieces() const { return pieces_.size() - first_; }
  bool empty() const { return size_ == 0; }

  /// Fills `views` with the first pieces, up to any span of a file, and returns those that it has filled.
  /// They last until the next change.
  std::span<std::string_view> front(std::span<std::string_view> views) const;

  /// What is left of a piece that can be lent. It is in a file if `memory` is null.
  struct Loan {
    const char* memory;
    int descriptor;
    ByteCount offset;
    std::size_t size;
  };
  bool has_lendable() const { return lendable_ != 0; }
  /// How many pieces come before the first that can be lent, of which there must be one.
  std::size_t pieces_before_lendable() const;
  /// Like `front`, up to the first piece that cannot be lent.
  std::span<Loan> lendable_front(std::span<Loan> loans) const;

  /// Drops bytes that have been written. `count` must not exceed `size`.
  void consume(std::size_t count);

 private:
  /// The last `size` bytes of `shared` or, if that is empty, the next `size` bytes of `text_`. A hollow
  /// `shared` stands for the next of `spans_`.
  struct Piece {
    bool is_lendable() const;

    Bytes shared;
    std::size_t size;
  };

  std::vector<Piece> pieces_;
  std::size_t first_ = 0;
  std::string text_;
  std::size_t text_start_ = 0;
  std::size_t size_ = 0;
  std::vector<FileSpan> spans_;
  /// How many of the pieces can be lent.
  std::size_t lendable_ = 0;
};

}  // namespace hc
