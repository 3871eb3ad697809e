#include "lab/input/trace.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "lab/input/ordered_trace.hpp"
#include "lab/input/table.hpp"
#include "lab/input/trace_formats.hpp"

namespace hc::lab {
namespace {

struct TraceFormat {
  /// As the option `format` gives it.
  std::string_view name;
  /// Null for the one format that is not text.
  std::unique_ptr<Entries> (*read)(Lines, const TraceOptions&);
  /// The user may say which column or field is which.
  bool has_columns;
};

constexpr auto kTraceFormats = std::to_array<TraceFormat>({
    {"csv", read_trace_table, true},
    {"json", read_json_lines, true},
    {"w3c", read_w3c, true},
    {"webcachesim", read_trace_table, true},
    {"keys", read_trace_table, true},
    {"twitter", read_trace_table, true},
    {"common", read_log, false},
    {"combined", read_log, false},
    {"squid", read_log, false},
    {"haproxy", read_log, false},
    {"elb", read_log, false},
    {"oracle-general", nullptr, false},
    {"recording", read_recording, false},
});

/// A name in kTraceFormats. The surest signs are tried first.
std::string detect_trace(Preview lines, const ColumnChoices& choices) {
  if (choices.empty() && looks_like_recording(lines)) return "recording";
  if (looks_like_json_lines(lines)) return "json";
  if (looks_like_w3c(lines)) return "w3c";
  if (has_trace_header(lines)) return "csv";
  const auto format = choices.empty() ? detect_log(lines) : std::nullopt;
  if (format || choices.columns.contains("object")) return format.value_or("csv");
  return detect_bare_table(lines).value_or("csv");
}

/// The option `ttl` is a lifetime if it has a unit, and otherwise names a column.
bool is_lifetime(std::string_view text) {
  return text == "never" || text == "0" ||
         (!text.empty() && is_digit(text.front()) && is_letter(text.back()));
}

TraceOptions read_trace_options(OptionReader& options, const std::string& format, const TextOptions& text) {
  TraceOptions trace{format,
                     read_column_choices(options, {"time", "object", "size", "client", "ttl", "host",
                                                   "method", "status", "type"}),
                     text.decimal_mark};
  if (is_lifetime(options.text("ttl").value_or(""))) trace.choices.columns.erase("ttl");
  if (trace.choices.is_none("object")) options.reject("object", "a trace needs one");
  if (const auto order = options.choice("date_order", {"day-first", "month-first"}))
    trace.date_order = order == "day-first" ? DateOrder::day_first : DateOrder::month_first;
  if (const auto unit = options.choice("time_unit", {"ns", "us", "ms", "s", "min", "h", "d"}))
    trace.time_unit = factor_of(time_units(), *unit);
  trace.reads_columns = options.flag("columns").value_or(false);
  trace.reads_writes = options.flag("writes").value_or(true);
  return trace;
}

std::string read_trace_format(OptionReader& options) {
  std::vector<std::string_view> names(kTraceFormats.size());
  std::ranges::transform(kTraceFormats, names.begin(), &TraceFormat::name);
  return options.choice("format", names).value_or("");
}

std::unique_ptr<Records> open_records(ByteStream bytes, const std::string& encoding, TraceOptions options) {
  if (options.format.empty() ? looks_like_oracle_general(bytes.window()) : options.format == "oracle-general")
    return read_oracle_general(std::move(bytes), options.reads_columns);
  Lines lines(std::move(bytes), encoding);
  if (options.format.empty()) options.format = detect_trace(lines.preview(), options.choices);
  const TraceFormat& format = *std::ranges::find(kTraceFormats, options.format, &TraceFormat::name);
  if (!format.has_columns && !options.choices.empty())
    lines.reject(fmt::format("the format {} has no columns to choose; leave out the format", format.name));
  return requests_among(format.read(std::move(lines), options), options.reads_writes);
}

}  // namespace

std::unique_ptr<Requests> open_trace(const Options& options) {
  OptionReader reader(options, "a trace");
  const auto file = reader.text("file");
  const std::string format = read_trace_format(reader);
  const TextOptions text = read_text_options(reader);
  const TraceOptions trace = read_trace_options(reader, format, text);
  Request usual{.size = reader.size("page_size").value_or(1)};
  if (!trace.choices.columns.contains("ttl") && reader.text("ttl") != "never")
    usual.lifetime = reader.duration("ttl");
  const Duration reorder = reader.duration("reorder").value_or(std::chrono::minutes(10));
  const std::uint64_t most_requests = reader.integer("requests", 1).value_or(UINT64_MAX);
  reader.reject_unknown();
  if (!file) reader.reject("file", "a trace needs one");

  return put_in_order(open_records(open_bytes(*file), text.encoding, trace), *file, usual, reorder,
                      most_requests);
}

}  // namespace hc::lab
