#pragma once

#include <string>

#include "ee/counters.hpp"
#include "io/log_file.hpp"

namespace hc::live {

enum class LogFormat : std::uint8_t { text, json };

/// Writes lines with the time, the node's name and the level. As JSON, each line is one object. `errors` is
/// standard error, and must outlive the sink.
ee::Counters::Sink make_log_sink(io::LogFile& errors, const std::string& node, LogFormat format);

}  // namespace hc::live
