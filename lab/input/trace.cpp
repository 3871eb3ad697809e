#include "lab/input/trace.hpp"

#include <fmt/core.h>

#include "lab/input/ordered_trace.hpp"
#include "lab/input/table.hpp"
#include "lab/input/trace_formats.hpp"

namespace hc::lab {
namespace {

/// The option `ttl` is a lifetime if it has a unit, and otherwise names a column.
bool is_lifetime(std::string_view text) {
  return text == "never" || text == "0" ||
         (!text.empty() && is_digit(text.front()) && is_letter(text.back()));
}

TraceOptions read_trace_options(OptionReader& options, const TextOptions& text) {
  TraceOptions trace{read_column_choices(options, {"time", "object", "size", "client", "ttl", "host",
                                                   "method", "status", "type"}),
                     text.decimal_mark};
  if (is_lifetime(options.text("ttl").value_or(""))) trace.choices.columns.erase("ttl");
  if (trace.choices.is_none("object")) options.reject("object", "a trace needs one");
  if (const auto order = options.choice("date_order", {"day-first", "month-first"}))
    trace.date_order = order == "day-first" ? DateOrder::day_first : DateOrder::month_first;
  if (const auto unit = options.choice("time_unit", {"ns", "us", "ms", "s", "min", "h", "d"}))
    trace.time_unit = factor_of(time_units(), *unit);
  return trace;
}

std::string detect_trace(Preview lines, const ColumnChoices& choices) {
  if (choices.empty() && looks_like_recording(lines)) return "recording";
  if (looks_like_json_lines(lines)) return "json";
  if (looks_like_w3c(lines)) return "w3c";
  if (has_trace_header(lines)) return "csv";
  const auto format = choices.empty() ? detect_log(lines) : std::nullopt;
  if (format || choices.columns.contains("object")) return format.value_or("csv");
  return detect_bare_table(lines).value_or("csv");
}

std::unique_ptr<Entries> open_entries(Lines lines, const std::optional<std::string>& given,
                                      const TraceOptions& options) {
  const std::string format = given ? *given : detect_trace(lines.preview(), options.choices);
  if (format == "json") return read_json_lines(std::move(lines), options);
  if (format == "w3c") return read_w3c(std::move(lines), options);
  if (is_among(format, "csv webcachesim keys twitter"))
    return read_trace_table(std::move(lines), format, options);
  if (!options.choices.empty())
    lines.reject(fmt::format("the format {} has no columns to choose; leave out the format", format));
  return format == "recording" ? read_recording(std::move(lines)) : read_log(std::move(lines), format);
}

}  // namespace

std::unique_ptr<Requests> open_trace(const Options& options) {
  OptionReader reader(options, "a trace");
  const auto file = reader.text("file");
  const auto format =
      reader.choice("format", {"csv", "json", "w3c", "webcachesim", "keys", "twitter", "common", "combined",
                               "squid", "haproxy", "elb", "oracle-general", "recording"});
  const TextOptions text = read_text_options(reader);
  const TraceOptions trace = read_trace_options(reader, text);
  Request usual{.size = reader.size("page_size").value_or(1)};
  if (!trace.choices.columns.contains("ttl") && reader.text("ttl") != "never")
    usual.lifetime = reader.duration("ttl");
  const Duration reorder = reader.duration("reorder").value_or(std::chrono::minutes(10));
  reader.reject_unknown();
  if (!file) reader.reject("file", "a trace needs one");

  ByteStream bytes = open_bytes(*file);
  auto records = (format ? format == "oracle-general" : looks_like_oracle_general(bytes.window()))
                     ? read_oracle_general(std::move(bytes))
                     : requests_among(open_entries(Lines(std::move(bytes), text.encoding), format, trace));
  return put_in_order(std::move(records), *file, usual, reorder);
}

}  // namespace hc::lab
