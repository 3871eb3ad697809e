// The readers that open_trace chooses between. All throw Error.
#pragma once

#include <memory>
#include <optional>
#include <span>

#include "lab/input/dates.hpp"
#include "lab/input/table.hpp"
#include "lab/requests.hpp"

namespace hopcache::lab {

/// In seconds: beyond the year 5000, and far within a Duration.
inline constexpr double kLatestTime = 1e11;

/// Requests in the order of the file, with its own times.
class Records {
 public:
  virtual ~Records() = default;
  /// Sets the members that the file gives. The views last until the next call.
  virtual bool next(Request& request) = 0;
  /// Of the latest record, from 1.
  virtual std::uint64_t line() const = 0;
  /// Corrects an earlier request by what has been read since.
  virtual void amend(Request& /*request*/) {}
  virtual std::vector<std::string> notes() const = 0;
};

struct CsvTraceOptions {
  std::optional<char> decimal_mark;
  std::optional<DateOrder> date_order;
  /// In seconds.
  std::optional<double> time_unit;
};

enum class LogFormat : std::uint8_t { common, squid };

bool has_trace_header(std::span<const std::string_view> lines);
std::optional<LogFormat> detect_log(std::span<const std::string_view> lines);
bool looks_like_oracle_general(std::string_view start);

std::unique_ptr<Records> read_trace_csv(Lines lines, const CsvTraceOptions& options);
std::unique_ptr<Records> read_log(Lines lines, LogFormat format);
std::unique_ptr<Records> read_oracle_general(ByteStream bytes);

}  // namespace hopcache::lab
