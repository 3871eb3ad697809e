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
  bool is_ascii = true;
};

Extent first_line(std::string_view text) {
  std::size_t size = 0;
  unsigned bits = 0;
  for (; size < text.size() && text[size] != '\n' && text[size] != '\r'; ++size)
    bits |= static_cast<unsigned char>(text[size]);
  const std::size_t end = text.substr(size).starts_with("\r\n") ? 2 : 1;
  return {size, std::min(size + end, text.size()), bits < 0x80};
}

}  // namespace

Lines::Lines(ByteStream bytes, const std::string& encoding) : bytes_(decode(std::move(bytes), encoding)) {
  while (bytes_.window().starts_with(kByteOrderMark)) bytes_.consume(kByteOrderMark.size());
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
  if (extent.with_end == ByteStream::kWindow)
    reject(fmt::format("a line must be shorter than {}", format_size(ByteStream::kWindow)));
  line = bytes_.window().substr(0, extent.text);
  bytes_.consume(extent.with_end);
  if (!extent.is_ascii) line = repaired(line);
  return true;
}

std::string_view Lines::repaired(std::string_view line) {
  // Files that were joined have marks in the middle.
  if (line.starts_with(kByteOrderMark)) line.remove_prefix(kByteOrderMark.size());
  repaired_ = line;
  if (repair_utf8(repaired_)) legacy_.add(number_);
  return repaired_;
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
    const std::string_view line = left.substr(0, extent.text);
    ++number_;
    text.append(extent.is_ascii ? line : repaired(line)) += '\n';
    left.remove_prefix(extent.with_end);
  }
  return text;
}

void Lines::reject(std::string_view message) const {
  throw Error(fmt::format("{}:{}: {}", file(), std::max<std::uint64_t>(number_, 1), message));
}

std::vector<std::string> Lines::notes() const {
  std::vector<std::string> notes;
  legacy_.report(notes, file(),
                 "Lines have bytes that are not UTF-8, read as Windows-1252 (see the option encoding)");
  return notes;
}

}  // namespace hc::lab
