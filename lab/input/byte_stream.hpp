#pragma once

#include <array>
#include <memory>
#include <span>
#include <string>
#include <string_view>

#include "base/bytes.hpp"

namespace hc::lab {

/// A window that moves over a file's bytes. A call that fails throws Error, naming the file.
class ByteStream {
 public:
  /// A window of this size is full. It may hold up to kLeastSpace more.
  static constexpr std::size_t kWindow = kMiB;
  /// A Source is given at least this much space, so that a decoder always has room for a character.
  static constexpr std::size_t kLeastSpace = 64;

  class Source {
   public:
    virtual ~Source() = default;
    /// Fills the start of `space`, and returns the number of bytes. 0 is the end.
    virtual std::size_t read(std::span<char> space) = 0;
  };

  /// Starts with a full window, or the whole of a shorter source.
  ByteStream(std::string name, std::unique_ptr<Source> source);

  const std::string& name() const { return name_; }
  /// The bytes that have been read and not consumed. The view lasts until `refill`.
  std::string_view window() const { return {buffer_->data() + start_, end_ - start_}; }
  void consume(std::size_t count) { start_ += count; }
  /// False if nothing was added: at the end, or because the window is full.
  bool refill();

 private:
  using Buffer = std::array<char, kWindow + kLeastSpace>;

  std::string name_;
  std::unique_ptr<Source> source_;
  std::unique_ptr<Buffer> buffer_;
  std::size_t start_ = 0;
  std::size_t end_ = 0;
};

/// The content of a file or a pipe, unpacked if it is gzip, zstd, xz or bzip2.
ByteStream open_bytes(const std::string& path);

}  // namespace hc::lab
