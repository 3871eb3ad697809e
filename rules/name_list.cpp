#include "rules/name_list.hpp"

#include <algorithm>

#include "http/fields.hpp"

namespace hc::rules {
namespace {

/// Each piece between two stars is taken at the first place where it fits, so nothing is tried twice.
bool fits(std::string_view name, std::string_view pattern) {
  auto star = pattern.find('*');
  if (star == std::string_view::npos) return name == pattern;
  if (!name.starts_with(pattern.substr(0, star))) return false;
  name.remove_prefix(star);
  for (pattern.remove_prefix(star + 1); (star = pattern.find('*')) != std::string_view::npos;
       pattern.remove_prefix(star + 1)) {
    const auto place = name.find(pattern.substr(0, star));
    if (place == std::string_view::npos) return false;
    name.remove_prefix(place + star);
  }
  return name.ends_with(pattern);
}

/// Its first eight bytes, with zeros for those that it lacks.
std::uint64_t start_of(std::string_view text) {
  std::uint64_t start = 0;
  for (std::size_t i = std::min(text.size(), sizeof start); i-- > 0;)
    start = start << 8U | static_cast<unsigned char>(text[i]);
  return start;
}

/// A bit for each letter of the text, in either case. Other bytes share those bits.
std::uint32_t letters_of(std::string_view text) {
  std::uint32_t letters = 0;
  for (const char c : text) letters |= 1U << (static_cast<unsigned char>(c) % 32U);
  return letters;
}

}  // namespace

NameList::NameList(std::string_view patterns) : text_(patterns), lower_text_(http::to_lower(patterns)) {
  constexpr std::string_view kAllBits = "\xff\xff\xff\xff\xff\xff\xff\xff";
  for (std::size_t offset = 0, end = 0; offset < patterns.size(); offset = end + 1) {
    end = std::min(patterns.find_first_of(" ,", offset), patterns.size());
    const bool is_exception = patterns[offset] == '!';
    if (is_exception) ++offset;
    const std::string_view pattern = patterns.substr(offset, end - offset);
    if (pattern.empty()) continue;
    const std::size_t star = pattern.find('*');
    has_leading_star_ |= star == 0;
    std::string literal(pattern);
    if (std::erase(literal, '*') > 1) ++searches_;
    patterns_.push_back({start_of(pattern.substr(0, star)), start_of(kAllBits.substr(0, star)),
                         letters_of(literal), is_exception, offset, pattern.size()});
  }
  std::ranges::stable_partition(patterns_, &Pattern::is_exception);
}

bool NameList::has(std::string_view name) const {
  const std::uint64_t start = start_of(name);
  const std::uint32_t letters = has_leading_star_ ? letters_of(name) : ~0U;
  const auto found = std::ranges::find_if(patterns_, [&](const Pattern& pattern) {
    return (start & pattern.mask) == pattern.start && (pattern.letters & ~letters) == 0 &&
           fits(name, {&text_[pattern.offset], pattern.size});
  });
  return found != patterns_.end() && !found->is_exception;
}

bool NameList::has_in_any_case(std::string_view name) const {
  const std::uint32_t letters = letters_of(name);
  const auto found = std::ranges::find_if(patterns_, [&](const Pattern& pattern) {
    return (pattern.letters & ~letters) == 0 &&
           fits(http::to_lower(name), {&lower_text_[pattern.offset], pattern.size});
  });
  return found != patterns_.end() && !found->is_exception;
}

const NameList& NameLists::of(std::string_view patterns) {
  const auto known = std::ranges::find(lists_, patterns, &NameList::text);
  if (known != lists_.end()) return *known;
  if (lists_.size() == kMostLists || bytes_ + patterns.size() > kMostBytes) *this = {};
  bytes_ += patterns.size();
  return lists_.emplace_back(patterns);
}

}  // namespace hc::rules
