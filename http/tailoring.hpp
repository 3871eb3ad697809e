// What one request gets of a whole page, whether the page is stored or on its way. Workers and nodes both
// answer through `tailor`.
#pragma once

#include <limits>
#include <optional>

#include "http/range.hpp"

namespace hc::http {

struct Tailored {
  /// The end of a body whose length is not known yet.
  static constexpr std::uint64_t kToTheEnd = std::numeric_limits<std::uint64_t>::max();

  /// The head of a 304, 206 or 416, with the `terms` of the page. Nothing if the page's own head is sent.
  std::optional<Response> head;
  /// The bytes of the page's body that are sent.
  ByteRange part;
};

/// Who a 304 is for. A cache that renews its copy needs every field, and a client none that describes
/// content.
enum class Asker : bool { client, renewing_cache };

/// Applies the request's conditions, its range and its method.
Tailored tailor(const Request& request, const Response& page, Asker asker = Asker::client);

/// Whether a stored page could answer the request, as far as its head shows.
inline bool may_use_cache(const Request& request) {
  return (request.is_get() || request.is_head()) && !request.terms.for_server && !request.passes();
}

}  // namespace hc::http
