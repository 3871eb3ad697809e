#include "io/http_repair.hpp"

#include <algorithm>

#include "http/message.hpp"

namespace hc::io {
namespace {

constexpr std::string_view kBlanks = " \t";
constexpr auto kNowhere = std::string_view::npos;

std::string_view take_line(std::string_view& text) {
  std::string_view line = text.substr(0, text.find('\n'));
  text.remove_prefix(std::min(line.size() + 1, text.size()));
  if (line.ends_with('\r')) line.remove_suffix(1);
  return line;
}

std::string_view without_start(std::string_view text) {
  return text.substr(std::min(text.find_first_not_of(kBlanks), text.size()));
}

std::string_view without_end(std::string_view text) {
  return text.substr(0, text.find_last_not_of(kBlanks) + 1);
}

std::string_view take_word(std::string_view& text) {
  text = without_start(text);
  const std::string_view word = text.substr(0, text.find_first_of(kBlanks));
  text.remove_prefix(word.size());
  return word;
}

/// Control characters become spaces (RFC 9110, section 5.5).
void append_text(std::string& out, std::string_view text) {
  const auto start = static_cast<std::ptrdiff_t>(out.size());
  out += text;
  std::replace_if(
      out.begin() + start, out.end(), [](unsigned char c) { return (c < ' ' && c != '\t') || c == 0x7f; },
      ' ');
}

/// Appends the lines and the empty one after them, less the fields that `is_void` picks.
template <class Predicate>
void repair_fields(std::string& out, std::string_view lines, const Predicate& is_void) {
  bool is_open = false;
  for (std::string_view line = take_line(lines); !line.empty(); line = take_line(lines)) {
    if (kBlanks.find(line.front()) != kNowhere) {
      if (is_open) append_text(out.append(" "), without_start(line));
      continue;
    }
    if (is_open) out += "\r\n";
    const std::size_t colon = std::min(line.find(':'), line.size());
    const std::string_view name = without_end(line.substr(0, colon));
    is_open = !is_void(name);
    if (!is_open) continue;
    append_text(out, name);
    append_text(out, line.substr(colon));
  }
  out += is_open ? "\r\n\r\n" : "\r\n";
}

}  // namespace

std::size_t end_of_lines(std::string_view input, std::size_t from) {
  for (auto at = input.find('\n', from); at != kNowhere; at = input.find('\n', at + 1)) {
    if (input.substr(at + 1).starts_with('\n')) return at + 2;
    if (input.substr(at + 1).starts_with("\r\n")) return at + 3;
  }
  return kNowhere;
}

void repair_head(std::string& out, std::string_view head, bool bodiless) {
  std::string_view line = take_line(head);
  const std::string_view version = take_word(line);
  const std::string_view status = take_word(line);
  out.append(version).append(" ").append(status).append(" ");
  append_text(out, without_start(line));
  out += "\r\n";
  // Such a response ends with its head, whatever its fields say (RFC 9112, section 6.3).
  const bool has_body = http::status_has_body(static_cast<unsigned>(http::parse_digits(status).value_or(0)));
  repair_fields(out, head, [&](std::string_view name) {
    return ((bodiless || !has_body) && http::same_name(name, "Transfer-Encoding")) ||
           (!has_body && http::same_name(name, "Content-Length"));
  });
}

std::size_t repair_chunk_line(std::string& out, std::string_view input) {
  const std::size_t start = input.starts_with("\r\n") ? 2 : 0;  // the end of the chunk before
  const std::size_t end = input.find("\r\n", start);
  if (end == kNowhere) return 0;
  const std::string_view line = without_end(input.substr(start, end - start));
  out.assign(input.substr(0, start)).append(line).append("\r\n");
  const std::string_view size = line.substr(0, line.find_first_of("; \t"));
  if (size.empty() || size.find_first_not_of('0') != kNowhere) return end + 2;
  const std::size_t whole = end_of_lines(input, end);
  if (whole == kNowhere) return 0;
  repair_fields(out, input.substr(end + 2, whole - end - 2), [](std::string_view /*name*/) { return false; });
  return whole;
}

}  // namespace hc::io
