#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "lab/input/columns.hpp"
#include "lab/input/lines.hpp"
#include "lab/input/numbers.hpp"
#include "lab/option_reader.hpp"
#include "lab/reading.hpp"

namespace hc::lab {

/// The options that every text file has.
struct TextOptions {
  std::string encoding;
  std::optional<char> decimal_mark;
};
TextOptions read_text_options(OptionReader& options);

/// The rows of a CSV file, one by one. Columns are named by their place in `columns`, which must outlive
/// the table. A call that fails throws Error, as "FILE:LINE: message".
class Table {
 public:
  Table(Lines lines, std::span<const Column> columns, ColumnLayout layout, std::optional<char> decimal_mark);

  /// Moves to the next row that holds data. False at the end.
  bool next();

  bool has(std::size_t column) const { return layout_.places[column].index.has_value(); }
  /// Empty if the file has no such column. The view lasts until the next row.
  std::string_view cell(std::size_t column) const {
    const auto& index = layout_.places[column].index;
    return index && *index < cells_.size() ? cells_[*index] : std::string_view();
  }
  /// The cell, which must not be empty.
  std::string_view name(std::size_t column) const;
  /// The cell times its unit's factor, or nothing if the cell is no number. Throws if the number depends on a
  /// decimal mark that is not known.
  std::optional<double> try_number(std::size_t column) const {
    const double usual = layout_.places[column].factor.value_or(columns_[column].usual_factor);
    const auto digits = parse_digits(cell(column));
    return digits ? static_cast<double>(*digits) * usual : written_number(column, usual);
  }
  /// As `try_number`, and the number must be from `least` to `most`, which `accepted` says in words.
  double number(std::size_t column, double least, double most, std::string_view accepted) const {
    const auto value = try_number(column);
    if (!value || *value < least || *value > most) reject_number(column, value.has_value(), accepted);
    return *value;
  }

  /// The row's numbers in the columns that are not otherwise read, as "cost=3,tenant=7". Without a header,
  /// the names are "column_4" and so on. The view lasts until the next call.
  std::string_view further_numbers();

  /// Whether the file or `set_unit` has said what the column's numbers count.
  bool has_unit(std::size_t column) const { return layout_.places[column].factor.has_value(); }
  void set_unit(std::size_t column, double factor) { layout_.places[column].factor = factor; }
  /// The column's cells in the first rows.
  const std::vector<std::string>& samples(std::size_t column) const { return samples_[column]; }

  const ColumnLayout& layout() const { return layout_; }
  /// Where each column of the file was found.
  Reading reading(std::string form) const;
  const Lines& lines() const { return lines_; }
  /// Throws Error, saying "COLUMN 'CELL' `complaint`".
  [[noreturn]] void reject(std::size_t column, std::string_view complaint) const;
  std::vector<std::string> notes() const;

 private:
  void take_samples();
  void infer_decimal_mark();
  void skip_header();
  bool read_row();
  bool is_remark() const;
  bool take_units();
  bool is_whole(std::size_t column) const;
  std::optional<double> written_number(std::size_t column, double usual_factor) const;
  [[noreturn]] void reject_number(std::size_t column, bool is_number, std::string_view accepted) const;
  std::optional<double> bare_number(std::string_view name, std::string_view text, bool is_whole) const;

  Lines lines_;
  std::span<const Column> columns_;
  ColumnLayout layout_;
  std::optional<char> decimal_mark_;
  std::vector<std::vector<std::string>> samples_;
  std::string_view row_;
  std::vector<std::string_view> cells_;
  std::string joined_;
  std::string unquoted_;
  /// The most cells that any of the first rows has.
  std::size_t widest_ = 0;
  /// One of the first rows has a cell such as "0,25", even if in a column that is not read.
  bool has_decimal_commas_ = false;
  std::string further_;
  struct FurtherColumn {
    std::string name;
    bool has_numbers = false;
    Occurrences texts{};
  };
  /// By their places in the file, as far as `further_numbers` has seen them.
  std::vector<FurtherColumn> further_columns_;
  Occurrences titles_;
  Occurrences remarks_;
};

}  // namespace hc::lab
