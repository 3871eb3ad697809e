#include "overlay/config/setting.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace hc::config {
namespace {

constexpr int kMostKeyParts = 32;

/// Where the string that starts at `start` ends.
std::size_t end_of_string(std::string_view text, std::size_t start) {
  const char quote = text[start];
  const bool is_long = text.substr(start, 3) == std::string(3, quote);
  const std::string closing(is_long ? 3 : 1, quote);
  for (std::size_t at = start + closing.size(); at < text.size(); ++at) {
    // A long string may end in quotes of its own.
    if (text.substr(at).starts_with(closing)) return is_long ? text.find_first_not_of(quote, at) : at + 1;
    if (text[at] == '\\' && quote == '"') ++at;
  }
  return std::string_view::npos;
}

/// The parser bounds the depth of lists and inline tables, but follows a dotted key until its stack runs out.
void check_key_depth(std::string_view text, const std::filesystem::path& file) {
  int parts = 1;
  for (std::size_t at = 0; at < text.size();) {
    const char c = text[at];
    if (std::string_view("=,[]{}\n").find(c) != std::string_view::npos) parts = 1;
    if (c == '.' && ++parts > kMostKeyParts) {
      throw Error(fmt::format("{}:{}: a key has more than {} dotted parts", file.string(),
                              1 + std::ranges::count(text.substr(0, at), '\n'), kMostKeyParts));
    }
    if (c == '"' || c == '\'') {
      at = end_of_string(text, at);
    } else {
      at = c == '#' ? text.find('\n', at) : at + 1;
    }
  }
}

}  // namespace

toml::table parse_toml(std::string_view text, const std::filesystem::path& file) {
  if (text.starts_with("\xFF\xFE") || text.starts_with("\xFE\xFF") ||
      text.substr(0, 2).find('\0') != std::string::npos) {
    throw Error(file.string() + ":1: the file is UTF-16; save it as UTF-8, as TOML requires");
  }
  check_key_depth(text, file);
  try {
    return toml::parse(text, file.string());
  } catch (const toml::parse_error& error) {
    throw Error(fmt::format("{}:{}: {}", file.string(), error.source().begin.line, error.description()));
  }
}

Setting Setting::from_flag(std::string_view flag) const {
  Setting given = *this;
  given.flag_ = flag;
  return given;
}

std::string Setting::source() const {
  if (is_flag()) return flag_;
  const toml::source_region& region = node_->source();
  return fmt::format("{}:{}", region.path ? *region.path : "", std::max(region.begin.line, 1U));
}

void Setting::reject(std::string_view message) const {
  throw Error(is_flag() ? std::string(message) : fmt::format("{}: {}", source(), message));
}

std::string Setting::text() const {
  if (const auto* string = node_->as_string()) return string->get();
  reject(name_ + " must be text in quotes");
}

std::string Setting::scalar() const {
  if (const auto* integer = node_->as_integer()) return fmt::to_string(integer->get());
  if (const auto* real = node_->as_floating_point()) return fmt::to_string(real->get());
  if (const auto* boolean = node_->as_boolean()) return fmt::to_string(boolean->get());
  return text();
}

std::filesystem::path Setting::path(const std::filesystem::path& folder) const {
  std::string given = text();
  if (is_flag()) return given;
  if (given.empty() || given.find('\0') != std::string::npos) reject(name_ + " must be a path");
  while (given.size() > 1 && given.ends_with('/')) given.pop_back();
  return folder / given;
}

bool Setting::boolean() const {
  const std::string given = scalar();
  if (given != "true" && given != "false") reject(name_ + " must be true or false");
  return given == "true";
}

double Setting::number() const {
  if (const auto value = node_->value<double>(); value && node_->is_number()) return *value;
  reject(name_ + " must be a number");
}

std::vector<Setting> Setting::elements() const {
  const auto* array = node_->as_array();
  if (array == nullptr) reject(name_ + " must be a list");
  std::vector<Setting> elements;
  for (const toml::node& element : *array) elements.emplace_back(element, name_).flag_ = flag_;
  return elements;
}

std::vector<Setting> Setting::entries(const std::vector<std::string_view>& known) const {
  std::vector<Setting> entries;
  for (const auto& [key, value] : table()) {
    Setting& entry = entries.emplace_back(value, std::string(key.str()));
    if (is_flag()) entry.flag_ = flag_ + " " + entry.name_;
  }
  std::ranges::stable_sort(entries, {},
                           [](const Setting& entry) { return entry.node_->source().begin.line; });
  for (const Setting& entry : entries) {
    if (known.empty() || std::ranges::count(known, entry.name_) != 0) continue;
    entry.reject(
        fmt::format("unknown key '{}' in {}; the keys are {}", entry.name_, name_, fmt::join(known, ", ")));
  }
  return entries;
}

std::optional<Setting> Setting::find(std::string_view key) const {
  const toml::node* value = table().get(key);
  return value != nullptr ? std::optional(Setting(*value, std::string(key))) : std::nullopt;
}

Setting Setting::require(std::string_view key) const {
  if (auto found = find(key)) return *found;
  reject(fmt::format("{} needs the key '{}'", name_, key));
}

const toml::table& Setting::table() const {
  if (const auto* table = node_->as_table()) return *table;
  reject(name_ + " must be a table");
}

}  // namespace hc::config
