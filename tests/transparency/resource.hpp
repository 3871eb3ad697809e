// One URL, and the awkward but lawful ways in which its servers may treat it.
#pragma once

#include <fmt/core.h>

#include <array>
#include <cstdint>
#include <string>

#include "tests/support/dice.hpp"

namespace hc::test {

struct Resource {
  enum class Validator : std::uint8_t { strong_tag, weak_tag, date, none };
  /// What a request must show, and who gets which content.
  enum class Guard : std::uint8_t {
    open,
    /// Authorization, or the query, has a signature over the method and the range.
    signed_field,
    signed_query,
    /// A link is used up by its first GET, or expires while its body is being read.
    link_works_once,
    link_expires,
    /// Each user has content of their own, and is known by a cookie or by a token in a field.
    member_cookie,
    cart_token,
  };

  std::size_t size = 5000;
  std::string type = "text/css";
  std::string cache_control = "public, max-age=600";
  Validator validator = Validator::strong_tag;
  Guard guard = Guard::open;
  bool twins_have_own_tags = false;
  bool compares_tags_as_text = false;
  bool ignores_ranges = false;
  bool declares_length = true;
  bool has_own_gzip = false;

  static Resource drawn(Dice& dice) {
    using enum Guard;
    using enum Validator;
    Resource made{dice.one_in(6) ? dice.pick<std::size_t>({1'048'577, 2'500'000, 2'500'000, 9'000'000})
                                 : dice.pick<std::size_t>({1, 300, 5000, 5000, 70'000, 300'000, 1'048'576}),
                  dice.pick({"text/html", "text/css", "application/json", "video/mp4"}),
                  dice.pick({"public, max-age=600", "public, max-age=600", "max-age=600", "public, max-age=0",
                             "no-cache", "public, max-age=0, stale-while-revalidate=600",
                             "private, max-age=600", "no-store", ""}),
                  dice.pick({strong_tag, strong_tag, strong_tag, weak_tag, date, none}),
                  dice.pick({open, open, open, signed_field, signed_query, link_works_once, link_expires,
                             member_cookie, cart_token}),
                  dice.one_in(2),
                  dice.one_in(2),
                  dice.one_in(5),
                  !dice.one_in(4),
                  dice.one_in(6)};
    made.has_own_gzip &= made.size <= 300'000;
    // An API that says nothing of caching is safe only while nothing lets a cache guess a lifetime.
    if (made.guard == cart_token) {
      made.type = "application/json";
      made.cache_control = "";
      made.validator = none;
    }
    return made;
  }

  bool is_personal() const { return guard == Guard::member_cookie || guard == Guard::cart_token; }
  /// Whether all requests for it have one URL, so that a write reaches what caches hold of it.
  bool has_one_url() const { return guard == Guard::open || guard == Guard::signed_field || is_personal(); }

  std::string text() const {
    constexpr std::array kValidators{"a strong tag", "a weak tag", "a date", "no validator"};
    constexpr std::array kGuards{
        "open to all",         "signed in a field", "signed in the query", "a link that works once",
        "a link that expires", "for members",       "a cart with a token"};
    return fmt::format(
        "{} bytes of {}, Cache-Control '{}', {}, {}{}{}{}{}{}", size, type, cache_control,
        kValidators.at(static_cast<std::size_t>(validator)), kGuards.at(static_cast<std::size_t>(guard)),
        twins_have_own_tags ? ", twins' own tags" : "",
        compares_tags_as_text ? ", tags compared as text" : "", ignores_ranges ? ", ranges ignored" : "",
        declares_length ? "" : ", no length", has_own_gzip ? ", its own gzip" : "");
  }
};

}  // namespace hc::test
