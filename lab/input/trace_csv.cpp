#include <fmt/core.h>

#include <array>
#include <cmath>

#include "lab/input/trace_formats.hpp"

namespace hopcache::lab {
namespace {

enum : std::size_t { kTime, kObject, kClient, kSize, kTtl };

std::span<const Column> trace_columns() {
  static const auto kColumns = std::to_array<Column>({
      {.name = "time",
       .headings = "time timestamp datetime date",
       .is_required = true,
       .is_numeric = true,
       .units = time_units()},
      {.name = "object", .headings = "object objectid objid url uri path page key", .is_required = true},
      {.name = "client", .headings = "client clientid clientip user"},
      {.name = "size",
       .headings = "size objectsize objsize bytes",
       .is_numeric = true,
       .is_whole = true,
       .units = size_units()},
      {.name = "ttl", .headings = "ttl lifetime maxage", .is_numeric = true, .units = time_units()},
  });
  return kColumns;
}

Duration from_seconds(double seconds) { return Duration(std::llround(seconds * 1e6)); }

std::optional<DateOrder> implied_order(std::string_view date) {
  const bool is_day_first = parse_date(date, DateOrder::day_first).has_value();
  if (is_day_first == parse_date(date, DateOrder::month_first).has_value()) return std::nullopt;
  return is_day_first ? DateOrder::day_first : DateOrder::month_first;
}

class CsvTrace final : public Records {
 public:
  CsvTrace(Table table, const CsvTraceOptions& options)
      : table_(std::move(table)), date_order_(options.date_order) {
    if (options.time_unit) table_.set_unit(kTime, *options.time_unit);
    for (const std::string& sample : table_.samples(kTime)) {
      if (!date_order_) date_order_ = implied_order(sample);
    }
  }

  bool next(Request& request) override {
    if (!table_.next()) return false;
    if (!has_dates_) look_at_first_time();
    request.time = *has_dates_ ? date() : seconds();
    request.object = table_.name(kObject);
    request.client = table_.cell(kClient);
    if (table_.has(kSize)) request.size = size();
    if (!table_.cell(kTtl).empty()) request.lifetime = lifetime();
    return true;
  }

  std::uint64_t line() const override { return table_.lines().number(); }

  std::vector<std::string> notes() const override {
    std::vector<std::string> notes = table_.notes();
    sizeless_.report(notes, table_.lines().file(), "Rows give no size");
    if (may_be_days_) {
      notes.push_back(table_.lines().file() +
                      ": Times were read as seconds; if they are a spreadsheet's dates, "
                      "set the option time_unit to d.");
    }
    return notes;
  }

 private:
  void look_at_first_time() {
    // The years 2000 to 2050, as spreadsheets count days.
    constexpr Range<double> kSerialDates{36526, 54789};
    const std::string_view text = table_.name(kTime);
    has_dates_ = parse_date(text, DateOrder::day_first) || parse_date(text, DateOrder::month_first);
    if (*has_dates_ || table_.has_unit(kTime)) return;
    const auto value = table_.try_number(kTime);
    if (!value) table_.reject(kTime, "is not a number of seconds, nor a date such as 2024-01-31 12:00:00");
    may_be_days_ = *value >= kSerialDates.low && *value <= kSerialDates.high;
  }

  Duration seconds() const {
    return from_seconds(
        table_.number(kTime, -kLatestTime, kLatestTime,
                      "a number of seconds up to 1e11; for other units set the option time_unit"));
  }

  Duration date() {
    const std::string_view text = table_.cell(kTime);
    if (!date_order_) date_order_ = implied_order(text);
    const auto time = parse_date(text, date_order_.value_or(DateOrder::day_first));
    if (!time) table_.reject(kTime, "is not a valid date in the form of those above it");
    if (!date_order_ && time != parse_date(text, DateOrder::month_first))
      table_.reject(kTime, "could be two dates; set the option date_order to day-first or month-first");
    return *time;
  }

  ByteCount size() {
    if (table_.cell(kSize).empty() || table_.cell(kSize) == "-") {
      sizeless_.add(line());
      return 0;
    }
    const double bytes = table_.number(kSize, 0, 1e15, "a number of bytes from 0 to 1e15");
    if (bytes != std::floor(bytes) && !table_.has_unit(kSize) && is_digit(table_.cell(kSize).back()))
      table_.reject(
          kSize,
          "is not a whole number of bytes; if points set off thousands, set the option decimal to comma");
    return static_cast<ByteCount>(std::llround(bytes));
  }

  std::optional<Duration> lifetime() const {
    const std::string_view text = table_.cell(kTtl);
    if (is_letter(text.front())) {
      const std::string word = folded(text);
      if (word == "never" || word == "inf" || word == "infinity") return std::nullopt;
    }
    return from_seconds(
        table_.number(kTtl, 0, kLatestTime, "a number of seconds from 0 to 1e11, or 'never'"));
  }

  Table table_;
  std::optional<DateOrder> date_order_;
  /// The first row decides.
  std::optional<bool> has_dates_;
  bool may_be_days_ = false;
  Tally sizeless_;
};

}  // namespace

bool has_trace_header(std::span<const std::string_view> lines) {
  return find_header(lines, trace_columns()).has_value();
}

std::unique_ptr<Records> read_trace_csv(Lines lines, const CsvTraceOptions& options) {
  const std::vector<std::string_view> preview = lines.preview();
  auto layout = find_header(preview, trace_columns());
  if (preview.empty()) lines.reject("the file is empty");
  if (!layout) {
    lines.reject(
        fmt::format("{} begins no known trace; give CSV with the columns time and object, Common or "
                    "Combined Log Format, Squid's log, or oracleGeneral",
                    shown(preview.front())));
  }
  return std::make_unique<CsvTrace>(
      Table(std::move(lines), trace_columns(), std::move(*layout), options.decimal_mark), options);
}

}  // namespace hopcache::lab
