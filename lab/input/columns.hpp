// What a table's first lines say of its shape.
#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "lab/input/lines.hpp"

namespace hc::lab {

struct Unit {
  /// As `folded` gives it.
  std::string_view name;
  double factor;
};

/// Units of time in seconds, of size in bytes, and of bandwidth in Mbit/s.
std::span<const Unit> time_units();
std::span<const Unit> size_units();
std::span<const Unit> bandwidth_units();
std::optional<double> factor_of(std::span<const Unit> units, std::string_view name);

/// A column that a reader looks for.
struct Column {
  /// The name in options and messages.
  std::string_view name;
  /// What the column may be called: folded, set off by spaces, best first. One of `units` may follow.
  std::string_view headings;
  bool is_required = false;
  bool is_numeric = false;
  bool is_whole = false;
  std::span<const Unit> units;
  /// The factor of a number whose unit is not given.
  double usual_factor = 1;
  /// The heading that a user has given for the column, in place of `headings`.
  std::string_view chosen;
};

/// Splits a row as RFC 4180 says, but drops the spaces round each cell. The cells are views of `row`,
/// or of `unquoted`. Between spaces, brackets hold a cell together too, as they do a log's date. False if a
/// quote is still open at the end.
bool split_row(std::string_view row, char separator, std::vector<std::string_view>& cells,
               std::string& unquoted);

/// Where a file has its header, its rows and each Column.
struct ColumnLayout {
  struct Place {
    std::optional<std::size_t> index;
    /// The factor of the unit in the column's heading, if the heading has a unit.
    std::optional<double> factor;
  };

  char separator = ',';
  /// The header's line, from 1; 0 if there is none.
  std::size_t header_line = 0;
  /// The lines before the first row.
  std::size_t lines_above = 0;
  /// A place for each Column, without an index if the file lacks that column.
  std::vector<Place> places;
  std::size_t width = 0;
  /// Empty without a header.
  std::vector<std::string> headings;
  /// The name of a column that has two equally good headings, if any has.
  std::string_view repeated;

  bool is_used(std::size_t index) const;
  std::vector<std::string> ignored_headings() const;
};

/// As `split_row`, without the empty cells at the end.
std::vector<std::string> cells_of(std::string_view line, char separator);
/// Whether the line has several cells, and is no comment.
bool is_row(std::string_view line, char separator);

/// Nothing unless the line names all the required columns, and has no number.
std::optional<ColumnLayout> as_header(std::string_view line, char separator, std::span<const Column> columns);
/// The first of `lines` that `as_header` takes, below any title.
std::optional<ColumnLayout> find_header(Preview lines, std::span<const Column> columns,
                                        std::string_view separators = ",;\t| ");
/// The columns in their order, set off by the one of `separators` that best fits `lines`.
ColumnLayout headless_layout(Preview lines, std::span<const Column> columns, std::string_view separators);

}  // namespace hc::lab
