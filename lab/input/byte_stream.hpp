#pragma once

#include <array>
#include <memory>
#include <span>
#include <string>
#include <string_view>

#include "base/bytes.hpp"

namespace hc::lab {

/// A window of fixed size that moves over a file's bytes. All that can fail throws Error, naming the file.
class ByteStream {
 public:
  static constexpr std::size_t kWindow = kMiB;

  class Source {
   public:
    virtual ~Source() = default;
    /// Fills the start of `space`, and returns how much. 0 is the end.
    virtual std::size_t read(std::span<char> space) = 0;
  };

  /// Starts with a full window, or all that there is.
  ByteStream(std::string name, std::unique_ptr<Source> source);

  const std::string& name() const { return name_; }
  /// What has been read and not consumed. Views of it last until `refill`.
  std::string_view window() const { return {buffer_->data() + start_, end_ - start_}; }
  void consume(std::size_t count) { start_ += count; }
  /// False if nothing was added: at the end, or because the window is full.
  bool refill();

 private:
  std::string name_;
  std::unique_ptr<Source> source_;
  std::unique_ptr<std::array<char, kWindow>> buffer_;
  std::size_t start_ = 0;
  std::size_t end_ = 0;
};

/// The content of a file or a pipe, unpacked if it is gzip, zstd, xz or bzip2.
ByteStream open_bytes(const std::string& path);

}  // namespace hc::lab
