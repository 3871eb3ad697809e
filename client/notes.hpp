#pragma once

#include <string>

#include "ee/value.hpp"

namespace hc::client {

/// A note as a user writes it: a boolean or a number if it reads as one, and otherwise text.
ee::Value typed_note(const std::string& text);

}  // namespace hc::client
