#include "extensions/proxy/body_feed.hpp"

#include <algorithm>

#include "http/intermediary.hpp"

namespace hc::proxy {

std::optional<ee::Body> BodyFeed::next(io::Channel& channel, io::HttpParser* parser, bool input_ended) {
  if (finished_) return std::nullopt;
  if (parsed_.empty() && parser == nullptr) {
    parsed_ = Bytes::copy_of(channel.input());
    channel.consume(parsed_.size());
  } else if (parsed_.empty()) {
    channel.consume(parser->read_body(channel.input(), parsed_));
    if (input_ended) parser->end_of_input();
  }
  if (parser != nullptr && parser->has_problem()) return std::nullopt;

  const std::size_t size = std::min<ByteCount>(parsed_.size(), credit_);
  ee::Body body{parsed_.slice(0, size), false, {}};
  parsed_ = size == parsed_.size() ? Bytes() : parsed_.slice(size, parsed_.size() - size);
  credit_ -= size;
  const bool all_read = parser != nullptr ? parser->is_done() : input_ended && channel.input().empty();
  finished_ = body.last = all_read && parsed_.empty();
  if (body.last && parser != nullptr) body.trailers = http::harmless_trailers(parser->trailers());
  return size != 0 || body.last ? std::optional(std::move(body)) : std::nullopt;
}

}  // namespace hc::proxy
