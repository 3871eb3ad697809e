// The response's fields and methods, as docs/rules.md describes them.
#include <algorithm>
#include <array>
#include <cmath>

#include "base/error.hpp"
#include "base/quantity.hpp"
#include "ee/lua/give.hpp"
#include "http/freshness.hpp"
#include "rules/call.hpp"

namespace hc::rules {
namespace {

const http::Overrides& overrides_of(const Call& call) {
  if (call.hook != Hook::server_response) throw Error("lifetimes are there only in on_server_response");
  return *call.overrides;
}

/// The value that is being assigned: seconds, a duration such as "10min", or nil.
std::optional<Duration> assigned_duration(lua_State* state) {
  if (lua_isnil(state, 3)) return std::nullopt;
  if (lua_isnumber(state, 3) == 0 && lua_isstring(state, 3) != 0)
    return std::min(parse_duration(ee::lua::check_text(state, 3)), http::kForever);
  const double seconds = lua_isnumber(state, 3) != 0 ? lua_tonumber(state, 3) : -1;
  if (std::isnan(seconds) || seconds < 0) throw Error("a lifetime is a number of seconds, zero or more");
  return std::chrono::round<Duration>(
      std::chrono::duration<double>(std::min(seconds, to_seconds(http::kForever))));
}

int give_seconds(lua_State* state, Duration duration) {
  const auto whole = std::chrono::floor<std::chrono::seconds>(duration);
  return whole == duration ? ee::lua::give(state, static_cast<std::uint64_t>(whole.count()))
                           : ee::lua::give(state, duration);
}

int read_ttl(lua_State* state, Call& call) {
  if (const auto lifetime = overrides_of(call).lifetime) return give_seconds(state, *lifetime);
  const http::ResponseTerms& given = call.response->terms;
  if (given.no_cache) return give_seconds(state, {});
  return given.explicit_lifetime ? give_seconds(state, given.lifetime.value_or(Duration(0)))
                                 : ee::lua::give_nil(state);
}

int write_ttl(lua_State* state, Call& call) {
  const auto lifetime = call.overrides->lifetime = assigned_duration(state);
  if (lifetime) call.did("gave it a lifetime of {:g} s", to_seconds(*lifetime));
  return 0;
}

template <auto Override, auto Given>
int read_stale(lua_State* state, Call& call) {
  return give_seconds(state, (overrides_of(call).*Override).value_or(call.response->terms.*Given));
}

template <auto Override>
int write_stale(lua_State* state, Call& call) {
  const auto time = assigned_duration(state);
  call.overrides->*Override =
      time ? std::optional(std::chrono::ceil<http::DeltaSeconds>(*time)) : std::nullopt;
  const bool is_for_errors = Override == &http::Overrides::stale_if_error;
  if (time)
    call.did("let it be stale for {:g} s {}", to_seconds(*time),
             is_for_errors ? "on errors" : "while it is renewed");
  return 0;
}

int add_tag(lua_State* state, Call& call) {
  constexpr std::size_t kLongestTags = 16 * kKiB;
  auto& sandbox = ee::lua::Sandbox::of(state);
  if (!call.tags) {
    sandbox.charge_bytes(call.response_fields->wire().size());
    call.tags.emplace();
    for (const std::string_view tag : call.response_fields->members(http::kTagField)) call.tags->add(tag);
  }
  for (int index = 2; index <= std::max(lua_gettop(state), 2); ++index) {
    const std::string_view tag = ee::lua::check_text(state, index);
    if (tag.empty() || !http::is_field_text(tag) || tag.find_first_of(" \t,\"") != std::string_view::npos)
      throw Error("a tag has no spaces, commas, quotes or control characters, and is not empty");
    sandbox.charge(4 + tag.size() / 8);
    call.tags->add(tag);
    if (call.tags->text().size() > kLongestTags)
      throw Error(fmt::format("tags may take {} bytes", kLongestTags));
    call.did("tagged it {}", tag);
  }
  return 0;
}

int share(lua_State* /*state*/, Call& call) {
  call.overrides->is_shared = true;
  call.did("shared it, whatever the server says");
  return 0;
}

int keep_out(lua_State* /*state*/, Call& call) {
  call.overrides->is_passed = true;
  call.did("kept it out of caches");
  return 0;
}

using http::Overrides;
using http::ResponseTerms;
constexpr auto kResponseMembers = std::to_array<Member>({
    {.name = "status",
     .getter = [](lua_State* state, Call& call) { return ee::lua::give(state, call.status); }},
    {"ttl", nullptr, read_ttl, write_ttl, Hook::server_response},
    {"stale_while_revalidate", nullptr,
     read_stale<&Overrides::stale_while_revalidate, &ResponseTerms::stale_while_revalidate>,
     write_stale<&Overrides::stale_while_revalidate>, Hook::server_response},
    {"stale_if_error", nullptr, read_stale<&Overrides::stale_if_error, &ResponseTerms::stale_if_error>,
     write_stale<&Overrides::stale_if_error>, Hook::server_response},
    {"header", [](lua_State* state, Call& call) { return header(state, call, *call.response_fields); }},
    {"set_header",
     [](lua_State* state, Call& call) { return set_header(state, call, *call.response_fields); }},
    {"add_header",
     [](lua_State* state, Call& call) { return add_header(state, call, *call.response_fields); }},
    {.name = "add_tag", .method = add_tag, .only_in = Hook::server_response},
    {.name = "share", .method = share, .only_in = Hook::server_response},
    {.name = "pass", .method = keep_out, .only_in = Hook::server_response},
});

}  // namespace

std::span<const Member> response_members() { return kResponseMembers; }

}  // namespace hc::rules
