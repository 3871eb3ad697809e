#pragma once

#include <functional>
#include <map>
#include <string>

namespace hc::lab {

/// One setting of an experiment, as typed.
struct Option {
  std::string text;
  /// Where the setting was given, as the start of a message: "FILE:LINE" or a flag.
  std::string source;
};

/// The settings of one part of an experiment, such as its topology, by name.
using Options = std::map<std::string, Option, std::less<>>;

}  // namespace hc::lab
