#pragma once

#include <optional>

#include "http/range.hpp"
#include "http/validation.hpp"
#include "pages/page.hpp"

namespace hopcache::proxy {

/// A stored page, as one request is to have it.
struct Hit {
  Hit(const http::Request& request, pages::PagePtr given) : page(std::move(given)), part{0, page->size()} {
    if (http::is_not_modified(request, page->response)) {
      tailored = http::not_modified_head(page->response, false);
      part = {};
    } else if (const auto range = http::requested_range(request, page->response)) {
      tailored = http::partial_head(page->response, *range);
      part = *range;
    } else if (request.is_head()) {
      part = {};
    }
  }

  const http::Response& head() const { return tailored ? *tailored : page->response; }
  bool must_be_read() const { return !page->is_in_memory() && part.size() != 0; }

  pages::PagePtr page;
  /// The bytes of the body that are sent.
  http::ByteRange part;
  /// For a 304, 206 or 416.
  std::optional<http::Response> tailored;
};

}  // namespace hopcache::proxy
