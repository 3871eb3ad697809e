#include "http/fields.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <limits>

namespace hc::http {
namespace {

constexpr auto kIsOfToken = [] {
  std::array<bool, 256> table{};
  for (const char c :
       std::string_view("!#$%&'*+-.^_`|~0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz"))
    table[static_cast<unsigned char>(c)] = true;
  return table;
}();

/// Of the token that the text starts with.
std::size_t token_size(std::string_view text) {
  std::size_t size = 0;
  while (size < text.size() && kIsOfToken[static_cast<unsigned char>(text[size])]) ++size;
  return size;
}

}  // namespace

std::string to_lower(std::string_view text) {
  std::string result(text);
  for (char& c : result) c = to_lower(c);
  return result;
}

std::string_view trim(std::string_view text) {
  const auto is_blank = [](char c) { return c == ' ' || c == '\t'; };
  while (!text.empty() && is_blank(text.front())) text.remove_prefix(1);
  while (!text.empty() && is_blank(text.back())) text.remove_suffix(1);
  return text;
}

bool is_token(std::string_view text) { return !text.empty() && token_size(text) == text.size(); }

bool is_field_text(std::string_view text) {
  const auto is_control = [](unsigned char c) { return (c < ' ' && c != '\t') || c == 0x7f; };
  // The compiler checks a block of a fixed size in a few instructions.
  constexpr std::size_t kBlock = 16;
  for (; text.size() >= kBlock; text.remove_prefix(kBlock)) {
    unsigned char controls = 0;
    for (std::size_t i = 0; i < kBlock; ++i)
      controls |= static_cast<unsigned char>(is_control(static_cast<unsigned char>(text[i])));
    if (controls != 0) return false;
  }
  return std::ranges::none_of(text, is_control);
}

std::optional<std::uint64_t> parse_digits(std::string_view text) {
  std::uint64_t value = 0;
  const auto [end, error] = std::from_chars(text.begin(), text.end(), value);
  if (text.empty() || end != text.end()) return std::nullopt;
  return error == std::errc() ? value : std::numeric_limits<std::uint64_t>::max();
}

std::string_view take_member(std::string_view& list) {
  while (!list.empty()) {
    std::size_t end = 0;
    for (bool quoted = false; end < list.size() && (quoted || list[end] != ','); ++end) {
      if (list[end] == '"') quoted = !quoted;
      if (quoted && list[end] == '\\') ++end;
    }
    const auto member = trim(list.substr(0, end));
    list.remove_prefix(std::min(end + 1, list.size()));
    if (!member.empty()) return member;
  }
  return {};
}

namespace {

/// Unlike the iterator, it does not search a line with another name for its colon.
inline bool is_named(std::string_view line, std::string_view name) {
  return line.size() > name.size() && line[name.size()] == ':' &&
         same_name(line.substr(0, name.size()), name) && name.find(':') == std::string_view::npos;
}

/// Takes lines off up to the next with this name.
std::optional<std::string_view> take_value(std::string_view& lines, std::string_view name) {
  while (lines.size() > name.size()) {
    const std::string_view line = lines.substr(0, lines.find('\r'));
    lines.remove_prefix(line.size() + 2);
    if (is_named(line, name)) return line.substr(name.size() + 2);
  }
  return std::nullopt;
}

}  // namespace

Fields::Fields(std::initializer_list<Field> fields) {
  for (const Field& field : fields) add(field.name, field.value);
}

std::optional<Fields> Fields::from_wire(std::string bytes) {
  for (std::string_view rest = bytes; !rest.empty();) {
    const auto line_end = rest.find('\r');
    if (line_end == std::string_view::npos || rest.substr(line_end, 2) != "\r\n") return std::nullopt;
    const auto line = rest.substr(0, line_end);
    const auto colon = token_size(line);
    if (colon == 0 || line.substr(colon, 2) != ": " || !is_field_text(line)) return std::nullopt;
    rest.remove_prefix(line_end + 2);
  }
  Fields fields;
  fields.wire_ = std::move(bytes);
  return fields;
}

void Fields::add(std::string_view name, std::string_view value) {
  wire_.append(name).append(": ").append(value).append("\r\n");
}

void Fields::set(std::string_view name, std::string_view value) {
  const std::string kept(value);  // it may be a view of the line that goes
  remove(name);
  add(name, kept);
}

// The first such line goes last, and gives the name meanwhile, since `name` may be a view of any line.
void Fields::remove(std::string_view name) {
  std::string_view rest = wire_;
  const auto first = take_value(rest, name);
  if (!first) return;
  const std::size_t first_end = wire_.size() - rest.size();
  const std::size_t first_start = first_end - first->size() - name.size() - 4;
  name = std::string_view(wire_).substr(first_start, name.size());
  std::size_t kept_end = first_end;
  while (!rest.empty()) {
    const std::string_view line = rest.substr(0, rest.find('\n') + 1);
    rest.remove_prefix(line.size());
    if (is_named(line, name)) continue;
    std::string::traits_type::move(&wire_[kept_end], line.data(), line.size());
    kept_end += line.size();
  }
  wire_.erase(kept_end).erase(first_start, first_end - first_start);
}

std::optional<std::string_view> Fields::find(std::string_view name) const {
  std::string_view lines = wire_;
  return take_value(lines, name);
}

std::vector<std::string_view> Fields::members(std::string_view name) const {
  std::vector<std::string_view> result;
  for (std::string_view lines = wire_; auto value = take_value(lines, name);) {
    for (const auto member : Members(*value)) result.push_back(member);
  }
  return result;
}

bool Fields::has_member(std::string_view name, std::string_view token) const {
  return is_one_of(token, members(name));
}

}  // namespace hc::http
