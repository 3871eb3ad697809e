#pragma once

#include <string>

#include "ee/journal.hpp"

namespace hopcache::live {

enum class LogFormat : std::uint8_t { text, json };

/// Writes to standard error, with the time, the node's name and the level. As JSON, each line is one object.
ee::Journal::Sink make_log_sink(const std::string& node, LogFormat format);

}  // namespace hopcache::live
