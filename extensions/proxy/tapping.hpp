// What recorders are told of each answer, through a worker's pages::Tap.
#pragma once

#include "ee/capsule.hpp"
#include "pages/page.hpp"
#include "pages/tap.hpp"

namespace hc::proxy {

void tap_hit(pages::Tap& tap, const pages::Page& page, Time now, bool is_personal);

/// A request that the node has answered. `is_personal` is as `has_personal_key` gives it.
struct Answered {
  const http::Request& request;
  const http::Response& response;
  ee::Outcome outcome;
  ByteCount body_bytes;
  bool is_personal;
};
void tap_answer(pages::Tap& tap, const Answered& answered, Time now);

/// Whether rules have copied the value of one of these cookies, or the client's address, into the key.
bool has_personal_key(const http::Request& request, const http::Ruling& ruling, std::string_view cookies,
                      std::string_view address);

}  // namespace hc::proxy
