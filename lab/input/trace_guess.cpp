// What the shape of a table without a known header says of its columns.
#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <set>

#include "lab/input/numbers.hpp"
#include "lab/input/trace_formats.hpp"

namespace hc::lab {
namespace {

using Rows = std::vector<std::vector<std::string>>;

Rows first_rows(Preview lines, char separator) {
  constexpr std::size_t kMostRows = 1000;
  Rows rows;
  for (const std::string_view line : lines) {
    if (!trimmed(line).empty() && !line.starts_with('#') && rows.size() < kMostRows)
      rows.push_back(cells_of(line, separator));
  }
  return rows;
}

std::string_view cell_at(const std::vector<std::string>& row, std::size_t column) {
  return column < row.size() ? std::string_view(row[column]) : std::string_view();
}

/// Numbers or dates that nearly always rise or stay, and do not all stay.
bool could_be_times(const Rows& rows, std::size_t column) {
  DateParser dates;
  std::vector<double> times;
  for (const auto& row : rows) {
    const std::string_view cell = cell_at(row, column);
    const auto date = dates.parse(cell).day_first;
    const auto time = date ? to_seconds(*date) : parse_number(cell, '.');
    if (!time) return false;
    times.push_back(*time);
  }
  std::size_t falls = 0;
  for (std::size_t i = 1; i < times.size(); ++i) falls += times[i] < times[i - 1] ? 1U : 0U;
  return !times.empty() && 10 * falls <= times.size();
}

/// Whole numbers, not all 0, that are nearly always the same for the same object.
bool could_be_sizes(const Rows& rows, std::size_t column, std::size_t object) {
  std::map<std::string_view, std::string_view> sizes;
  std::size_t changes = 0;
  bool has_any = false;
  for (const auto& row : rows) {
    const std::string_view size = cell_at(row, column);
    if (!parse_digits(size)) return false;
    has_any |= size != "0";
    changes +=
        std::exchange(sizes.try_emplace(cell_at(row, object), size).first->second, size) != size ? 1U : 0U;
  }
  return has_any && 2 * changes <= rows.size() - sizes.size() + 1;
}

std::size_t distinct_in(const Rows& rows, std::size_t column) {
  std::set<std::string_view> values;
  for (const auto& row : rows) values.insert(cell_at(row, column));
  return values.size();
}

/// A key is one word. One with a separator in it may as well be a row, unless it is a URL.
bool could_be_key(std::string_view line) {
  line = trimmed(line);
  if (line.empty() || line.starts_with('#')) return true;
  const bool is_url = line.starts_with('/') ||
                      line.substr(0, line.find_first_of(",;|")).find("://") != std::string_view::npos;
  return std::ranges::none_of(line, [](unsigned char c) { return c <= ' ' || c == 0x7f; }) &&
         line.find_first_of(is_url ? "<>" : ",;|<>{}[]") == std::string_view::npos;
}

/// As " --with trace.time=1 --with trace.object=2".
std::string guess_settings(Preview lines) {
  Rows rows = first_rows(lines, likely_separator(lines));
  if (rows.size() < 2 || rows.front().size() < 2) return {};
  const bool has_header = std::ranges::none_of(rows.front(), is_number_or_date);
  const std::vector<std::string> header = rows.front();
  if (has_header) rows.erase(rows.begin());
  const std::size_t width = std::min<std::size_t>(header.size(), 40);

  std::size_t time = 0;
  while (time < width && (!could_be_times(rows, time) || distinct_in(rows, time) <= 1)) ++time;
  // A path, or else the column with most values.
  const auto likeness = [&](std::size_t column) {
    const bool is_sizes = has_header && sounds_like_size(header[column]);
    return std::tuple(column != time && !is_sizes,
                      cell_at(rows.front(), column).find('/') != std::string_view::npos,
                      distinct_in(rows, column));
  };
  std::size_t object = 0;
  for (std::size_t column = 1; column < width; ++column)
    object = likeness(column) > likeness(object) ? column : object;
  std::size_t size = width;
  for (std::size_t column = 0; column < width; ++column) {
    const bool fits = has_header ? sounds_like_size(header[column]) : could_be_sizes(rows, column, object);
    if (fits && column != time && column != object &&
        (size == width || distinct_in(rows, column) > distinct_in(rows, size)))
      size = column;
  }
  const auto name = [&](std::size_t column) {
    return column == width ? "none" : has_header ? shown(header[column]) : std::to_string(column + 1);
  };
  return fmt::format(" --with trace.time={} --with trace.object={} --with trace.size={}", name(time),
                     name(object), name(size));
}

}  // namespace

std::optional<std::string> detect_bare_table(Preview lines) {
  const Rows rows = first_rows(lines, likely_separator(lines) == '\t' ? '\t' : ' ');
  if (rows.empty()) return std::nullopt;
  // A word above numbers is the heading of something else.
  const bool has_heading = rows.size() > 1 && !is_number_or_date(cell_at(rows[0], 0)) &&
                           std::all_of(rows.begin() + 1, rows.end(),
                                       [](const auto& row) { return is_number_or_date(cell_at(row, 0)); });
  if (std::ranges::all_of(lines, could_be_key) && !has_heading) return "keys";
  const auto is_numbers = [&](const auto& row) {
    return row.size() >= 3 && row.size() == rows.front().size() &&
           std::ranges::all_of(row,
                               [](const std::string& cell) { return parse_number(cell, '.').has_value(); });
  };
  const bool is_webcachesim =
      std::ranges::all_of(rows, is_numbers) && could_be_times(rows, 0) && could_be_sizes(rows, 2, 1);
  return is_webcachesim ? std::optional("webcachesim") : std::nullopt;
}

std::string unknown_trace_message(Preview lines) {
  const std::string guess = guess_settings(lines);
  return fmt::format(
      "{} begins no known trace. Say which columns have the time and object, by name or by number from 1, "
      "{}. "
      "trace.client and trace.ttl name others, and trace.format=twitter reads Twitter's cache traces",
      shown(first_text(lines)),
      guess.empty() ? "as in --with trace.time=1 --with trace.object=2 --with trace.size=3"
                    : "perhaps with" + guess);
}

}  // namespace hc::lab
