#include "extensions/proxy/tapping.hpp"

#include "http/slice.hpp"
#include "http/storage.hpp"
#include "http/vary.hpp"
#include "rules/pairs.hpp"

namespace hc::proxy {
namespace {

pages::Tapped describe(std::string_view key, std::string_view selector, const http::Response& page) {
  return {.key = key,
          .variant = selector.empty() ? 0 : quick_hash(selector),
          .size = page.length.value_or(0),
          .head_size = key.size() + selector.size() + page.reason.size() + page.fields.wire().size(),
          .lifetime = page.terms.no_cache ? Duration(0) : page.terms.lifetime.value_or(Duration(0))};
}

}  // namespace

void tap_hit(pages::Tap& tap, const pages::Page& page, Time now, bool is_personal) {
  pages::Tapped tapped = describe(page.key(), page.selector(), page.response);
  tapped.time = now;
  tapped.is_cacheable = tapped.is_hit = true;
  tapped.is_personal = is_personal;
  tap.add(tapped, page.cache_key().hash());
}

void tap_answer(pages::Tap& tap, const Answered& answered, Time now) {
  const auto& [request, response, outcome, body_bytes, is_personal] = answered;
  const http::ResponsePtr behind = request.passes() ? nullptr : http::storable_page_behind(request, response);
  const http::Response& page = behind ? *behind : response;
  pages::Tapped tapped = describe(request.key, http::variant_selector(page, request.fields), page);
  tapped.time = now;
  tapped.is_hit = outcome != ee::Outcome::fetched;
  tapped.is_cacheable =
      behind || tapped.is_hit || http::judge_storage(request, response) == http::Storable::yes;
  tapped.is_personal = is_personal;
  if (!behind) tapped.size = std::max(tapped.size, body_bytes);
  // A player's request is for a small part of a film, and stands for the slice that it starts in.
  std::string slice;
  if (behind && response.status == 206 && tapped.size > http::kSliceSize) {
    const std::uint64_t number =
        std::min(http::first_byte_wanted(request), tapped.size - 1) / http::kSliceSize;
    tapped.key = slice = http::slice_key(request.key, number);
    tapped.size = http::slice_range(number, tapped.size).size();
  }
  tap.add(tapped, request.key_hash);
}

bool has_personal_key(const http::Request& request, const http::Ruling& ruling, std::string_view cookies,
                      std::string_view address) {
  if (ruling.clients_target.empty()) return false;
  // What follows "#" is hashed in any case.
  const std::string_view keyed = request.keyed().substr(0, request.keyed().find('#'));
  const auto is_added = [&](std::string_view text) {
    return keyed.find(text) != std::string_view::npos &&
           ruling.clients_target.find(text) == std::string::npos;
  };
  while (const rules::Pair pair = rules::take_pair(cookies, ';')) {
    if (is_added(pair.value())) return true;
  }
  return is_added(address);
}

}  // namespace hc::proxy
