#pragma once

#include <cstdint>
#include <string_view>

namespace hc::ee {

/// Why a request went to the server. Where several hold along its path, the last in this order counts. The
/// numbers are those on the wire, with gaps for new ones.
enum class Reason : std::uint8_t {
  none = 0,
  not_placed = 5,
  no_memory = 10,
  too_large = 15,
  partial = 20,
  /// No node held the page, and now one does.
  absent = 25,
  other_variant = 30,
  expired = 35,
  request = 40,
  status = 45,
  no_lifetime = 50,
  vary = 55,
  set_cookie = 60,
  authorization = 65,
  no_store = 70,
  is_private = 75,
  request_no_store = 80,
  passed = 85,
  method = 90,
};

/// One word, for Cache-Status and the access log. This and `words_for` are empty for a reason that this
/// release does not know.
std::string_view name_of(Reason reason);
/// A clause that can follow "because".
std::string_view words_for(Reason reason);

}  // namespace hc::ee
