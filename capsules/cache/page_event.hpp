#pragma once

#include "ee/instance.hpp"
#include "pages/page.hpp"

namespace hc::capsules {

/// What a hook is told of a page, whose present age is `age`.
inline ee::Event page_event(ee::Hook hook, std::string_view key, std::string_view site,
                            const http::Response& response, Duration age) {
  const http::ResponseTerms& terms = response.terms;
  const bool ever_fresh = !terms.no_cache && terms.lifetime > Duration(0);
  return {.hook = hook,
          .key = key,
          .site = site,
          .size = response.length,
          .lifetime = ever_fresh ? terms.lifetime : std::nullopt,
          .age = age,
          .fields = &response.fields};
}

/// The same for a stored page. `asked` is as in ee::Event.
inline ee::Event page_event(ee::Hook hook, const pages::Page& page, Time now, const http::Fields* asked) {
  ee::Event event = page_event(hook, page.key(), page.site(), page.response, now - page.born);
  event.asked = asked;
  return event;
}

}  // namespace hc::capsules
