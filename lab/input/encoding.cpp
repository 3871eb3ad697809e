#include "lab/input/encoding.hpp"

#include <fmt/core.h>
#include <iconv.h>

#include <algorithm>
#include <cerrno>
#include <cstdint>

#include "base/error.hpp"
#include "base/text.hpp"
#include "lab/input/words.hpp"

namespace hc::lab {
namespace {

using Converter = std::unique_ptr<void, int (*)(iconv_t)>;

Converter converter_from(const std::string& encoding) {
  // iconv_open drops the bytes that it does not expect, and would find a name in garbage.
  if (printable(encoding) == encoding) {
    iconv_t handle = iconv_open("UTF-8", encoding.c_str());
    if (reinterpret_cast<std::intptr_t>(handle) != -1) return {handle, iconv_close};
  }
  throw Error(fmt::format("{} is not an encoding; give one that `iconv -l` lists", shown(encoding)));
}

class Decoder final : public ByteStream::Source {
 public:
  Decoder(ByteStream bytes, const std::string& encoding)
      : bytes_(std::move(bytes)), encoding_(encoding), converter_(converter_from(encoding)) {}

  std::size_t read(std::span<char> space) override {
    char* out = space.data();
    std::size_t out_left = space.size();
    while (out == space.data() && (!bytes_.window().empty() || bytes_.refill())) {
      char* in = const_cast<char*>(bytes_.window().data());  // NOLINT(*-const-cast): iconv only reads it
      std::size_t in_left = bytes_.window().size();
      const int error = iconv(converter_.get(), &in, &in_left, &out, &out_left) == SIZE_MAX ? errno : 0;
      bytes_.consume(bytes_.window().size() - in_left);
      line_ += static_cast<std::uint64_t>(std::count(space.data(), out, '\n'));
      if (error == EILSEQ || (error == EINVAL && !bytes_.refill())) {
        reject_line(
            bytes_.name(), line_,
            fmt::format("this is not {}; save the file as UTF-8, or set the option encoding", encoding_));
      }
    }
    return space.size() - out_left;
  }

 private:
  ByteStream bytes_;
  std::string encoding_;
  Converter converter_;
  std::uint64_t line_ = 1;
};

/// What an XML declaration names. The declaration was legible as bytes, so one that says UTF-16 is left over
/// from before a conversion.
std::string declared_encoding(std::string_view start) {
  const std::string_view declaration = start.substr(0, start.find("?>"));
  const auto quote = declaration.find_first_of("\"'", declaration.find("encoding"));
  if (quote == std::string_view::npos) return "UTF-8";
  const std::string_view rest = declaration.substr(quote + 1);
  const std::string_view name = rest.substr(0, rest.find(declaration[quote]));
  return folded(name).starts_with("utf") ? "UTF-8" : std::string(name);
}

std::string encoding_of(std::string_view start, const std::string& given) {
  if (start.starts_with({"\xff\xfe\0\0", 4}) || start.starts_with({"\0\0\xfe\xff", 4})) return "UTF-32";
  if (start.starts_with("\xff\xfe") || start.starts_with("\xfe\xff")) return "UTF-16";
  if (start.starts_with(kByteOrderMark)) return "UTF-8";
  if (!given.empty()) return given;
  if (start.starts_with("<?xml")) return declared_encoding(start);
  // Some Windows tools write UTF-16 without a mark. Half of an ASCII character is then zero.
  if (start.size() < 2 || (start[0] == 0) == (start[1] == 0)) return "UTF-8";
  return start[0] == 0 ? "UTF-16BE" : "UTF-16LE";
}

}  // namespace

std::string parse_encoding(std::string_view name) {
  std::string encoding(name);
  converter_from(encoding);
  return encoding;
}

ByteStream decode(ByteStream bytes, const std::string& encoding) {
  const std::string from = encoding_of(bytes.window(), encoding);
  if (from == "UTF-8") return bytes;
  std::string name = bytes.name();
  auto decoder = parse_from(name + ":1", from, [&](const std::string& known) {
    return std::make_unique<Decoder>(std::move(bytes), known);
  });
  return {std::move(name), std::move(decoder)};
}

}  // namespace hc::lab
