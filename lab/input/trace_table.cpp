// Traces in columns, with or without a header.
#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "lab/input/numbers.hpp"
#include "lab/input/table.hpp"
#include "lab/input/trace_formats.hpp"

namespace hc::lab {
namespace {

enum : std::size_t {
  kTime,
  kObject,
  kClient,
  kSize,
  kTtl,
  kType,
  kDay,
  kMoreSize,
  kHost,
  kMethod,
  kStatus,
  kRange
};

/// Those without headings are read only where they are chosen.
std::span<const Column> trace_columns() {
  static const auto kColumns = std::to_array<Column>({
      {.name = "time",
       .headings = "time timestamp datetime date relativeunix ts unixtime epoch",
       .is_numeric = true,
       .units = time_units()},
      {.name = "object",
       .headings = "object objectid objid url uri path page key cachekey hashedpathquery hashedhostpathquery",
       .is_required = true},
      {.name = "client", .headings = "client clientid clientip user"},
      {.name = "size",
       .headings = "size objectsize objsize bytes responsesize filesize contentlength",
       .is_numeric = true,
       .is_whole = true,
       .units = size_units()},
      {.name = "ttl", .headings = "ttl lifetime maxage", .is_numeric = true, .units = time_units()},
      {.name = "type", .headings = "contenttype mimetype"},
      {.name = "date", .headings = "date day"},
      {.name = "added size", .is_numeric = true, .is_whole = true, .units = size_units()},
      {.name = "host"},
      {.name = "method"},
      {.name = "status"},
      {.name = "range", .headings = "rangestart"},
  });
  return kColumns;
}

/// The forms without a header, as the settings that read them.
struct BareForm {
  std::string_view name;
  char separator;
  std::string_view columns;
};
constexpr auto kBareForms = std::to_array<BareForm>({
    {"webcachesim", '\0', "time 1 object 2 size 3"},
    {"keys", '\n', "object 1"},
    {"twitter", ',', "time 1 object 2 size 3+4 client 5 method 6"},
});

class TraceTable final : public Entries {
 public:
  TraceTable(Table table, const TraceOptions& options)
      : table_(std::move(table)),
        format_(options.format),
        date_order_(options.date_order),
        reads_columns_(options.reads_columns) {
    if (options.time_unit) table_.set_unit(kTime, *options.time_unit);
    for (const std::string& sample : table_.samples(table_.has(kDay) ? kDay : kTime)) {
      if (!date_order_) date_order_ = dates_.parse(sample).implied_order();
    }
  }

  [[gnu::flatten]] bool next(Entry& entry) override {
    if (!table_.next()) return false;
    if (table_.has(kTime)) {
      if (!has_dates_) look_at_first_time();
      entry.time = *has_dates_ ? date(kTime) : seconds();
      if (adds_day_) *entry.time += date(kDay);
    }
    entry.target = table_.name(kObject);
    entry.client = table_.cell(kClient);
    if (table_.has(kSize)) entry.size = size(kSize) + (table_.has(kMoreSize) ? size(kMoreSize) : 0);
    if (!table_.cell(kTtl).empty()) entry.lifetime = lifetime();
    entry.type = table_.cell(kType);
    entry.host = table_.cell(kHost);
    entry.method = table_.cell(kMethod);
    if (table_.has(kStatus)) entry.status = parse_digits(table_.cell(kStatus)).value_or(0);
    if (table_.has(kRange) && parse_digits(table_.cell(kRange))) ranges_.add(lines().number());
    if (reads_columns_) entry.columns = table_.further_numbers();
    return true;
  }

  const Lines& lines() const override { return table_.lines(); }
  Reading reading() const override { return table_.reading(format_); }

  std::vector<std::string> notes() const override {
    std::vector<std::string> notes = table_.notes();
    sizeless_.report(notes, table_.lines().file(), "Rows give no size");
    ranges_.report(notes, table_.lines().file(),
                   "Requests for a range were counted as requests for the whole page");
    if (has_fine_times_) notes.push_back(table_.lines().file() + ": " + kFineTimesNote);
    if (may_be_days_) {
      notes.push_back(table_.lines().file() +
                      ": Times were read as seconds; if they are a spreadsheet's dates, "
                      "set the option time_unit to d.");
    }
    return notes;
  }

 private:
  [[gnu::noinline]] void look_at_first_time() {
    // The years 2000 to 2050, as spreadsheets count days.
    constexpr Range<double> kSerialDates{36526, 54789};
    const std::string_view text = table_.name(kTime);
    const Date first = dates_.parse(text);
    has_dates_ = first.day_first || first.month_first;
    adds_day_ = *has_dates_ && table_.has(kDay) && text.find(':') <= 2;
    if (*has_dates_ || table_.has_unit(kTime)) return;
    const auto value = table_.try_number(kTime);
    if (!value) table_.reject(kTime, "is not a number of seconds, nor a date such as 2024-01-31 12:00:00");
    const auto unit = epoch_unit(*value);
    if (unit) table_.set_unit(kTime, *unit);
    has_fine_times_ = unit.has_value();
    may_be_days_ = *value >= kSerialDates.low && *value <= kSerialDates.high;
  }

  Duration seconds() const {
    return from_seconds(
        table_.number(kTime, -kLatestTime, kLatestTime,
                      "a number of seconds up to 1e11; for other units set the option time_unit"));
  }

  [[gnu::noinline]] Duration date(std::size_t column) {
    const Date found = dates_.parse(table_.cell(column));
    if (!date_order_) date_order_ = found.implied_order();
    const auto time = found.in(date_order_);
    if (!time) table_.reject(column, "is not a valid date in the form of those above it");
    if (!date_order_ && time != found.month_first)
      table_.reject(column, "could be two dates; set the option date_order to day-first or month-first");
    return *time;
  }

  ByteCount size(std::size_t column) {
    const std::string_view text = table_.cell(column);
    if (text.empty() || text == "-" || text == "-1") {
      sizeless_.add(lines().number());
      return 0;
    }
    const double bytes = table_.number(column, 0, kLargestSize, "a number of bytes from 0 to 1e15");
    if (bytes != std::floor(bytes) && !table_.has_unit(column) && is_digit(text.back()))
      table_.reject(
          column,
          "is not a whole number of bytes; if points set off thousands, set the option decimal to comma");
    return static_cast<ByteCount>(std::llround(bytes));
  }

  Duration lifetime() const {
    const std::string_view text = table_.cell(kTtl);
    if (is_letter(text.front()) && is_among(folded(text), "never inf infinity")) return Duration::max();
    return from_seconds(
        table_.number(kTtl, 0, kLatestTime, "a number of seconds from 0 to 1e11, or 'never'"));
  }

  Table table_;
  std::string format_;
  DateParser dates_;
  std::optional<DateOrder> date_order_;
  bool reads_columns_;
  /// The first row decides.
  std::optional<bool> has_dates_;
  /// The time is one of the day, and another column has the date.
  bool adds_day_ = false;
  bool has_fine_times_ = false;
  bool may_be_days_ = false;
  Occurrences sizeless_;
  Occurrences ranges_;
};

/// Adds the columns of a bare form to those that the user has chosen, and splits a size of "3+4".
ColumnChoices with_form(ColumnChoices choices, const std::string& format) {
  const auto* form = std::ranges::find(kBareForms, format, &BareForm::name);
  if (form != kBareForms.end()) {
    for (std::string_view rest = form->columns; !rest.empty();) {
      const std::string name(take_word(rest));
      choices.columns.emplace(name, Option{std::string(take_word(rest)), "the format " + format});
    }
    if (!choices.separator && form->separator != '\0') choices.separator = form->separator;
    if (!choices.has_header && format == "keys") choices.has_header = false;
  }
  const auto size = choices.columns.find("size");
  const auto plus = size == choices.columns.end() ? std::string::npos : size->second.text.find('+');
  if (plus == std::string::npos) return choices;
  choices.columns["added size"] = {size->second.text.substr(plus + 1), size->second.source};
  size->second.text.resize(plus);
  return choices;
}

/// A header with a time and an object is looked for first, since a title may have the word "page" in it.
std::optional<ColumnLayout> timed_header(Preview lines) {
  std::vector<Column> columns(trace_columns().begin(), trace_columns().end());
  columns[kTime].is_required = true;
  return find_header(lines, columns);
}

/// Refuses to go without times or sizes where the file seems to have them under another name.
void check_nothing_missed(const Lines& lines, const ColumnLayout& layout, const ColumnChoices& choices) {
  const std::vector<std::string> ignored = layout.ignored_headings();
  const auto size = std::ranges::find_if(ignored, sounds_like_size);
  if (!layout.places[kSize].index && size != ignored.end() && !choices.is_none("size")) {
    reject_line(
        lines.file(), layout.header_line,
        fmt::format("the column {0} seems to hold sizes; read it with --with trace.size={0}, or leave it "
                    "with --with trace.size=none",
                    shown(*size)));
  }
  if (!layout.places[kTime].index && !ignored.empty() && !choices.is_none("time")) {
    reject_line(
        lines.file(), layout.header_line,
        fmt::format("no column is known to hold times; name it, as in --with trace.time={}, or go without by "
                    "--with trace.time=none",
                    shown(ignored.front())));
  }
}

}  // namespace

bool has_trace_header(Preview lines) {
  return timed_header(lines) || find_header(at_most(1, lines), trace_columns());
}

std::unique_ptr<Entries> read_trace_table(Lines lines, const TraceOptions& options) {
  const std::vector<std::string_view> preview = lines.preview();
  if (preview.empty()) lines.reject("the file is empty");
  const ColumnChoices choices = with_form(options.choices, options.format);
  auto layout = choices.empty() ? timed_header(preview) : std::nullopt;
  try {
    if (!layout) layout = chosen_layout(preview, trace_columns(), choices);
  } catch (const Error& error) {
    lines.reject(error.what());
  }
  if (!layout) lines.reject(unknown_trace_message(preview));
  if (layout->places[kDay].index == layout->places[kTime].index) layout->places[kDay] = {};
  check_nothing_missed(lines, *layout, choices);
  return std::make_unique<TraceTable>(
      Table(std::move(lines), trace_columns(), std::move(*layout), options.decimal_mark), options);
}

}  // namespace hc::lab
