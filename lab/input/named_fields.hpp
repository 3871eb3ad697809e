// What JSON logs and W3C's have in common: fields with names, of which a few make an entry.
#pragma once

#include <array>
#include <functional>

#include "lab/input/entries.hpp"

namespace hc::lab {

/// Knows which of a log's fields has which role, and makes entries from their values. The unit of the times
/// and the order of the dates are settled by the first line that shows them.
class NamedFields {
 public:
  /// The text of the field at this place among the names; empty if the line lacks it.
  using Source = std::function<std::string_view(std::size_t place)>;

  /// Takes the fields that the user has chosen, and for the rest those with usual names. `first` gives a
  /// typical value of each field. Throws Error, through `lines`, for a choice that is not there, or a field
  /// that is needed and not recognised.
  NamedFields(std::vector<std::string> names, const Source& first, const Lines& lines,
              const TraceOptions& options);

  /// Returns false for a line without an object. Throws Error for a value that cannot be read.
  bool read(const Source& source, const Lines& lines, Entry& entry);

  const std::vector<std::string>& names() const { return names_; }
  Reading reading(std::string form) const;
  std::vector<std::string> notes(const Lines& lines) const;

 private:
  enum Role : std::uint8_t {
    kTime,
    kDay,
    kObject,
    kQuery,
    kHost,
    kClient,
    kSize,
    kTtl,
    kMethod,
    kStatus,
    kType,
    kRoles
  };

  std::optional<std::size_t> find_chosen(std::string_view role, const Option& choice,
                                         const Lines& lines) const;
  std::optional<std::size_t> find_usual(std::string_view usual_names) const;
  void check_nothing_missed(const Lines& lines, const ColumnChoices& choices) const;
  Duration time_of(std::string_view day, std::string_view time, const Lines& lines);
  double number_of(Role role, std::string_view text, double most, const Lines& lines) const;

  std::vector<std::string> names_;
  std::array<std::optional<std::size_t>, kRoles> places_;
  DateParser dates_;
  std::optional<DateOrder> date_order_;
  std::optional<double> time_unit_;
  bool has_fine_times_ = false;
};

}  // namespace hc::lab
