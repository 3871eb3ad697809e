#include "http/structured.hpp"

#include <algorithm>

namespace hc::http {
namespace {

constexpr std::size_t kMostMembers = 1024;

bool is_digit(char c) { return c >= '0' && c <= '9'; }
bool is_lower(char c) { return c >= 'a' && c <= 'z'; }
bool is_alpha(char c) { return is_lower(to_lower(c)); }

/// Each rule consumes what it recognises and says whether that was well formed.
class Parser {
 public:
  explicit Parser(std::string_view text) : rest_(text) {}

  bool dictionary(std::vector<DictionaryMember>& members) {
    while (!rest_.empty()) {
      DictionaryMember member{key(), "?1"};
      if (member.key.empty() || members.size() == kMostMembers) return false;
      if (take('=')) {
        const auto start = rest_;
        if (!(take('(') ? inner_list() : bare_item())) return false;
        member.value = start.substr(0, start.size() - rest_.size());
      }
      if (!parameters()) return false;
      std::erase_if(members, [&](const auto& earlier) { return earlier.key == member.key; });
      members.push_back(member);
      rest_ = trim(rest_);
      if (rest_.empty()) break;
      if (!take(',') || trim(rest_).empty()) return false;
      rest_ = trim(rest_);
    }
    return true;
  }

 private:
  bool take(char c) {
    if (!rest_.starts_with(c)) return false;
    rest_.remove_prefix(1);
    return true;
  }

  template <class Predicate>
  std::string_view take_while(const Predicate& accepted) {
    const auto size = static_cast<std::size_t>(std::ranges::find_if_not(rest_, accepted) - rest_.begin());
    const auto taken = rest_.substr(0, size);
    rest_.remove_prefix(size);
    return taken;
  }

  bool spaces() {
    return !take_while([](char c) { return c == ' '; }).empty();
  }

  std::string_view key() {
    if (rest_.empty() || (!is_lower(rest_[0]) && rest_[0] != '*')) return {};
    return take_while(
        [](char c) { return is_lower(c) || is_digit(c) || c == '_' || c == '-' || c == '.' || c == '*'; });
  }

  bool parameters() {
    while (take(';')) {
      spaces();
      if (key().empty() || (take('=') && !bare_item())) return false;
    }
    return true;
  }

  bool inner_list() {
    spaces();
    while (!take(')')) {
      if (!bare_item() || !parameters() || !(spaces() || rest_.starts_with(')'))) return false;
    }
    return true;
  }

  bool bare_item() {
    if (take('"')) return string();
    if (take('?')) return take('0') || take('1');
    if (take(':')) {
      take_while([](char c) { return is_alpha(c) || is_digit(c) || c == '+' || c == '/' || c == '='; });
      return take(':');
    }
    if (rest_.empty() || (!is_alpha(rest_[0]) && rest_[0] != '*')) return number();
    take_while([](char c) { return is_token({&c, 1}) || c == ':' || c == '/'; });
    return true;
  }

  bool number() {
    take('-');
    const auto whole = take_while(is_digit).size();
    if (!take('.')) return whole >= 1 && whole <= 15;
    const auto fraction = take_while(is_digit).size();
    return whole >= 1 && whole <= 12 && fraction >= 1 && fraction <= 3;
  }

  bool string() {
    for (;;) {
      take_while([](char c) { return c >= ' ' && c <= '~' && c != '"' && c != '\\'; });
      if (!take('\\')) return take('"');
      if (!take('"') && !take('\\')) return false;
    }
  }

  std::string_view rest_;
};

}  // namespace

std::optional<std::vector<DictionaryMember>> parse_dictionary(const Fields& fields, std::string_view name) {
  std::vector<DictionaryMember> members;
  for (const Field field : fields) {
    if (same_name(field.name, name) && !Parser(field.value).dictionary(members)) return std::nullopt;
  }
  return members;
}

}  // namespace hc::http
