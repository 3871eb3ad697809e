#pragma once

#include <optional>

#include "ee/capsule.hpp"
#include "io/channel.hpp"
#include "io/http_parser.hpp"

namespace hc::proxy {

/// Turns one body that comes in on a connection into Body capsules, no faster than there is credit. The bytes
/// beyond the credit wait here and in the channel, which then stops reading.
class BodyFeed {
 public:
  /// The next piece. Nothing while input or credit is lacking, or once the parser has a problem. `parser` is
  /// null for a tunnel, whose body lasts until the input ends.
  std::optional<ee::Body> next(io::Channel& channel, io::HttpParser* parser, bool input_ended);

  void add_credit(ByteCount bytes) { credit_ += bytes; }
  /// True while the body is unfinished and there is credit, so that any delay is the sender's.
  bool awaits_input() const { return !finished_ && credit_ > 0; }
  /// For Channel::throttle_input, so that little is read beyond the credit. Without credit it still reads a
  /// little, since the end of a body needs none.
  std::size_t appetite() const {
    if (finished_) return io::Channel::kUnthrottled;
    return parsed_.empty() ? std::max<std::size_t>(credit_, 2 * kKiB) : 0;
  }
  bool is_finished() const { return finished_; }

 private:
  ByteCount credit_ = ee::kInitialCredit;
  Bytes parsed_;
  bool finished_ = false;
};

}  // namespace hc::proxy
