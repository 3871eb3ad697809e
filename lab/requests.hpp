#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/bytes.hpp"
#include "base/time.hpp"
#include "lab/name_hash.hpp"
#include "lab/reading.hpp"

namespace hc::lab {

inline constexpr std::string_view kNoSizes =
    "The trace has no sizes, so each page counts as 1 byte, and a heuristic's own messages swamp traffic and "
    "cost. "
    "Compare hit ratios and hops, or give a size with --with trace.page_size=10kB.";

/// One request of a trace or a generated workload. Its views last until the next is read.
struct Request {
  /// The time since the first request, which never decreases.
  Duration time{};
  /// Any bytes, and not empty.
  std::string_view object;
  /// Empty if the input does not say.
  std::string_view client;
  ByteCount size = 1;
  /// How long the page is fresh; none for ever, and zero for a page that may not be cached.
  std::optional<Duration> lifetime;
  /// For a page that changes periodically: the time since its last change, so that copies expire as it
  /// changes.
  Duration age{};
  /// How often the page has changed so far.
  std::uint64_t version = 0;
  /// The page's media type; empty if the input does not say.
  std::string_view type;
  /// The further numbers of its row, as ee::kColumnsField has them. Empty unless they are asked for.
  std::string_view columns{};
  /// Of `object`, if the source has worked it out.
  std::optional<NameHash> hash{};
  /// NameHash::low of a request that comes a little later, or 0: a hint for the processor's cache.
  std::uint64_t later = 0;
  /// Only Records give writes. Requests report them as changes.
  bool is_write = false;
};

/// Requests in order of time, one by one, in memory that does not grow with their number.
class Requests {
 public:
  virtual ~Requests() = default;
  /// False at the end. Throws Error, as "FILE:LINE: message".
  virtual bool next(Request& request) = 0;
  /// Has `next` first report each change that comes before the request, with its time, object and version.
  /// A trace's changes are its writes, and have no version.
  virtual void report_changes(const std::function<void(const Request&)>& /*report*/) {}
  /// Where the latest request came from, as the start of a message.
  virtual std::string source() const = 0;
  /// What has been skipped, assumed or reordered so far, a sentence each, for the user to see.
  virtual std::vector<std::string> notes() const = 0;
  virtual Reading reading() const { return {"generated"}; }
};

}  // namespace hc::lab
