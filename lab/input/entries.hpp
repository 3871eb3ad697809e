// What the readers of text traces give, before it is decided which entries are requests for pages.
#pragma once

#include <memory>
#include <optional>

#include "lab/input/column_choices.hpp"
#include "lab/input/dates.hpp"
#include "lab/input/lines.hpp"
#include "lab/input/records.hpp"

namespace hc::lab {

/// Each member is empty if the file does not give it. The views last until the next entry is read.
struct Entry {
  std::optional<Duration> time;
  std::string_view client;
  std::string_view host;
  /// It may be a whole request line.
  std::string_view target;
  std::string_view query;
  std::string_view method;
  std::optional<std::uint64_t> status;
  /// 0 if the file has sizes, and none here.
  std::optional<ByteCount> size;
  /// Duration::max() for ever.
  std::optional<Duration> lifetime;
  std::string_view type;
};

class Entries {
 public:
  virtual ~Entries() = default;
  /// `entry` is empty when it is called. Throws Error.
  virtual bool next(Entry& entry) = 0;
  virtual const Lines& lines() const = 0;
  virtual std::vector<std::string> notes() const = 0;
  virtual Reading reading() const = 0;
};

struct TraceOptions {
  ColumnChoices choices;
  std::optional<char> decimal_mark;
  std::optional<DateOrder> date_order;
  /// In seconds.
  std::optional<double> time_unit;
};

/// The entries that are GETs which were answered with a page.
std::unique_ptr<Records> requests_among(std::unique_ptr<Entries> entries);

inline constexpr const char* kFineTimesNote =
    "Times are too large for seconds, and were read as ms, us or ns since 1970; see the option time_unit.";

Duration from_seconds(double seconds);
/// Whether a column or field with this name is likely to hold sizes.
bool sounds_like_size(std::string_view name);

}  // namespace hc::lab
