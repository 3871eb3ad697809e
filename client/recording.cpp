#include "client/recording.hpp"

#include <fcntl.h>
#include <fmt/compile.h>
#include <unistd.h>

#include <algorithm>
#include <random>

#include "base/error.hpp"
#include "base/file.hpp"
#include "base/hash.hpp"
#include "base/text.hpp"

namespace hc::client {
namespace {

int open_output(const std::string& file) {
  const int descriptor =
      file == "-" ? dup(STDOUT_FILENO) : ::open(file.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600);
  if (descriptor < 0) throw Error(fmt::format("cannot write {}: {}", file, last_system_error()));
  return descriptor;
}

std::string new_secret() {
  std::random_device device;
  return fmt::format("{} {} {} {} ", device(), device(), device(), device());
}

/// So that no key can end a cell or a line, or be a spreadsheet's formula.
void append_cell(std::string& out, std::string_view text) {
  const auto is_special = [](char c) {
    return c < ' ' || c > '~' || c == ',' || c == '"' || c == '\\' || c == ';';
  };
  const bool is_formula = text.find_first_of("=+-@") == 0;
  if (!is_formula && std::ranges::none_of(text, is_special)) {
    out += text;
    return;
  }
  for (std::size_t i = 0; i < text.size(); ++i) {
    if (is_special(text[i]) || (is_formula && i == 0)) {
      out += fmt::format("\\x{:02X}", static_cast<unsigned char>(text[i]));
    } else {
      out += text[i];
    }
  }
}

}  // namespace

RecordingWriter::RecordingWriter(std::string file, double share, bool hashes_keys)
    : name_(std::move(file)),
      file_(open_output(name_)),
      hashes_keys_(hashes_keys),
      secret_(new_secret()),
      lines_(fmt::format("{}{}\n{}{}\n{}\n", kRecordingMark, kRecordingFormat, kRecordingSample, share,
                         kRecordingHeader)) {
  flush();
}

void RecordingWriter::add(std::string_view edge, const pages::Tapped& request) {
  constexpr Duration::rep kMillion = 1'000'000;
  const Duration::rep time = request.time.time_since_epoch().count();
  std::array<char, 96> numbers{};
  lines_.append(numbers.data(),
                fmt::format_to(numbers.data(), FMT_COMPILE("{}.{:06},"), time / kMillion, time % kMillion));
  append_cell(lines_, edge);
  lines_ += ',';
  append_key(request);
  const auto lifetime = std::chrono::ceil<std::chrono::seconds>(request.lifetime).count();
  lines_.append(numbers.data(), fmt::format_to(numbers.data(), FMT_COMPILE(",{},{},{},{}\n"), request.size,
                                               request.is_cacheable ? lifetime : 0,
                                               request.is_cacheable ? 1 : 0, request.head_size));
  ++requests_;
}

// Rules add to a key after "#", and that or a variant may be made of a cookie.
void RecordingWriter::append_key(const pages::Tapped& request) {
  std::string_view shown = request.key.substr(0, request.key.find('#'));
  if (request.is_personal) shown = shown.substr(0, shown.find('/') + 1);
  if (hashes_keys_) shown = {};
  append_cell(lines_, shown);
  if (shown.size() == request.key.size() && request.variant == 0) return;
  lines_ += shown.empty() ? 'k' : '#';
  append_hash(fmt::format("{} {}", request.variant, request.key));
}

void RecordingWriter::append_hash(std::string_view text) {
  constexpr std::size_t kBytesKept = 8;
  lines_ += to_hex(view(sha256(secret_ + std::string(text))).substr(0, kBytesKept));
}

void RecordingWriter::flush() {
  if (!write_all(file_.get(), lines_))
    throw Error(fmt::format("cannot write {}: {}", name_, last_system_error()));
  lines_.clear();
}

void RecordingWriter::finish(const std::vector<std::string>& lacks) {
  for (const std::string& lack : lacks) lines_.append(kRecordingLack).append(printable(lack)).append("\n");
  lines_.append(kRecordingEnd).append("\n");
  flush();
}

}  // namespace hc::client
