#include "lab/input/column_choices.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "base/nearest.hpp"
#include "base/text.hpp"
#include "lab/input/dates.hpp"
#include "lab/input/numbers.hpp"
#include "lab/input/words.hpp"

namespace hc::lab {
namespace {

constexpr std::size_t kLinesJudged = 100;

char parse_separator(std::string_view text) {
  using Name = std::pair<std::string_view, char>;
  for (const auto& [name, separator] : {Name{"comma", ','}, Name{"semicolon", ';'}, Name{"tab", '\t'},
                                        Name{"bar", '|'}, Name{"space", ' '}}) {
    if (text == name) return separator;
  }
  if (text.size() == 1 && text != "\"") return text.front();
  throw Error(fmt::format("{} is not one character, nor comma, semicolon, tab, bar or space", shown(text)));
}

bool is_skipped(std::string_view line) {
  return trimmed(line).empty() || line.starts_with('#') || line.starts_with("sep=");
}

std::size_t first_filled(Preview lines, std::size_t from = 0) {
  while (from < lines.size() && is_skipped(lines[from])) ++from;
  return from;
}

/// For columns that are all given by number. A header shows in having no number, where the next row has one.
ColumnLayout layout_from_first_row(Preview lines, std::span<const Column> columns,
                                   const ColumnChoices& choices) {
  const char separator = choices.separator.value_or(likely_separator(lines));
  const auto has_number = [&](std::size_t line) {
    return line < lines.size() && std::ranges::any_of(cells_of(lines[line], separator), is_number_or_date);
  };
  const std::size_t first = first_filled(lines);
  auto header =
      first < lines.size() && !has_number(first) ? as_header(lines[first], separator, columns) : std::nullopt;
  const bool names_a_column = header && header->ignored_headings().size() < header->headings.size();
  if (choices.has_header.value_or(header && (names_a_column || has_number(first_filled(lines, first + 1))))) {
    if (!header)
      header = {.separator = separator,
                .places = std::vector<ColumnLayout::Place>(columns.size()),
                .width = SIZE_MAX};
    header->header_line = header->lines_above = std::min(first + 1, lines.size());
    return *header;
  }
  ColumnLayout layout{.separator = separator,
                      .lines_above = first,
                      .places = std::vector<ColumnLayout::Place>(columns.size())};
  for (const std::string_view line : at_most(kLinesJudged, lines)) {
    if (!is_skipped(line)) layout.width = std::max(layout.width, cells_of(line, separator).size());
  }
  return layout;
}

[[noreturn]] void reject_heading(Preview lines, std::string_view key, const Option& choice) {
  const std::size_t first = first_filled(lines);
  const auto cells = cells_of(first < lines.size() ? lines[first] : "", likely_separator(lines));
  throw Error(fmt::format("{}: {}: no column is called {}; the first row is {}{}", choice.source, key,
                          shown(choice.text), shown(fmt::to_string(fmt::join(cells, ", "))),
                          printable(did_you_mean(choice.text, cells))));
}

void place_by_number(ColumnLayout& layout, std::size_t column, std::string_view key, const Option& choice) {
  const std::uint64_t number = parse_digits(choice.text).value_or(0);
  if (number == 0 || number > layout.width) {
    throw Error(fmt::format("{}: {}: there is no column {}; they count from 1 to {}{}", choice.source, key,
                            number, layout.width,
                            key == "ttl" ? fmt::format(". For a lifetime, write {}s", number) : ""));
  }
  for (ColumnLayout::Place& other : layout.places) {
    if (other.index == number - 1) other = {};
  }
  layout.places[column].index = number - 1;
}

}  // namespace

bool ColumnChoices::is_none(std::string_view name) const {
  const auto found = columns.find(name);
  return found != columns.end() && found->second.text == "none";
}

ColumnChoices read_column_choices(OptionReader& options, std::initializer_list<std::string_view> names) {
  ColumnChoices choices;
  for (const std::string_view name : names) {
    const Option* option = options.find(name);
    if (option != nullptr && option->text.empty())
      options.reject(name, "give a column's name or number, or none");
    if (option != nullptr) choices.columns.emplace(name, *option);
  }
  choices.separator = options.parse("separator", parse_separator);
  choices.has_header = options.flag("header");
  return choices;
}

bool is_number_or_date(std::string_view cell) {
  return parse_number(cell, '.') || parse_number(cell, ',') || DateParser().parse(cell).day_first;
}

char likely_separator(Preview lines) {
  lines = at_most(kLinesJudged, lines);
  // The comma comes after these, since it may be a decimal mark, and the space last, since it may be part of
  // a date.
  const auto score = [&](char separator) {
    return std::ranges::count_if(lines, [&](std::string_view line) { return is_row(line, separator); });
  };
  return std::ranges::max(std::string_view("\t;|, "), {}, score);
}

std::optional<ColumnLayout> chosen_layout(Preview lines, std::span<const Column> columns,
                                          const ColumnChoices& choices) {
  std::vector<Column> sought(columns.begin(), columns.end());
  for (Column& column : sought) {
    const auto choice = choices.columns.find(column.name);
    if (choice == choices.columns.end()) continue;
    column.headings = {};
    column.is_required = !parse_digits(choice->second.text) && !choices.is_none(column.name);
    if (column.is_required) column.chosen = choice->second.text;
  }
  const std::string separators = choices.separator ? std::string(1, *choices.separator) : ",;\t| ";
  const bool needs_header = std::ranges::any_of(sought, &Column::is_required);
  auto layout =
      needs_header ? find_header(lines, sought, separators) : layout_from_first_row(lines, sought, choices);
  for (std::size_t column = 0; column < sought.size(); ++column) {
    const auto choice = choices.columns.find(sought[column].name);
    if (choice == choices.columns.end()) continue;
    if (!layout && sought[column].is_required &&
        !find_header(lines, std::span(sought).subspan(column, 1), separators))
      reject_heading(lines, choice->first, choice->second);
    if (layout && parse_digits(choice->second.text))
      place_by_number(*layout, column, choice->first, choice->second);
  }
  // The lines of a log have any number of words.
  if (layout && layout->header_line == 0 && layout->separator == ' ') layout->width = SIZE_MAX;
  return layout;
}

}  // namespace hc::lab
