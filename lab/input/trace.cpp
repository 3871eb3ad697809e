#include "lab/input/trace.hpp"

#include "lab/input/ordered_trace.hpp"
#include "lab/input/trace_formats.hpp"

namespace hopcache::lab {
namespace {

CsvTraceOptions read_csv_options(OptionReader& options, const TextOptions& text) {
  CsvTraceOptions csv{.decimal_mark = text.decimal_mark};
  if (const auto order = options.choice("date_order", {"day-first", "month-first"}))
    csv.date_order = order == "day-first" ? DateOrder::day_first : DateOrder::month_first;
  if (const auto unit = options.choice("time_unit", {"ns", "us", "ms", "s", "min", "h", "d"}))
    csv.time_unit = factor_of(time_units(), *unit);
  return csv;
}

std::unique_ptr<Records> open_records(const std::string& file, const std::optional<std::string>& format,
                                      const TextOptions& text, const CsvTraceOptions& csv) {
  ByteStream bytes = open_bytes(file);
  if (format ? format == "oracle-general" : looks_like_oracle_general(bytes.window()))
    return read_oracle_general(std::move(bytes));

  Lines lines(std::move(bytes), text.encoding);
  std::optional<LogFormat> log;
  if (format == "common" || format == "combined") log = LogFormat::common;
  if (format == "squid") log = LogFormat::squid;
  if (!format && !has_trace_header(lines.preview())) log = detect_log(lines.preview());
  return log ? read_log(std::move(lines), *log) : read_trace_csv(std::move(lines), csv);
}

}  // namespace

std::unique_ptr<Requests> open_trace(const Options& options) {
  OptionReader reader(options, "a trace");
  const auto file = reader.text("file");
  const auto format = reader.choice("format", {"csv", "common", "combined", "squid", "oracle-general"});
  const auto lifetime = reader.text("ttl") == "never" ? std::nullopt : reader.duration("ttl");
  const Duration reorder = reader.duration("reorder").value_or(std::chrono::minutes(10));
  const TextOptions text = read_text_options(reader);
  const CsvTraceOptions csv = read_csv_options(reader, text);
  reader.reject_unknown();
  if (!file) reader.reject("file", "a trace needs one");
  return put_in_order(open_records(*file, format, text, csv), *file, lifetime, reorder);
}

}  // namespace hopcache::lab
