#pragma once

#include <optional>

#include "ee/capsule.hpp"
#include "io/channel.hpp"
#include "io/http_parser.hpp"

namespace hc::proxy {

/// Turns the body that comes in on a connection into Body capsules, no faster than there is credit. What it
/// has no credit for stays in the channel, which then stops reading.
class BodyFeed {
 public:
  /// The next piece, or nothing while it lacks input or credit, or once the parser has a problem.
  /// Without a parser the input is a tunnel's, which lasts until it ends.
  std::optional<ee::Body> next(io::Channel& channel, io::HttpParser* parser, bool input_ended);

  void add_credit(ByteCount bytes) { credit_ += bytes; }
  /// It is the other side's turn to send.
  bool awaits_input() const { return !finished_ && credit_ > 0; }
  bool is_finished() const { return finished_; }

 private:
  ByteCount credit_ = ee::kInitialCredit;
  Bytes parsed_;
  bool finished_ = false;
};

}  // namespace hc::proxy
