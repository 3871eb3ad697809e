// Lets a case that is written in HTTP/1.1 run over HTTP/2.
#pragma once

#include "tests/support/http2_client.hpp"

namespace hc::test {

/// A client with Peer's methods. It makes a stream of each request in the text that it is given, and opens
/// the next once the last one's answer has been read. "Connection: close" becomes a GOAWAY.
class Http2Peer {
 public:
  /// As a browser does, it opens a stream's window again once half of it has been read.
  Http2Peer(const Address& to, std::uint32_t window) : client_(to, window), window_(window) {}

  void send(std::string_view text);
  void reset() { client_.peer().reset(); }

  Message read_head();
  void read_body(Message& message);
  std::string read_bytes(std::size_t size);
  bool has_closed();

 private:
  enum class Phase : std::uint8_t { head, body, chunks, sent };

  Http2Client::Stream& stream() { return client_.streams[client_.last]; }
  /// Waits for a frame, unless the stream or the connection has ended.
  bool await_more();
  void move_on();
  /// Each returns whether it has sent something.
  bool send_head();
  bool send_body();
  bool send_chunk();

  Http2Client client_;
  std::uint32_t window_;
  std::string unsent_;
  Phase phase_ = Phase::head;
  std::size_t body_left_ = 0;
  bool is_answered_ = false;
  /// Since the stream's window was last opened.
  std::size_t taken_ = 0;
};

}  // namespace hc::test
