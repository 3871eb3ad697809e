#include "lab/input/table.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "lab/input/encoding.hpp"
#include "lab/input/numbers.hpp"

namespace hc::lab {
namespace {

bool is_blank(std::span<const std::string_view> cells) {
  return std::ranges::all_of(cells, &std::string_view::empty);
}

}  // namespace

TextOptions read_text_options(OptionReader& options) {
  TextOptions text{.encoding = options.parse("encoding", parse_encoding).value_or("")};
  if (const auto mark = options.choice("decimal", {"point", "comma"}))
    text.decimal_mark = *mark == "point" ? '.' : ',';
  return text;
}

Table::Table(Lines lines, std::span<const Column> columns, ColumnLayout layout,
             std::optional<char> decimal_mark)
    : lines_(std::move(lines)),
      columns_(columns),
      layout_(std::move(layout)),
      decimal_mark_(decimal_mark),
      samples_(columns.size()) {
  take_samples();
  if (!decimal_mark_) infer_decimal_mark();
  skip_header();
}

void Table::take_samples() {
  const std::vector<std::string_view> preview = lines_.preview();
  for (const std::string_view line : std::span(preview).subspan(layout_.lines_above)) {
    // A row that goes on in the next line may have any number of cells.
    const bool is_whole = split_row(line, layout_.separator, cells_, unquoted_);
    if (!is_whole || !is_blank(cells_)) widest_ = std::max(widest_, is_whole ? cells_.size() : SIZE_MAX);
    if (!is_whole) continue;
    for (std::size_t column = 0; column < columns_.size(); ++column) {
      if (!cell(column).empty()) samples_[column].emplace_back(cell(column));
    }
    has_decimal_commas_ = has_decimal_commas_ || std::ranges::any_of(cells_, [](std::string_view text) {
                            return text.starts_with("0,") && parse_digits(text.substr(2));
                          });
  }
}

void Table::infer_decimal_mark() {
  for (std::size_t column = 0; column < columns_.size(); ++column) {
    if (!columns_[column].is_numeric) continue;
    for (const std::string& sample : samples_[column]) {
      const auto [number, unit] = split_unit(sample);
      const auto mark = implied_mark(number, is_whole(column) && unit.empty());
      // Between commas a point is always a decimal one, and a size of 1.234 is a mistake.
      if (mark == ',' && layout_.separator == ',' && number.find(',') == std::string_view::npos) continue;
      decimal_mark_ = mark;
      if (mark) return;
    }
  }
  if (has_decimal_commas_ && layout_.separator != ',') decimal_mark_ = ',';
}

void Table::skip_header() {
  while (lines_.number() < layout_.lines_above && lines_.next(row_)) {
    if (lines_.number() != layout_.header_line && !folded(row_).empty()) titles_.add(lines_.number());
  }
  if (!layout_.repeated.empty())
    lines_.reject(fmt::format("two columns could be '{}'; rename one of them", layout_.repeated));
  if (widest_ != 0 && widest_ < layout_.headings.size()) {
    lines_.reject(
        fmt::format("the header has {} columns, and no row below it has more than {}; correct the header, or "
                    "choose columns by their numbers",
                    layout_.headings.size(), widest_));
  }
}

bool Table::read_row() {
  if (!lines_.next(row_)) return false;
  if (split_row(row_, layout_.separator, cells_, unquoted_)) return true;

  constexpr std::uint64_t kMostLinesInRow = 100;
  const std::uint64_t first = lines_.number();
  joined_ = row_;
  while (lines_.number() - first < kMostLinesInRow && joined_.size() < ByteStream::kWindow &&
         lines_.next(row_)) {
    row_ = joined_.append("\n").append(row_);
    if (split_row(row_, layout_.separator, cells_, unquoted_)) return true;
  }
  reject_line(lines_.file(), first, "a quote is opened and not closed");
}

bool Table::next() {
  while (read_row()) {
    if (is_blank(cells_)) continue;
    if (is_remark()) {
      remarks_.add(lines_.number());
      continue;
    }
    if (layout_.header_line != 0 && lines_.number() == layout_.header_line + 1 && take_units()) continue;
    if (cells_.size() > layout_.width && !is_blank(std::span(cells_).subspan(layout_.width))) {
      lines_.reject(
          fmt::format("{} has more than the table's {} columns; put quotes round a value that holds {}",
                      shown(row_), layout_.width, shown({&layout_.separator, 1})));
    }
    return true;
  }
  return false;
}

bool Table::is_remark() const {
  // A name may begin with "#" too, but then it has a whole row.
  if (row_.starts_with('#')) return row_.starts_with("# ") || cells_.size() < layout_.width;
  if (cells_[0] == "Total" || cells_[0] == "TOTAL")
    return std::ranges::any_of(cells_, &std::string_view::empty);
  return row_.starts_with("```");
}

bool Table::take_units() {
  std::vector<ColumnLayout::Place> places = layout_.places;
  for (std::size_t column = 0; column < columns_.size(); ++column) {
    if (cell(column).empty() || cell(column) == "-") continue;
    places[column].factor = factor_of(columns_[column].units, folded(cell(column)));
    if (!places[column].factor) return false;
  }
  layout_.places = std::move(places);
  return true;
}

std::string_view Table::name(std::size_t column) const {
  const std::string_view text = cell(column);
  if (text.empty())
    lines_.reject(fmt::format("{} has no value for '{}'", shown(row_), columns_[column].name));
  return text;
}

bool Table::is_whole(std::size_t column) const {
  return columns_[column].is_whole && layout_.places[column].factor.value_or(1) == 1;
}

std::optional<double> Table::bare_number(std::string_view name, std::string_view text, bool is_whole) const {
  if (const auto digits = parse_digits(text)) return static_cast<double>(*digits);
  if (decimal_mark_) return parse_number(text, *decimal_mark_);
  const auto by_point = parse_number(text, '.');
  // Semicolons are what spreadsheets write where the comma is the decimal mark.
  if (layout_.separator != ';' && text.find(',') == std::string_view::npos) return by_point;
  const auto by_comma = parse_number(text, ',');
  if (!by_point || !by_comma || by_point == by_comma) return by_point ? by_point : by_comma;
  if (const auto mark = implied_mark(text, is_whole)) return parse_number(text, *mark);
  lines_.reject(fmt::format("{} {} could be {} or {}; set the option decimal to point or comma", name,
                            shown(text), *by_point, *by_comma));
}

[[gnu::noinline]] std::optional<double> Table::written_number(std::size_t column, double usual_factor) const {
  const auto [number, unit] = split_unit(cell(column));
  const auto factor = unit.empty() ? usual_factor : factor_of(columns_[column].units, folded(unit));
  const auto value = bare_number(columns_[column].name, number, is_whole(column));
  if (!value || !factor) return std::nullopt;
  return *value * *factor;
}

[[gnu::noinline]] void Table::reject_number(std::size_t column, bool is_number,
                                            std::string_view accepted) const {
  const bool has_other_mark = !is_number && implied_mark(cell(column), false);
  reject(column, has_other_mark ? "has another decimal mark than the rest; write all numbers alike"
                                : fmt::format("is not {}", accepted));
}

std::string_view Table::further_numbers() {
  constexpr std::size_t kMostColumns = 256;
  constexpr std::size_t kLongestName = 64;
  const std::size_t width = std::min(cells_.size(), kMostColumns);
  for (std::size_t index = further_columns_.size(); index < width; ++index) {
    const bool has_heading = index < layout_.headings.size() && !layout_.headings[index].empty();
    std::string name =
        has_heading ? layout_.headings[index].substr(0, kLongestName) : fmt::format("column_{}", index + 1);
    std::ranges::replace_if(name, [](char c) { return !is_letter(c) && !is_digit(c); }, '_');
    further_columns_.push_back({std::move(name)});
  }
  further_.clear();
  for (std::size_t index = 0; index < width; ++index) {
    const std::string_view text = cells_[index];
    if (layout_.is_used(index) || text.empty()) continue;
    FurtherColumn& column = further_columns_[index];
    const auto number = bare_number(column.name, text, false);
    if (!number) {
      column.texts.add(lines_.number());
      continue;
    }
    column.has_numbers = true;
    // A whole number keeps all its digits, as an id needs.
    further_ += fmt::format("{}{}={}", further_.empty() ? "" : ",", column.name,
                            parse_digits(text) ? std::string(text) : fmt::format("{}", *number));
  }
  return further_;
}

void Table::reject(std::size_t column, std::string_view complaint) const {
  lines_.reject(fmt::format("{} {} {}", columns_[column].name, shown(cell(column)), complaint));
}

Reading Table::reading(std::string form) const {
  Reading result{std::move(form)};
  for (std::size_t column = 0; column < columns_.size(); ++column) {
    const auto index = layout_.places[column].index;
    if (!index) continue;
    result.columns.emplace_back(columns_[column].name, *index < layout_.headings.size()
                                                           ? layout_.headings[*index]
                                                           : fmt::format("column {}", *index + 1));
  }
  return result;
}

std::vector<std::string> Table::notes() const {
  std::vector<std::string> notes;
  titles_.report(notes, lines_.file(), "Skipped lines above the table");
  remarks_.report(notes, lines_.file(), "Skipped comments and totals");
  for (const FurtherColumn& column : further_columns_) {
    if (column.has_numbers)
      column.texts.report(notes, lines_.file(),
                          fmt::format("Cells of {} are no numbers, and give nil", column.name));
  }
  for (std::size_t index = 0; index < layout_.headings.size(); ++index) {
    const std::string& heading = layout_.headings[index];
    const bool has_numbers = index < further_columns_.size() && further_columns_[index].has_numbers;
    if (layout_.is_used(index) || heading.empty() || has_numbers) continue;
    notes.push_back(
        fmt::format("{}:{}: Ignored the column {}.", lines_.file(), layout_.header_line, shown(heading)));
  }
  return notes;
}

}  // namespace hc::lab
