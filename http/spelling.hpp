// The ways to write one URL (RFC 3986, section 6.2). A server may tell them apart, so each is stored under
// its own key, but a purge of one is meant for all.
#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace hc::http {

/// The one spelling of a key, or of a target alone, that stands for all the others. Nothing if it is that
/// one.
std::optional<std::string> respelt(std::string_view key);
inline std::string usual_spelling(std::string_view key) { return respelt(key).value_or(std::string(key)); }
/// The same for the start of keys, in which a last "." or "?" may be only the start of something.
std::string usual_spelling_of_prefix(std::string_view prefix);

}  // namespace hc::http
