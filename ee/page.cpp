#include "ee/page.hpp"

#include <algorithm>

namespace hopcache::ee {

http::ResponseRules Page::rules_at(Time now) const {
  http::ResponseRules rules = response->rules;
  if (!term) return rules;
  const Time until = term->until.load(std::memory_order_relaxed);
  if (!term->strong) {
    if (rules.lifetime) rules.lifetime = std::min(*rules.lifetime, until - born);
  } else if (now >= until) {
    rules.no_cache = true;
  } else if (!rules.never_stale) {
    // The site's policy is the out-of-band contract of RFC 9111, section 4.2.4.
    rules.lifetime = std::max(rules.lifetime.value_or(Duration(0)), now - born + Duration(1));
  }
  return rules;
}

PagePtr with_term(const Page& page, TermPtr term) {
  auto copy = std::make_shared<Page>(page);
  copy->term = std::move(term);
  return copy;
}

}  // namespace hopcache::ee
