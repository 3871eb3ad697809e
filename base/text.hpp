// Text from outside, made fit to show.
#pragma once

#include <string>
#include <string_view>

namespace hopcache {

/// Each byte that is not part of valid UTF-8 becomes \xNN.
std::string as_utf8(std::string_view text);
/// So do control characters, which leaves one line that is safe in a log or on a terminal.
std::string printable(std::string_view text);

}  // namespace hopcache
