// A client that writes HTTP/2's frames itself, so that it can also break the rules. Only HPACK is
// libnghttp2's.
#pragma once

#include <map>
#include <optional>

#include "tests/support/sockets.hpp"

struct nghttp2_hd_inflater;

namespace hc::test {

class Http2Client {
 public:
  enum Type : std::uint8_t {
    data,
    headers,
    priority,
    rst_stream,
    settings,
    push_promise,
    ping,
    goaway,
    window_update,
    continuation
  };
  static constexpr std::uint8_t kEndStream = 1;
  static constexpr std::uint8_t kEndHeaders = 4;
  using Fields = std::vector<std::pair<std::string, std::string>>;

  struct Stream {
    /// As HTTP/1.1 would have it.
    Message message;
    std::vector<Message> interim;
    std::optional<std::uint32_t> reset;
    std::int64_t window = 0;
  };

  /// `window` is what each stream may be sent without being given more.
  explicit Http2Client(const Address& to, std::uint32_t window = 1U << 30U);
  Http2Client(const Http2Client&) = delete;
  Http2Client& operator=(const Http2Client&) = delete;
  ~Http2Client();

  static std::string number(std::uint32_t value);
  static std::string frame(Type type, std::uint8_t flags, std::uint32_t stream,
                           const std::string& payload = "");
  static std::string block(const Fields& fields);
  /// `lines` are as in HTTP/1.1.
  static Fields fields_of(const std::string& target, const std::string& lines = "",
                          const std::string& method = "GET");
  /// The frames that open the next stream, whose id is then `last`.
  std::string opening(const Fields& fields, bool ends = true, std::size_t frame_size = 16384);

  Peer& peer() { return peer_; }
  void send(const std::string& bytes) { peer_.send(bytes); }
  std::uint32_t open(const Fields& fields, bool ends = true);
  /// Within the stream's window, for which it waits.
  void upload(std::uint32_t id, std::string_view body, bool ends = true);
  /// Ends an upload, with these lines as its trailers.
  void end_with(std::uint32_t id, const std::string& lines);
  /// Returns false once the connection has ended.
  bool read_frame();
  /// Reads until the stream or the connection has ended.
  Stream& finish(std::uint32_t id);
  Message get(const std::string& target, const std::string& lines = "") {
    return finish(open(fields_of(target, lines))).message;
  }
  /// Whether a ping is answered, which also shows that all before it has been read.
  bool is_alive();

  std::map<std::uint32_t, Stream> streams;
  std::uint32_t last = 0;
  /// The last stream and the error of each.
  std::vector<std::pair<std::uint32_t, std::uint32_t>> goaways;

 private:
  void take_block(Stream& stream);

  Peer peer_;
  nghttp2_hd_inflater* inflater_ = nullptr;
  std::string block_;
  bool block_ends_stream_ = false;
  std::int64_t first_window_ = 65535;
  std::int64_t window_ = 65535;
  bool has_pong_ = false;
};

}  // namespace hc::test
