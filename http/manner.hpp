#pragma once

#include <string>

#include "http/fields.hpp"

namespace hc::http {

/// How a client wants its pages, whichever those are. A page that is fetched ahead of it is asked for so, and
/// with none of its other fields. Each member is empty for a request that lacks the field.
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
