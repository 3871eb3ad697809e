// The settings by which a user says which column of a file is which.
#pragma once

#include <map>

#include "lab/input/columns.hpp"
#include "lab/option_reader.hpp"

namespace hc::lab {

/// Empty where the user leaves a table's shape to detection.
struct ColumnChoices {
  /// By Column::name: a heading, a number from 1, a dotted path, or "none".
  Options columns;
  std::optional<char> separator;
  std::optional<bool> has_header;

  bool empty() const { return columns.empty() && !separator && !has_header; }
  bool is_none(std::string_view name) const;
};

/// Reads `separator`, `header`, and an option for each name.
ColumnChoices read_column_choices(OptionReader& options, std::initializer_list<std::string_view> names);

/// The chosen columns where the choices put them, and the others by their usual headings. Nothing if a
/// required column is neither chosen nor found. Throws Error for a choice that the file does not have.
std::optional<ColumnLayout> chosen_layout(Preview lines, std::span<const Column> columns,
                                          const ColumnChoices& choices);

/// The separator that splits most of the first lines into several cells.
char likely_separator(Preview lines);
bool is_number_or_date(std::string_view cell);

}  // namespace hc::lab
