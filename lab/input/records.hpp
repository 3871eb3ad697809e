#pragma once

#include "lab/requests.hpp"

namespace hc::lab {

/// In seconds: beyond the year 5000, and far within a Duration.
inline constexpr double kLatestTime = 1e11;
inline constexpr double kLargestSize = 1e15;

/// Requests in the order of the file, with the file's own times. `put_in_order` makes Requests of them.
class Records {
 public:
  virtual ~Records() = default;
  /// Sets the members that the file gives, and leaves the others. False at the end. The views last until the
  /// next call.
  virtual bool next(Request& request) = 0;
  /// The line of the latest record, from 1.
  virtual std::uint64_t line() const = 0;
  /// Corrects an earlier request by what has been read since.
  virtual void amend(Request& /*request*/) {}
  virtual std::vector<std::string> notes() const = 0;
  virtual Reading reading() const = 0;
};

}  // namespace hc::lab
