#include "http/tailoring.hpp"

#include "http/compression.hpp"
#include "http/validation.hpp"

namespace hc::http {

Tailored tailor(const Request& request, const Response& page, Asker asker) {
  if (is_not_modified(request, page)) {
    Tailored unchanged{not_modified_head(page, asker == Asker::renewing_cache), {}};
    if (is_coded_by_overlay(page)) repeat_askers_etag(request, unchanged.head->fields);
    return unchanged;
  }
  if (const auto range = requested_range(request, page)) return {partial_head(page, *range), *range};
  return {std::nullopt, {0, request.is_head() ? 0 : page.length.value_or(Tailored::kToTheEnd)}};
}

}  // namespace hc::http
