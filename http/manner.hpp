#pragma once

#include <string>

#include "http/fields.hpp"

namespace hc::http {

/// The scheme and the codings in which a client wants its pages. A prefetch for the client is sent with
/// these, and with none of the client's other fields. A member is empty if the request lacks its field.
struct Manner {
  std::string scheme;
  std::string codings;

  static Manner of(const Fields& request) {
    return {std::string(request.find("X-Forwarded-Proto").value_or("")),
            std::string(request.find("Accept-Encoding").value_or(""))};
  }

  Fields fields() const {
    Fields request;
    if (!codings.empty()) request.add("Accept-Encoding", codings);
    if (!scheme.empty()) request.add("X-Forwarded-Proto", scheme);
    return request;
  }
};

}  // namespace hc::http
