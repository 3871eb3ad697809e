#pragma once

#include <stdexcept>
#include <string>
#include <string_view>

namespace hc {

/// Something that a user can put right. The message names the cause and is shown as it is.
class Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// The system is short of something, such as descriptors or memory, so the same attempt may work later.
class Shortage : public Error {
 public:
  using Error::Error;
};

/// Returns `parser(text)`. If that throws Error, `source`, such as the name of a flag, is put before the
/// message.
template <class Parser>
auto parse_from(std::string_view source, const std::string& text, const Parser& parser) {
  try {
    return parser(text);
  } catch (const Error& error) {
    throw Error(std::string(source) + ": " + error.what());
  }
}

}  // namespace hc
