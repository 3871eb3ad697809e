// What the readers of text traces give, before it is decided which entries are requests for pages.
#pragma once

#include <memory>
#include <optional>

#include "lab/input/column_choices.hpp"
#include "lab/input/dates.hpp"
#include "lab/input/lines.hpp"
#include "lab/input/records.hpp"

namespace hc::lab {

/// One row or line of a trace. Each member is empty if the file does not give it. The views last until the
/// next entry is read.
struct Entry {
  std::optional<Duration> time;
  std::string_view client;
  std::string_view host;
  /// A name or URL, or a whole request line such as "GET /a HTTP/1.1".
  std::string_view target;
  std::string_view query;
  std::string_view method;
  std::optional<std::uint64_t> status;
  /// 0 if the file has sizes, but not for this entry.
  std::optional<ByteCount> size;
  /// Duration::max() for a page that never expires.
  std::optional<Duration> lifetime;
  std::string_view type;
  /// As in Request.
  std::string_view columns;
};

/// The reader of one text format. It gives the entries in the file's order, and counts the lines that it
/// skips.
class Entries {
 public:
  virtual ~Entries() = default;
  /// Fills in `entry`, which the caller has emptied. False at the end. Throws Error.
  virtual bool next(Entry& entry) = 0;
  virtual const Lines& lines() const = 0;
  virtual std::vector<std::string> notes() const = 0;
  virtual Reading reading() const = 0;
};

/// What the user has said of a text trace.
struct TraceOptions {
  /// Given or detected.
  std::string format;
  ColumnChoices choices;
  std::optional<char> decimal_mark;
  std::optional<DateOrder> date_order;
  /// The seconds in one unit of a time that is a number.
  std::optional<double> time_unit;
  bool reads_columns = false;
  bool reads_writes = true;
};

/// The entries that are GETs which were answered with a page and, if `with_writes`, the writes that did not
/// fail.
std::unique_ptr<Records> requests_among(std::unique_ptr<Entries> entries, bool with_writes);

inline constexpr const char* kFineTimesNote =
    "Times are too large for seconds, and were read as ms, us or ns since 1970; see the option time_unit.";

Duration from_seconds(double seconds);
/// Whether a column or field with this name is likely to hold sizes.
bool sounds_like_size(std::string_view name);

}  // namespace hc::lab
