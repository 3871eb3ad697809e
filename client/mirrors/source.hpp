// The two ways to a mirror: straight, and through the overlay.
#pragma once

#include <deque>
#include <memory>
#include <string>

#include "client/shim.hpp"
#include "http/range.hpp"
#include "http/target.hpp"
#include "io/loop.hpp"

namespace hc::client::mirrors {

/// A mirror's answer to a request for one range.
struct Part {
  http::ByteRange asked;
  ee::Data answer;
  /// Empty unless the answer is a 206, and no longer than the range that was asked for.
  std::string body;
};

/// What a source has brought.
struct Inbox {
  std::deque<Part> parts;
  /// Why no more parts will come; empty while more may. It is set after any part that is not a 206.
  std::string end;
  /// When the source last received anything.
  Time heard{};
};

/// Asks one URL for ranges, and fills an Inbox while the loop runs. Destroying the Source hangs up.
/// The loop and the Inbox must outlive the Source.
class Source {
 public:
  virtual ~Source() = default;
  virtual void ask(http::ByteRange range) = 0;
  /// How many ranges may be under way now.
  virtual std::size_t capacity() const = 0;
};

/// One connection, with requests pipelined once the server has kept the connection open.
std::unique_ptr<Source> direct_source(io::Loop& loop, Inbox& inbox, const http::Url& url);

/// Two shims, each on a thread, so that one's request travels while the other's body does. A shim that waits
/// cannot be woken, so its thread may outlast the source, by as long as the shim's patience.
std::unique_ptr<Source> overlay_source(io::Loop& loop, Inbox& inbox, const http::Url& url,
                                       const config::Testbed& testbed, const std::string& via);

/// The fields of a request for a range.
http::Fields range_fields(http::ByteRange range);
/// The URL as a user would write it. A URL without a host is only a path.
std::string to_text(const http::Url& url);

inline constexpr std::string_view kTooLong = "sent more than the range that was asked for";

}  // namespace hc::client::mirrors
