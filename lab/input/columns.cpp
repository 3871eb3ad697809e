#include "lab/input/columns.hpp"

#include <algorithm>
#include <array>

#include "lab/input/numbers.hpp"
#include "lab/input/words.hpp"

namespace hopcache::lab {
namespace {

constexpr std::size_t kMostLinesAbove = 50;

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

std::optional<ColumnLayout> as_header(std::string_view line, char separator,
                                      std::span<const Column> columns) {
  const std::vector<std::string> cells = cells_of(line, separator);
  ColumnLayout layout{.separator = separator, .width = cells.size()};
  for (const Column& column : columns) {
    layout.places.push_back(place_of(column, cells, layout));
    if (column.is_required && !layout.places.back().index) return std::nullopt;
  }
  for (std::size_t i = 0; i < cells.size(); ++i) {
    if (parse_number(cells[i], '.') || parse_number(cells[i], ',')) return std::nullopt;
    const bool is_used =
        std::ranges::any_of(layout.places, [&](const auto& place) { return place.index == i; });
    if (!is_used && !cells[i].empty()) layout.ignored_headings.push_back(cells[i]);
  }
  return layout;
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
  if (separator == ' ') row = trimmed(row);
  for (;;) {
    while (row.starts_with(' ')) row.remove_prefix(1);
    const std::size_t start = unquoted.size();
    const bool is_quoted = row.starts_with('"');
    if (is_quoted && !take_quoted(row, unquoted)) return false;
    const std::string_view plain(row.begin(), std::ranges::find(row, separator));
    if (is_quoted) unquoted += plain;
    cells.push_back(trimmed(is_quoted ? std::string_view(unquoted).substr(start) : plain));
    if (plain.size() == row.size()) return true;
    row.remove_prefix(plain.size() + 1);
  }
}

std::optional<ColumnLayout> find_header(std::span<const std::string_view> lines,
                                        std::span<const Column> columns) {
  for (std::size_t i = 0; i < std::min(lines.size(), kMostLinesAbove); ++i) {
    for (const char separator : {',', ';', '\t', '|', ' '}) {
      auto layout = as_header(lines[i], separator, columns);
      // Any sentence splits at its spaces, so one that has other words is a title.
      if (!layout || (separator == ' ' && !layout->ignored_headings.empty())) continue;
      layout->header_line = layout->lines_above = i + 1;
      return layout;
    }
  }
  return std::nullopt;
}

ColumnLayout headless_layout(std::span<const std::string_view> lines, std::span<const Column> columns,
                             std::string_view separators) {
  lines = lines.first(std::min(lines.size(), 2 * kMostLinesAbove));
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

}  // namespace hopcache::lab
