// The library `regex`: regular expressions in RE2's syntax, which is most of what nginx and Varnish take.
#include <re2/re2.h>

#include "rules/call.hpp"

namespace hc::rules {
namespace {

using ee::lua::check_text;
using ee::lua::raise;
using ee::lua::Sandbox;

constexpr std::size_t kMostExpressions = 256;
constexpr std::size_t kLongestExpression = 4 * kKiB;
constexpr int kMostGroups = 32;

/// The one at index 2, with a search of the text at index 1 paid for.
std::shared_ptr<const RE2> expression_at(lua_State* state) {
  Sandbox& sandbox = Sandbox::of(state);
  const std::string_view pattern = check_text(state, 2);
  if (sandbox.rules_call == nullptr) raise(state, "regex works only inside a hook");
  auto& known = static_cast<Call*>(sandbox.rules_call)->expressions;
  auto found = known.find(pattern);
  if (found == known.end()) {
    if (pattern.size() > kLongestExpression)
      raise(state, fmt::format("an expression may have {} bytes", kLongestExpression));
    sandbox.charge(500 + 10 * pattern.size());
    RE2::Options options(RE2::Latin1);
    options.set_log_errors(false);
    options.set_max_mem(256 * kKiB);
    auto made = std::make_shared<RE2>(std::string(pattern), options);
    if (!made->ok()) raise(state, "the expression is malformed, or needs backtracking: " + made->error());
    if (made->NumberOfCapturingGroups() > kMostGroups) raise(state, "the expression has too many groups");
    if (known.size() == kMostExpressions) known.clear();
    found = known.emplace(pattern, std::move(made)).first;
  }
  sandbox.charge_bytes(1000 +
                       check_text(state, 1).size() * static_cast<std::size_t>(found->second->ProgramSize()));
  return found->second;
}

/// The whole match, and then its groups; nil if there is none.
int match(lua_State* state) {
  const auto expression = expression_at(state);
  const std::string_view text = check_text(state, 1);
  const int count = 1 + expression->NumberOfCapturingGroups();
  std::array<re2::StringPiece, 1 + kMostGroups> parts;
  if (!expression->Match({text.data(), text.size()}, 0, text.size(), RE2::UNANCHORED, parts.data(), count))
    return lua_pushnil(state), 1;
  luaL_checkstack(state, count, "too many groups");
  for (const re2::StringPiece& part : std::span(parts).first(static_cast<std::size_t>(count)))
    part.data() == nullptr ? lua_pushnil(state) : ee::lua::push_text(state, {part.data(), part.size()});
  return count;
}

/// Replaces the first match. In the replacement, \1 stands for the first group.
int replace(lua_State* state) {
  const auto expression = expression_at(state);
  std::string text(check_text(state, 1));
  const std::string form(check_text(state, 3));
  Sandbox::of(state).charge_bytes(form.size() +
                                  text.size() * static_cast<std::size_t>(std::ranges::count(form, '\\')));
  if (std::string problem; !expression->CheckRewriteString(form, &problem)) raise(state, problem);
  RE2::Replace(&text, *expression, form);
  return ee::lua::push_text(state, text), 1;
}

}  // namespace

void push_regex(lua_State* state) {
  lua_createtable(state, 0, 2);
  lua_pushcfunction(state, match);
  lua_setfield(state, -2, "match");
  lua_pushcfunction(state, replace);
  lua_setfield(state, -2, "replace");
}

}  // namespace hc::rules
