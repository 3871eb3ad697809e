#include "ee/lua/patterns.hpp"

#include <fmt/core.h>
#include <re2/re2.h>

#include <array>

#include "base/error.hpp"
#include "ee/lua/sandbox.hpp"

namespace hopcache::ee::lua {
namespace {

constexpr std::size_t kLongestPattern = 256;
constexpr std::size_t kMostPatterns = 64;
constexpr int kMostCaptures = 32;

RE2::Options pattern_options() {
  RE2::Options options(RE2::Latin1);
  options.set_log_errors(false);
  options.set_max_mem(128 * kKiB);
  return options;
}

}  // namespace

struct PatternCache::Pattern {
  explicit Pattern(std::string_view text)
      : expression(translate_pattern(text), pattern_options()), is_anchored(text.starts_with('^')) {
    if (!expression.ok()) throw Error("malformed pattern (its parentheses do not match)");
    if (expression.NumberOfCapturingGroups() > kMostCaptures) throw Error("too many captures");
  }

  RE2 expression;
  bool is_anchored;
};

std::shared_ptr<const PatternCache::Pattern> PatternCache::find(lua_State* state, std::string_view text) {
  if (const auto found = patterns_.find(text); found != patterns_.end()) return found->second;
  if (text.size() > kLongestPattern) throw Error(fmt::format("a pattern may have {} bytes", kLongestPattern));
  Sandbox::of(state).charge(500 + 100 * text.size());
  if (patterns_.size() == kMostPatterns) patterns_.clear();
  return patterns_.emplace(text, std::make_shared<Pattern>(text)).first->second;
}

namespace {

/// One text and one pattern, and the latest match between them.
class Search {
 public:
  Search(lua_State* state, std::string_view text, std::string_view pattern) : state_(state), text_(text) {
    try {
      pattern_ = Sandbox::of(state).patterns.find(state, pattern);
    } catch (const Error& error) {
      raise(state, error.what());
    }
    captures_ = pattern_->expression.NumberOfCapturingGroups();
  }

  bool is_anchored() const { return pattern_->is_anchored; }
  std::size_t start() const { return offset_of(parts_[0]); }
  std::size_t end() const { return start() + parts_[0].size(); }

  /// Finds the first match from there on, but not an empty one at `previous_end`.
  bool find(std::size_t from, std::size_t previous_end = std::string_view::npos) {
    if (from > text_.size()) return false;
    const RE2& expression = pattern_->expression;
    Sandbox::of(state_).charge(20 + (text_.size() - from) *
                                        static_cast<std::size_t>(expression.ProgramSize()) / 8);
    if (!expression.Match({text_.data(), text_.size()}, from, text_.size(),
                          is_anchored() ? RE2::ANCHOR_START : RE2::UNANCHORED, parts_.data(),
                          1 + captures_)) {
      return false;
    }
    return end() != previous_end || find(from + 1);
  }

  /// Number 0 is the whole match, and so is number 1 of a pattern without captures.
  void push_capture(int number) const {
    if (number > std::max(captures_, 1))
      raise(state_, fmt::format("invalid capture index %{} in replacement string", number));
    const re2::StringPiece& part = parts_.at(static_cast<std::size_t>(std::min(number, captures_)));
    if (pattern_->expression.CapturingGroupNames().contains(number)) {
      lua_pushinteger(state_, static_cast<lua_Integer>(offset_of(part)) + 1);
    } else {
      push_text(state_, {part.data(), part.size()});
    }
  }

  int push_captures(int at_least) const {
    const int count = std::max(captures_, at_least);
    luaL_checkstack(state_, count, "too many captures");
    for (int number = 1; number <= count; ++number) push_capture(number);
    return count;
  }

 private:
  std::size_t offset_of(const re2::StringPiece& part) const {
    return static_cast<std::size_t>(part.data() - text_.data());
  }

  lua_State* state_;
  std::string_view text_;
  std::shared_ptr<const PatternCache::Pattern> pattern_;
  int captures_ = 0;
  std::array<re2::StringPiece, 1 + kMostCaptures> parts_;
};

/// From the third argument, which counts from 1, or back from the end.
std::size_t first_offset(lua_State* state) {
  const auto size = static_cast<lua_Integer>(check_text(state, 1).size());
  const lua_Integer given = luaL_optinteger(state, 3, 1);
  return static_cast<std::size_t>(given > 0 ? given - 1 : given == 0 || given < -size ? 0 : size + given);
}

/// Its upvalues are the text, the pattern, where to go on, and where the previous match ended.
int next_match(lua_State* state) {
  Search search(state, check_text(state, lua_upvalueindex(1)), check_text(state, lua_upvalueindex(2)));
  const auto offset = [&](int upvalue) {
    return static_cast<std::size_t>(lua_tointeger(state, lua_upvalueindex(upvalue)));
  };
  if (!search.find(offset(3), offset(4))) return 0;
  for (const int upvalue : {3, 4}) {
    lua_pushinteger(state, static_cast<lua_Integer>(search.end()));
    lua_replace(state, lua_upvalueindex(upvalue));
  }
  return search.push_captures(1);
}

void append_top(lua_State* state, std::string& out) {
  const std::string_view text = check_text(state, -1);
  Sandbox::of(state).charge(1 + text.size() / 8);
  out += text;
  lua_pop(state, 1);
  if (out.size() > Sandbox::kLongestString)
    raise(state, fmt::format("a string may have {} bytes", Sandbox::kLongestString));
}

void append_expanded(lua_State* state, const Search& search, std::string& out) {
  const std::string_view form = check_text(state, 3);
  Sandbox::of(state).charge(form.size());
  for (std::size_t at = 0; at < form.size(); ++at) {
    const char next = at + 1 < form.size() ? form[at + 1] : '\0';
    if (form[at] != '%' || next == '%') {
      out += form[at];
    } else if (next >= '0' && next <= '9') {
      search.push_capture(next - '0');
      append_top(state, out);
    } else {
      raise(state, "invalid use of '%' in replacement string");
    }
    if (form[at] == '%') ++at;
  }
}

void append_replacement(lua_State* state, const Search& search, std::string& out) {
  if (lua_isstring(state, 3) != 0) return append_expanded(state, search, out);
  if (lua_istable(state, 3)) {
    search.push_capture(1);
    lua_gettable(state, 3);
  } else {
    lua_pushvalue(state, 3);
    lua_call(state, search.push_captures(1), 1);
  }
  if (lua_toboolean(state, -1) == 0) {
    lua_pop(state, 1);
    search.push_capture(0);
  }
  if (lua_isstring(state, -1) == 0)
    raise(state, fmt::format("invalid replacement value (a {})", luaL_typename(state, -1)));
  append_top(state, out);
}

}  // namespace

int find_pattern(lua_State* state) {
  Search search(state, check_text(state, 1), check_text(state, 2));
  if (!search.find(first_offset(state))) return lua_pushnil(state), 1;
  lua_pushinteger(state, static_cast<lua_Integer>(search.start()) + 1);
  lua_pushinteger(state, static_cast<lua_Integer>(search.end()));
  return 2 + search.push_captures(0);
}

int match_pattern(lua_State* state) {
  Search search(state, check_text(state, 1), check_text(state, 2));
  if (!search.find(first_offset(state))) return lua_pushnil(state), 1;
  return search.push_captures(1);
}

int gmatch_pattern(lua_State* state) {
  const std::size_t from = first_offset(state);
  const std::string_view pattern = check_text(state, 2);
  lua_pushvalue(state, 1);
  // Here a first "^" stands for itself.
  push_text(state, std::string(pattern.starts_with('^') ? "%" : "").append(pattern));
  lua_pushinteger(state, static_cast<lua_Integer>(from));
  lua_pushinteger(state, -1);
  lua_pushcclosure(state, next_match, 4);
  return 1;
}

int gsub_pattern(lua_State* state) {
  const std::string_view text = check_text(state, 1);
  luaL_argexpected(state, lua_isstring(state, 3) || lua_istable(state, 3) || lua_isfunction(state, 3), 3,
                   "string/function/table");
  Search search(state, text, check_text(state, 2));
  const lua_Integer most =
      std::min(luaL_optinteger(state, 4, LUA_MAXINTEGER), search.is_anchored() ? 1 : LUA_MAXINTEGER);
  std::string out;
  std::size_t done = 0;
  lua_Integer count = 0;
  for (; count < most && search.find(done, count == 0 ? std::string_view::npos : done); ++count) {
    out += text.substr(done, search.start() - done);
    append_replacement(state, search, out);
    done = search.end();
  }
  push_text(state, out.append(text.substr(done)));
  lua_pushinteger(state, count);
  return 2;
}

}  // namespace hopcache::ee::lua
