#pragma once

#include "http/tailoring.hpp"
#include "pages/page.hpp"

namespace hc::proxy {

/// A fresh stored page, with the head and the part of its body that one request is to get.
struct Hit {
  const http::Response& head() const { return tailored.head ? *tailored.head : page->response; }
  http::ByteRange part() const { return tailored.part; }
  /// True if the part has to come from the disk, or from slices.
  bool must_be_read() const { return !page->is_in_memory() && part().size() != 0; }

  pages::PagePtr page;
  http::Tailored tailored;
};

}  // namespace hc::proxy
