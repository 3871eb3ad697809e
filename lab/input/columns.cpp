#include "lab/input/columns.hpp"

#include <algorithm>
#include <array>

#include "lab/input/numbers.hpp"
#include "lab/input/words.hpp"

namespace hc::lab {
namespace {

constexpr std::size_t kMostLinesAbove = 50;
constexpr std::size_t kLongestDate = 40;

/// Takes the quoted cell that `row` starts with off it, and appends its text.
bool take_quoted(std::string_view& row, std::string& text) {
  for (;;) {
    const auto quote = row.find('"', 1);
    if (quote == std::string_view::npos) return false;
    text += row.substr(1, quote - 1);
    row.remove_prefix(quote + 1);
    if (!row.starts_with('"')) return true;
    text += '"';
  }
}

/// Most rows have no quotes and nothing to trim. For any other it returns false, and leaves no cells.
bool split_plain_row(std::string_view row, char separator, std::vector<std::string_view>& cells) {
  const char* start = row.data();
  for (const char& c : row) {
    if (c == separator) {
      cells.emplace_back(start, &c);
      start = &c + 1;
    } else if (static_cast<signed char>(c) <= '"') {
      cells.clear();
      return false;
    }
  }
  cells.emplace_back(start, row.data() + row.size());
  return true;
}

/// Finds the cell with the best of the column's headings.
ColumnLayout::Place place_of(const Column& column, const std::vector<std::string>& cells,
                             ColumnLayout& layout) {
  ColumnLayout::Place place;
  for (std::string_view rest = column.headings; !rest.empty() && !place.index;) {
    const std::string_view heading = take_word(rest);
    for (std::size_t i = 0; i < cells.size(); ++i) {
      const std::string cell = folded(cells[i]);
      if (!cell.starts_with(heading)) continue;
      const auto factor = factor_of(column.units, cell.substr(heading.size()));
      if (cell != heading && !factor) continue;
      if (place.index) layout.repeated = column.name;
      place = {i, factor};
    }
  }
  return place;
}

/// The heading's last word may be its unit, as in "ts_ms".
ColumnLayout::Place chosen_place(const Column& column, const std::vector<std::string>& cells) {
  const std::string name = folded(column.chosen);
  auto found = std::ranges::find(cells, column.chosen);
  if (found == cells.end() && !name.empty()) found = std::ranges::find(cells, name, folded);
  if (found == cells.end()) return {};
  const std::size_t last_word = found->find_last_of("_ ([-");
  return {static_cast<std::size_t>(found - cells.begin()),
          last_word == std::string::npos ? std::nullopt
                                         : factor_of(column.units, folded(found->substr(last_word)))};
}

}  // namespace

std::span<const Unit> time_units() {
  static constexpr auto kUnits = std::to_array<Unit>({{"ns", 1e-9},
                                                      {"us", 1e-6},
                                                      {"ms", 1e-3},
                                                      {"milliseconds", 1e-3},
                                                      {"s", 1},
                                                      {"sec", 1},
                                                      {"seconds", 1},
                                                      {"min", 60},
                                                      {"minutes", 60},
                                                      {"h", 3600},
                                                      {"hours", 3600},
                                                      {"d", 86400},
                                                      {"days", 86400}});
  return kUnits;
}

std::span<const Unit> size_units() {
  static constexpr auto kUnits = std::to_array<Unit>({{"b", 1},
                                                      {"bytes", 1},
                                                      {"kb", 1e3},
                                                      {"mb", 1e6},
                                                      {"gb", 1e9},
                                                      {"kib", 0x1p10},
                                                      {"mib", 0x1p20},
                                                      {"gib", 0x1p30}});
  return kUnits;
}

std::span<const Unit> bandwidth_units() {
  static constexpr auto kUnits = std::to_array<Unit>({{"bps", 1e-6},
                                                      {"kbps", 1e-3},
                                                      {"kbits", 1e-3},
                                                      {"mbps", 1},
                                                      {"mbits", 1},
                                                      {"gbps", 1e3},
                                                      {"gbits", 1e3}});
  return kUnits;
}

std::optional<double> factor_of(std::span<const Unit> units, std::string_view name) {
  const auto found = std::ranges::find(units, name, &Unit::name);
  return found == units.end() ? std::nullopt : std::optional(found->factor);
}

bool split_row(std::string_view row, char separator, std::vector<std::string_view>& cells,
               std::string& unquoted) {
  cells.clear();
  unquoted.clear();
  // Cells are views of it, so it must not grow.
  if (unquoted.capacity() < row.size()) unquoted.reserve(row.size());
  if (separator == ' ') {
    row = trimmed(row);
  } else if (split_plain_row(row, separator, cells)) {
    return true;
  }
  for (;;) {
    while (row.starts_with(' ')) row.remove_prefix(1);
    const std::size_t start = unquoted.size();
    const bool is_quoted = row.starts_with('"');
    if (is_quoted && !take_quoted(row, unquoted)) return false;
    const std::size_t closing =
        separator == ' ' && !is_quoted && row.starts_with('[') ? row.substr(0, kLongestDate).find(']') : 0;
    const std::string_view plain =
        row.substr(0, row.find(separator, closing == std::string_view::npos ? 0 : closing));
    if (is_quoted) unquoted += plain;
    cells.push_back(trimmed(is_quoted ? std::string_view(unquoted).substr(start) : plain));
    if (plain.size() == row.size()) return true;
    row.remove_prefix(plain.size() + 1);
  }
}

std::vector<std::string> cells_of(std::string_view line, char separator) {
  std::vector<std::string_view> cells;
  std::string unquoted;
  split_row(line, separator, cells, unquoted);
  while (!cells.empty() && cells.back().empty()) cells.pop_back();
  return {cells.begin(), cells.end()};
}

bool is_row(std::string_view line, char separator) {
  return !line.starts_with('#') && !line.starts_with("sep=") && cells_of(line, separator).size() >= 2;
}

bool ColumnLayout::is_used(std::size_t index) const {
  return std::ranges::any_of(places, [&](const Place& place) { return place.index == index; });
}

std::vector<std::string> ColumnLayout::ignored_headings() const {
  std::vector<std::string> ignored;
  for (std::size_t i = 0; i < headings.size(); ++i) {
    if (!is_used(i) && !headings[i].empty()) ignored.push_back(headings[i]);
  }
  return ignored;
}

std::optional<ColumnLayout> as_header(std::string_view line, char separator,
                                      std::span<const Column> columns) {
  ColumnLayout layout{.separator = separator, .headings = cells_of(line, separator)};
  layout.width = layout.headings.size();
  for (const Column& column : columns) {
    layout.places.push_back(column.chosen.empty() ? place_of(column, layout.headings, layout)
                                                  : chosen_place(column, layout.headings));
    if (column.is_required && !layout.places.back().index) return std::nullopt;
  }
  const auto is_number = [](const std::string& cell) {
    return parse_number(cell, '.') || parse_number(cell, ',');
  };
  return std::ranges::any_of(layout.headings, is_number) ? std::nullopt : std::optional(std::move(layout));
}

std::optional<ColumnLayout> find_header(Preview lines, std::span<const Column> columns,
                                        std::string_view separators) {
  const bool is_chosen =
      std::ranges::any_of(columns, [](const Column& column) { return !column.chosen.empty(); });
  for (std::size_t i = 0; i < std::min(lines.size(), kMostLinesAbove); ++i) {
    for (const char separator : separators) {
      auto layout = as_header(lines[i], separator, columns);
      // Any sentence splits at its spaces, so one that has other words is a title.
      if (!layout || (separator == ' ' && !is_chosen && !layout->ignored_headings().empty())) continue;
      layout->header_line = layout->lines_above = i + 1;
      return layout;
    }
  }
  return std::nullopt;
}

ColumnLayout headless_layout(Preview lines, std::span<const Column> columns, std::string_view separators) {
  lines = at_most(2 * kMostLinesAbove, lines);
  ColumnLayout layout{.separator = std::ranges::max(separators, {}, [&](char separator) {
                        return std::ranges::count_if(lines,
                                                     [&](auto line) { return is_row(line, separator); });
                      })};
  while (layout.lines_above < lines.size() && !is_row(lines[layout.lines_above], layout.separator))
    ++layout.lines_above;
  for (const std::string_view line : lines) {
    if (is_row(line, layout.separator))
      layout.width = std::max(layout.width, cells_of(line, layout.separator).size());
  }
  layout.width = std::min(layout.width, columns.size());
  layout.places.resize(columns.size());
  for (std::size_t i = 0; i < layout.width; ++i) layout.places[i].index = i;
  return layout;
}

}  // namespace hc::lab
