#include "lab/input/encoding.hpp"

#include <fmt/core.h>
#include <iconv.h>

#include <algorithm>
#include <array>
#include <boost/locale/utf.hpp>
#include <cerrno>
#include <cstdint>

#include "base/error.hpp"
#include "base/text.hpp"
#include "lab/input/words.hpp"

namespace hc::lab {
namespace {

using namespace std::string_view_literals;

class Converter {
 public:
  explicit Converter(const std::string& from) {
    // iconv_open drops the bytes that it does not expect, and would find a name in garbage.
    if (printable(from) == from) {
      handle_ = iconv_open("UTF-8", from.c_str());
      if (reinterpret_cast<std::intptr_t>(handle_) != -1) return;
    }
    throw Error(fmt::format("{} is not an encoding; give one that `iconv -l` lists", shown(from)));
  }
  Converter(const Converter&) = delete;
  Converter& operator=(const Converter&) = delete;
  ~Converter() { iconv_close(handle_); }

  /// Moves `text` past what it converted, appends that to `result`, and returns errno or 0.
  int convert(std::string_view& text, std::string& result) {
    std::array<char, 4 * kKiB> block;
    // NOLINTNEXTLINE(cppcoreguidelines-pro-type-const-cast): iconv only reads it
    char* in = const_cast<char*>(text.data());
    char* out = block.data();
    std::size_t in_left = text.size();
    std::size_t out_left = block.size();
    const int error = iconv(handle_, &in, &in_left, &out, &out_left) == SIZE_MAX ? errno : 0;
    text = {in, in_left};
    result.append(block.data(), out);
    return error;
  }

 private:
  iconv_t handle_ = nullptr;
};

class Decoder final : public ByteStream::Source {
 public:
  Decoder(ByteStream bytes, const std::string& encoding)
      : bytes_(std::move(bytes)), encoding_(encoding), converter_(encoding) {}

  std::size_t read(std::span<char> space) override {
    while (ready_.empty()) {
      if (bytes_.window().empty() && !bytes_.refill()) return 0;
      convert_some();
    }
    const std::size_t count = ready_.copy(space.data(), space.size());
    ready_.erase(0, count);
    return count;
  }

 private:
  void convert_some() {
    std::string_view rest = bytes_.window();
    const int error = converter_.convert(rest, ready_);
    bytes_.consume(bytes_.window().size() - rest.size());
    line_ += std::ranges::count(ready_, '\n');
    if (error == EILSEQ || (error == EINVAL && !bytes_.refill())) {
      throw Error(fmt::format("{}:{}: this is not {}; save the file as UTF-8, or set the option encoding",
                              bytes_.name(), line_, encoding_));
    }
  }

  ByteStream bytes_;
  std::string encoding_;
  Converter converter_;
  std::string ready_;
  std::int64_t line_ = 1;
};

std::string marked_encoding(std::string_view start) {
  if (start.starts_with("\xff\xfe\0\0"sv) || start.starts_with("\0\0\xfe\xff"sv)) return "UTF-32";
  if (start.starts_with("\xff\xfe") || start.starts_with("\xfe\xff")) return "UTF-16";
  return start.starts_with(kByteOrderMark) ? "UTF-8" : "";
}

/// Most characters of any table or log are ASCII, whose other half in UTF-16 is zero.
std::string unmarked_utf16(std::string_view start) {
  std::array<std::size_t, 2> zeros{};
  for (std::size_t i = 0; i < start.size(); ++i) zeros[i % 2] += start[i] == 0 ? 1 : 0;
  if (zeros[1] > start.size() / 4 && zeros[0] < zeros[1] / 4) return "UTF-16LE";
  if (zeros[0] > start.size() / 4 && zeros[1] < zeros[0] / 4) return "UTF-16BE";
  return "";
}

std::string declared_encoding(std::string_view start) {
  if (!start.starts_with("<?xml")) return "";
  start = start.substr(0, start.find("?>"));
  const auto quote = start.find_first_of("\"'", start.find("encoding"));
  if (quote == std::string_view::npos) return "";
  const std::string_view name = start.substr(quote + 1, start.find(start[quote], quote + 1) - quote - 1);
  // The declaration was legible as bytes, so one that says UTF-16 is left over from before a conversion.
  return folded(name).starts_with("utf") ? "" : std::string(name);
}

}  // namespace

std::string parse_encoding(std::string_view name) {
  std::string encoding(name);
  const Converter trial(encoding);
  return encoding;
}

ByteStream decode(ByteStream bytes, const std::string& encoding) {
  const std::string_view start = bytes.window().substr(0, kKiB);
  std::string from = marked_encoding(start);
  if (from.empty()) from = encoding;
  if (from.empty()) from = unmarked_utf16(start);
  if (from.empty()) from = declared_encoding(start);
  if (from.empty() || from == "UTF-8") return bytes;

  const std::string name = bytes.name();
  std::unique_ptr<Decoder> decoder;
  try {
    decoder = std::make_unique<Decoder>(std::move(bytes), from);
  } catch (const Error& error) {
    throw Error(fmt::format("{}:1: {}", name, error.what()));
  }
  return {name, std::move(decoder)};
}

bool repair_utf8(std::string& text) {
  namespace utf = boost::locale::utf;
  if (as_utf8(text).size() == text.size()) return false;
  Converter converter("WINDOWS-1252");
  std::string result;
  // Byte by byte, so that a name is read the same whatever else is on its line.
  for (std::string_view rest = text; !rest.empty();) {
    const char* next = rest.begin();
    const utf::code_point point = utf::utf_traits<char>::decode(next, rest.end());
    if (point != utf::illegal && point != utf::incomplete) {
      result.append(rest.begin(), next);
      rest = {next, rest.end()};
      continue;
    }
    // Windows itself maps its five unassigned bytes to the control characters of the same number.
    std::string_view stray = rest.substr(0, 1);
    if (converter.convert(stray, result) == EILSEQ) result += {'\xc2', rest.front()};
    rest.remove_prefix(1);
  }
  text = std::move(result);
  return true;
}

}  // namespace hc::lab
