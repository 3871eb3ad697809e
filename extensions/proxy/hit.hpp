#pragma once

#include "http/tailoring.hpp"
#include "pages/page.hpp"

namespace hc::proxy {

/// A stored page, as one request is to have it.
struct Hit {
  const http::Response& head() const { return tailored.head ? *tailored.head : page->response; }
  http::ByteRange part() const { return tailored.part; }
  bool must_be_read() const { return !page->is_in_memory() && part().size() != 0; }

  pages::PagePtr page;
  http::Tailored tailored;
};

}  // namespace hc::proxy
