// Content codings, straight from their libraries.
#pragma once

#include <optional>
#include <string>

namespace hc::test {

std::string gzipped(std::string text);
/// `coding` is a Content-Encoding, or empty. It is nothing if the bytes are not one whole stream in that
/// coding, or hold more than `most`.
std::optional<std::string> decoded(const std::string& coding, std::string bytes, std::size_t most);

}  // namespace hc::test
