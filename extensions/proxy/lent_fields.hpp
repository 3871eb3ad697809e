#pragma once

#include "http/message.hpp"
#include "io/http_parser.hpp"

namespace hc::proxy {

/// Lends the fields of a head to a request, so that neither is copied.
class LentFields {
 public:
  LentFields(io::HttpHead& head, http::Request& request) : head_(head), request_(request) { swap(); }
  LentFields(const LentFields&) = delete;
  LentFields& operator=(const LentFields&) = delete;
  ~LentFields() { swap(); }

 private:
  void swap() noexcept { std::swap(head_.fields, request_.fields); }

  io::HttpHead& head_;
  http::Request& request_;
};

}  // namespace hc::proxy
