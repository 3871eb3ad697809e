#include "lab/input/lines.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "base/error.hpp"
#include "base/quantity.hpp"
#include "lab/input/encoding.hpp"

namespace hc::lab {
namespace {

struct Extent {
  std::size_t text = 0;
  std::size_t with_end = 0;
};

Extent first_line(std::string_view text) {
  std::size_t size = 0;
  while (size < text.size() && (text[size] > '\r' || (text[size] != '\n' && text[size] != '\r'))) ++size;
  const std::size_t end = size + 1 < text.size() && text[size] == '\r' && text[size + 1] == '\n' ? 2 : 1;
  return {size, std::min(size + end, text.size())};
}

/// A tenth of random bytes are control characters, and a damaged text has a few.
bool looks_binary(std::string_view start) {
  start = start.substr(0, 4 * kKiB);
  const auto controls =
      std::ranges::count_if(start, [](char c) { return c >= 0 && c < ' ' && !is_space(c); });
  return controls >= 8 && 20 * controls > std::ssize(start);
}

}  // namespace

std::string_view first_text(Preview lines) {
  const auto first =
      std::ranges::find_if(lines, [](std::string_view line) { return !trimmed(line).empty(); });
  return first == lines.end() ? std::string_view() : *first;
}

Lines::Lines(ByteStream bytes, const std::string& encoding) : bytes_(decode(std::move(bytes), encoding)) {
  while (bytes_.window().starts_with(kByteOrderMark)) bytes_.consume(kByteOrderMark.size());
  if (looks_binary(bytes_.window()))
    throw Error(file() +
                ": it is a binary file of no known form; of those, only oracle-general traces are read");
}

std::vector<std::string_view> Lines::preview() const {
  constexpr std::size_t kMostLines = 5000;
  std::vector<std::string_view> lines;
  for (std::string_view text = bytes_.window(); !text.empty() && lines.size() < kMostLines;) {
    const Extent extent = first_line(text);
    // A line that the window cuts off could mislead, as a number without its last digit does.
    const bool is_cut = extent.text == text.size() && bytes_.window().size() > ByteStream::kWindow / 2;
    if (is_cut && !lines.empty()) break;
    lines.push_back(text.substr(0, extent.text));
    text.remove_prefix(extent.with_end);
  }
  return lines;
}

bool Lines::next(std::string_view& line) {
  Extent extent = first_line(bytes_.window());
  // The line may go on, or its "\r" be followed by "\n".
  if (extent.with_end == bytes_.window().size()) {
    bytes_.refill();
    extent = first_line(bytes_.window());
  }
  if (extent.with_end == 0) return false;
  ++number_;
  if (extent.with_end >= ByteStream::kWindow)
    reject(fmt::format("a line must be shorter than {}", format_size(ByteStream::kWindow)));
  line = bytes_.window().substr(0, extent.text);
  bytes_.consume(extent.with_end);
  // Files that were joined have marks in the middle.
  if (line.starts_with(kByteOrderMark)) line.remove_prefix(kByteOrderMark.size());
  return true;
}

std::string Lines::rest(ByteCount limit) {
  std::string raw;
  do {
    raw += bytes_.window();
    bytes_.consume(bytes_.window().size());
    if (raw.size() > limit) throw Error(fmt::format("{}: larger than {}", file(), format_size(limit)));
  } while (bytes_.refill());

  std::string text;
  for (std::string_view left = raw; !left.empty();) {
    const Extent extent = first_line(left);
    text.append(left.substr(0, extent.text)) += '\n';
    left.remove_prefix(extent.with_end);
  }
  return text;
}

void Lines::reject(std::string_view message) const {
  reject_line(file(), std::max<std::uint64_t>(number_, 1), message);
}

}  // namespace hc::lab
