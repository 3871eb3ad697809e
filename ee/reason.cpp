#include "ee/reason.hpp"

#include <algorithm>
#include <array>

namespace hc::ee {
namespace {

struct Wording {
  Reason reason;
  std::string_view name;
  std::string_view words;
};

constexpr auto kWordings = std::to_array<Wording>({
    {Reason::none, "", ""},
    {Reason::not_placed, "not-placed", "the heuristic has not chosen to keep it"},
    {Reason::no_memory, "no-memory", "other pages that are arriving take all the memory for that"},
    {Reason::too_large, "too-large", "it is too large for the cache, or the eviction declined it"},
    {Reason::partial, "partial", "only its head or a part of it was asked for"},
    {Reason::absent, "absent", "no copy was held"},
    {Reason::other_variant, "other-variant", "the copy is for other values of the headers that Vary names"},
    {Reason::expired, "expired", "the copy was no longer fresh"},
    {Reason::request, "request", "the request's own headers ask for the server"},
    {Reason::status, "status", "its status is not cached without a lifetime"},
    {Reason::no_lifetime, "no-lifetime", "the server gives it no lifetime, ETag or Last-Modified"},
    {Reason::vary, "vary-star", "it has Vary: *"},
    {Reason::set_cookie, "set-cookie", "it sets a cookie, and the server gives it no lifetime"},
    {Reason::authorization, "authorization", "the request has Authorization, and the response is not public"},
    {Reason::no_store, "no-store", "the server marks it no-store"},
    {Reason::is_private, "private", "the server marks it private"},
    {Reason::request_no_store, "request-no-store", "the request has Cache-Control: no-store"},
    {Reason::passed, "pass", "the site's rules pass it"},
    {Reason::method, "method", "only GET and HEAD are cached"},
});

const Wording& wording_of(Reason reason) {
  const auto* found = std::ranges::find(kWordings, reason, &Wording::reason);
  return found != kWordings.end() ? *found : kWordings.front();
}

}  // namespace

std::string_view name_of(Reason reason) { return wording_of(reason).name; }
std::string_view words_for(Reason reason) { return wording_of(reason).words; }

}  // namespace hc::ee
