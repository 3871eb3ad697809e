// The ways to write one URL (RFC 3986, section 6.2). A server may tell spellings apart, so each is stored
// under its own key, but a purge of one spelling is meant for all.
#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace hc::http {

/// The usual spelling of a key, or of a target alone, which stands for all the others. Nothing if `key` is
/// spelt so already.
std::optional<std::string> respelt(std::string_view key);
inline std::string usual_spelling(std::string_view key) { return respelt(key).value_or(std::string(key)); }
/// Like `usual_spelling`, but keeps dot segments and a last "?", since a prefix may end in mid-word.
std::string usual_spelling_of_prefix(std::string_view prefix);

}  // namespace hc::http
