#include "ee/lua/patterns.hpp"

#include <fmt/core.h>

#include "base/error.hpp"
#include "ee/lua/matcher.hpp"
#include "ee/lua/sandbox.hpp"

namespace hc::ee::lua {

std::shared_ptr<const Pattern> PatternCache::find(lua_State* state, std::string_view text) {
  constexpr std::size_t kLongestPattern = 256;
  constexpr std::size_t kMostPatterns = 64;
  if (const auto found = patterns_.find(text); found != patterns_.end()) return found->second;
  if (text.size() > kLongestPattern) throw Error(fmt::format("a pattern may have {} bytes", kLongestPattern));
  Sandbox::of(state).charge(20 + 4 * text.size());
  if (patterns_.size() == kMostPatterns) patterns_.clear();
  return patterns_.emplace(text, std::make_shared<Pattern>(parse_pattern(text))).first->second;
}

namespace {

std::shared_ptr<const Pattern> pattern_for(lua_State* state, std::string_view text) {
  Sandbox& sandbox = Sandbox::of(state);
  sandbox.charge_bytes(4 * text.size());
  try {
    return sandbox.patterns.find(state, text);
  } catch (const Error& error) {
    raise(state, error.what());
  }
}

/// One text and one pattern, and the latest match between them.
class Search {
 public:
  Search(lua_State* state, std::string_view text, std::string_view pattern)
      : state_(state),
        text_(text),
        pattern_(pattern_for(state, pattern)),
        matcher_(Sandbox::of(state), *pattern_, text) {}

  bool is_anchored() const { return pattern_->is_anchored; }
  std::size_t start() const { return matcher_.whole().start; }
  std::size_t end() const { return matcher_.whole().end; }

  /// Finds the first match from there on, but not an empty one at `previous_end`.
  bool find(std::size_t from, std::size_t previous_end = std::string_view::npos) {
    return matcher_.find(from, previous_end);
  }

  /// Number 0 is the whole match, and so is number 1 of a pattern without captures.
  void push_capture(int number) const {
    if (number > std::max(captures(), 1))
      raise(state_, fmt::format("invalid capture index %{} in replacement string", number));
    if (number == 0 || captures() == 0) return push_span(matcher_.whole());
    const auto index = static_cast<std::size_t>(number - 1);
    if (!pattern_->positions[index]) return push_span(matcher_.capture(index));
    lua_pushinteger(state_, static_cast<lua_Integer>(matcher_.capture(index).start) + 1);
  }

  int push_captures(int at_least) const {
    const int count = std::max(captures(), at_least);
    luaL_checkstack(state_, count, "too many captures");
    for (int number = 1; number <= count; ++number) push_capture(number);
    return count;
  }

 private:
  int captures() const { return static_cast<int>(pattern_->captures); }
  void push_span(Matcher::Span span) const {
    push_text(state_, text_.substr(span.start, span.end - span.start));
  }

  lua_State* state_;
  std::string_view text_;
  std::shared_ptr<const Pattern> pattern_;
  Matcher matcher_;
};

/// From the third argument, which counts from 1, or back from the end.
std::size_t first_offset(lua_State* state) {
  const auto size = static_cast<lua_Integer>(check_text(state, 1).size());
  const lua_Integer given = luaL_optinteger(state, 3, 1);
  return static_cast<std::size_t>(given > 0 ? given - 1 : given == 0 || given < -size ? 0 : size + given);
}

/// It is charged for the bytes that it passes over, and for a comparison wherever the first byte fits.
int find_plain_text(lua_State* state) {
  constexpr std::size_t kPerComparison = 16;
  const std::string_view text = check_text(state, 1);
  const std::string_view wanted = check_text(state, 2);
  Sandbox& sandbox = Sandbox::of(state);
  std::size_t unpaid = 0;
  for (std::size_t from = first_offset(state); from + wanted.size() <= text.size();) {
    const std::size_t place = wanted.empty() ? from : std::min(text.find(wanted.front(), from), text.size());
    unpaid += place - from + kPerComparison + wanted.size();
    sandbox.charge(unpaid / Sandbox::kBytesPerInstruction);
    unpaid %= Sandbox::kBytesPerInstruction;
    if (text.substr(place).starts_with(wanted)) {
      lua_pushinteger(state, static_cast<lua_Integer>(place) + 1);
      lua_pushinteger(state, static_cast<lua_Integer>(place) + static_cast<lua_Integer>(wanted.size()));
      return 2;
    }
    from = place + 1;
  }
  return lua_pushnil(state), 1;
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
  if (const ByteCount longest = Sandbox::of(state).longest_string(); out.size() > longest)
    raise(state, fmt::format("a string may have {} bytes", longest));
}

void append_expanded(lua_State* state, const Search& search, std::string& out) {
  const std::string_view form = check_text(state, 3);
  Sandbox::of(state).charge(form.size() / 2);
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
  if (lua_toboolean(state, 4) != 0 ||
      check_text(state, 2).find_first_of("^$*+?.([%-") == std::string_view::npos)
    return find_plain_text(state);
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

}  // namespace hc::ee::lua
