// What the Lua functions of a request and a response share, for this folder's sources.
#pragma once

#include <fmt/core.h>

#include <map>
#include <span>

#include "ee/lua/sandbox.hpp"
#include "rules/name_list.hpp"
#include "rules/rules.hpp"
#include "rules/tag_list.hpp"

namespace re2 {
class RE2;
}

namespace hc::rules {

/// What the Lua functions see and change during one call of a hook. Each Rules has one Call and uses it
/// again, so that a hook which changes nothing allocates nothing. The pointers are valid only during a call.
struct Call {
  Hook hook = Hook::client_request;
  const http::Request* request = nullptr;
  std::string_view client;
  /// Null unless somebody wants to know what the rules do.
  Deeds* deeds = nullptr;

  /// The members from here to `draft` are for on_client_request.
  http::Fields* request_fields = nullptr;
  Judgement verdict;
  /// The target as the hook has changed it. Empty while it is the request's own.
  std::string target;
  /// What `set_key`, `ignore_query` and `add_to_key` have been given. `finish_request` makes the key from
  /// them.
  std::string key_target;
  std::string ignored_query;
  std::string key_additions;
  /// Scratch space for a target or a Cookie header that is being made.
  std::string draft;

  /// These two are for both hooks that see a response.
  unsigned status = 0;
  http::Fields* response_fields = nullptr;
  /// These two are for on_server_response alone.
  const http::Response* response = nullptr;
  http::Overrides* overrides = nullptr;
  /// The response's tags, once on_server_response has added any. They are written when the hook returns.
  std::optional<TagList> tags;

  /// Compiled expressions and lists, which are kept from call to call.
  std::map<std::string, std::shared_ptr<re2::RE2>, std::less<>> expressions;
  NameLists name_lists;

  std::string_view current_target() const { return target.empty() ? request->target() : target; }
  /// Adds a phrase to `deeds`, if those are wanted.
  template <class... Arguments>
  void did(fmt::format_string<Arguments...> phrase, Arguments&&... arguments) const {
    constexpr std::size_t kMostDeeds = 64;
    constexpr std::size_t kLongestDeed = 500;
    if (deeds != nullptr && deeds->size() < kMostDeeds)
      deeds->push_back(fmt::format(phrase, std::forward<Arguments>(arguments)...).substr(0, kLongestDeed));
  }
};

/// A method or a field of the request or the response. Its functions may throw Error. On Lua's stack, a
/// method finds its arguments from index 2, and a setter its value at index 3.
struct Member {
  using Function = int (*)(lua_State*, Call&);
  const char* name;
  Function method = nullptr;
  Function getter = nullptr;
  Function setter = nullptr;
  /// The one hook in which the method or the setter works. Nothing if it works in all.
  std::optional<Hook> only_in{};
};

std::span<const Member> request_members();
std::span<const Member> response_members();
/// Pushes the table that stands for a request or a response in every call.
void push_object(lua_State* state, const char* name, std::span<const Member> members);
/// Pushes the library `regex`.
void push_regex(lua_State* state);

/// Settles the request's target and key, once on_client_request has returned.
void finish_request(Call& call, http::Request& request);

/// The Lua methods of these names, which requests and responses share. The header's name is at index 2, and a
/// value at index 3.
int header(lua_State* state, Call& call, const http::Fields& fields);
int set_header(lua_State* state, const Call& call, http::Fields& fields);
int add_header(lua_State* state, const Call& call, http::Fields& fields);
/// Throws Error unless rules may write this field.
void check_header(std::string_view name, std::string_view value);

}  // namespace hc::rules
