// The readers that open_trace chooses between, by the table in trace.cpp. All throw Error.
#pragma once

#include <memory>
#include <optional>

#include "lab/input/entries.hpp"

namespace hc::lab {

bool looks_like_oracle_general(std::string_view start);
bool looks_like_recording(Preview lines);
bool has_trace_header(Preview lines);
bool looks_like_w3c(Preview lines);
bool looks_like_json_lines(Preview lines);
/// The format of a log whose lines have a fixed form.
std::optional<std::string> detect_log(Preview lines);
/// The format of a table that has no header, where its shape leaves no doubt.
std::optional<std::string> detect_bare_table(Preview lines);

std::unique_ptr<Records> read_oracle_general(ByteStream bytes, bool reads_columns);
std::unique_ptr<Entries> read_trace_table(Lines lines, const TraceOptions& options);
std::unique_ptr<Entries> read_recording(Lines lines, const TraceOptions& options);
std::unique_ptr<Entries> read_log(Lines lines, const TraceOptions& options);
std::unique_ptr<Entries> read_w3c(Lines lines, const TraceOptions& options);
std::unique_ptr<Entries> read_json_lines(Lines lines, const TraceOptions& options);

/// For a file of no known form: its first line, and the settings that seem to fit it.
std::string unknown_trace_message(Preview lines);

}  // namespace hc::lab
