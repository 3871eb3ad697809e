#pragma once

#include <algorithm>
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

/// The first `count` of the lines, or all if there are fewer.
inline Preview at_most(std::size_t count, Preview lines) {
  return lines.first(std::min(count, lines.size()));
}
/// The first line that is not blank; empty if all are.
std::string_view first_text(Preview lines);

/// A text file's lines, whatever its line ends. The text has passed through `decode`, and need not be valid
/// UTF-8. A line must be shorter than ByteStream::kWindow.
class Lines {
 public:
  /// `encoding` may be empty: see `decode`.
  Lines(ByteStream bytes, const std::string& encoding);

  /// The first lines, for telling formats apart. Call it before `next` or `rest`, which end the views.
  std::vector<std::string_view> preview() const;
  /// False at the end. The view lasts until the next call.
  bool next(std::string_view& line);
  /// The rest of the file, with "\n" for each line end. Throws Error beyond `limit`.
  std::string rest(ByteCount limit);

  const std::string& file() const { return bytes_.name(); }
  /// The number of the latest line, from 1.
  std::uint64_t number() const { return number_; }
  /// Throws Error, as "FILE:LINE: message".
  [[noreturn]] void reject(std::string_view message) const;

 private:
  ByteStream bytes_;
  std::uint64_t number_ = 0;
};

}  // namespace hc::lab
