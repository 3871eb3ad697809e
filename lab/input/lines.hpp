#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "lab/input/byte_stream.hpp"
#include "lab/input/words.hpp"

namespace hc::lab {

/// The first lines of a file.
using Preview = std::span<const std::string_view>;

/// A text file's lines in UTF-8, whatever its encoding and line ends. A line must fit ByteStream's window.
class Lines {
 public:
  /// `encoding` may be empty: see `decode`.
  Lines(ByteStream bytes, const std::string& encoding);

  /// The first lines, for telling formats apart. Only before any is read; the views last until then.
  std::vector<std::string_view> preview() const;
  /// The view lasts until the next call.
  bool next(std::string_view& line);
  /// All that is left, with "\n" for each line end. Throws Error beyond `limit`.
  std::string rest(ByteCount limit);

  const std::string& file() const { return bytes_.name(); }
  /// Of the latest line, from 1.
  std::uint64_t number() const { return number_; }
  /// Throws Error, as "FILE:LINE: message".
  [[noreturn]] void reject(std::string_view message) const;
  std::vector<std::string> notes() const;

 private:
  std::string_view repaired(std::string_view line);

  ByteStream bytes_;
  std::uint64_t number_ = 0;
  std::string repaired_;
  Tally legacy_;
};

}  // namespace hc::lab
