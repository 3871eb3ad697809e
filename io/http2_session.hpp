#pragma once

#include <boost/container/small_vector.hpp>
#include <utility>
#include <vector>

#include "base/outbox.hpp"
#include "base/time.hpp"
#include "io/http_parser.hpp"

struct nghttp2_session;

namespace hc::io {

/// The server's side of an HTTP/2 connection, through libnghttp2, with no socket. The owner feeds the session
/// bytes, looks at the streams that have news, and takes bytes to send. The session calls its owner only to
/// make and end streams.
class Http2Session {
 public:
  static constexpr std::string_view kPreface = "PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n";
  static constexpr std::uint32_t kMostStreams = 256;
  /// How many resets, from either side, may come at once, and how many a second after that. Frames that ask
  /// for nothing, such as pings, have a separate allowance of the same size.
  static constexpr unsigned kBurst = 1000;
  static constexpr unsigned kPerSecond = 33;

  struct Limits {
    std::size_t header_size;
    /// What a request may send of its body before it is given any credit.
    ByteCount first_credit;
  };
  enum class Reset : std::uint8_t { cancelled, needs_http_1, upload_not_wanted };

  /// One request and its response. The owner derives from this class and owns each stream. The session fills
  /// in the public members, and the owner takes what it wants from them.
  class Stream {
   public:
    virtual ~Stream() = default;

    HttpHead head;
    /// True if the head, or the trailers, went over the limit. The fields past the limit are missing.
    bool is_oversized = false;
    /// The bytes of the request's body that the owner has yet to take.
    std::string body;
    /// True once the client has ended the request.
    bool is_received = false;
    http::Fields trailers;
    /// True if the client has reset the stream.
    bool is_cancelled = false;
    /// True if the whole response was sent before the request had ended.
    bool is_answered_early = false;

    bool has_head() const { return has_head_; }
    /// The bytes of the response's body that wait for the client.
    ByteCount unsent() const { return unsent_; }

   private:
    friend class Http2Session;

    std::int32_t id_ = 0;
    std::size_t head_size_ = 0;
    std::string cookies_;
    bool has_head_ = false;
    bool has_news_ = false;
    ByteCount credit_ = 0;
    ByteCount received_ = 0;
    /// The last piece of a body of declared length, which stays out of `body` until the stream has ended too.
    std::string withheld_;
    /// The response's body. The pieces before `first_piece_` have been sent.
    boost::container::small_vector<Bytes, 1> pieces_;
    std::size_t first_piece_ = 0;
    ByteCount unsent_ = 0;
    bool is_answered_ = false;
    bool is_deferred_ = false;
    bool is_broken_ = false;
    http::Fields response_trailers_;
  };

  /// Neither function may call the session.
  class Owner {
   public:
    virtual Stream& new_stream() = 0;
    /// The session has let go of the stream. Not called for the streams that are open when the session is
    /// destroyed.
    virtual void on_closed(Stream& stream) = 0;

   protected:
    ~Owner() = default;
  };

  Http2Session(Owner& owner, const Clock& clock, Limits limits);
  Http2Session(const Http2Session&) = delete;
  Http2Session& operator=(const Http2Session&) = delete;
  ~Http2Session();

  /// Consumes all of `input`. The first input must start with the client's preface.
  void receive(std::string_view input);
  /// The next stream with news, or null. A stream has news when it has a sound head, and more of its request
  /// has come or more of its response has been sent.
  Stream* next_with_news();
  bool has_news() const { return next_news_ < news_.size(); }
  /// Adds frames to `out` until it holds `most` bytes, or no frame is ready.
  void send(Outbox& out, std::size_t most);

  /// `head` is in the form of HTTP/1.1, without the fields of a connection or the empty line.
  void send_interim(Stream& stream, std::string_view head);
  void send_head(Stream& stream, std::string_view head, bool has_body);
  /// Once a response has ended, the client may send the rest of its body freely, and the owner must drop
  /// that.
  void send_body(Stream& stream, Bytes bytes, bool is_last, const http::Fields& trailers);
  /// Resets the stream, but only after the head and the bytes that are queued on it.
  void break_off(Stream& stream);
  void reset(Stream& stream, Reset why);
  /// Lets the client send more of its body.
  void give_credit(Stream& stream, ByteCount bytes);
  /// Whether the client has credit for more of a body that it has not ended.
  static bool awaits_body(const Stream& stream) { return !stream.is_received && stream.credit_ > 0; }
  /// Whether the stream's own window holds its response up.
  bool is_window_shut(const Stream& stream) const;

  /// Asks the client to open no more streams.
  void announce_end();
  /// Refuses any further stream. Those that are open go on.
  void go_away();
  /// Ends the connection with a GOAWAY for a client that has passed a limit.
  void refuse(std::string_view why);

  bool is_reading_head() const { return is_reading_head_; }
  /// True once the session has nothing more to read or to send.
  bool is_over() const;
  /// Why the connection has been ended with an error. The reason is given once; otherwise this is empty.
  std::string take_problem() { return std::exchange(problem_, {}); }
  /// How many streams have been reset as malformed since the last call.
  std::uint64_t take_malformed() { return std::exchange(malformed_, 0); }

 private:
  struct Callbacks;
  struct TokenBucket {
    /// Takes one token, and returns false if there was none.
    bool spend(Time now);

    double left = kBurst;
    Time counted = Time::min();
  };

  Stream* find(std::int32_t id) const;
  bool take_field(Stream& stream, std::string_view name, std::string_view value);
  void finish_head(Stream& stream);
  void take_data(Stream& stream, std::string_view data);
  void end_response(Stream& stream);
  void note_news(Stream& stream);
  void end_with_error(std::uint32_t error, std::string_view why);
  void note_problem(std::string_view why);
  void open_window(const Stream& stream);

  Owner& owner_;
  const Clock& clock_;
  Limits limits_;
  nghttp2_session* session_ = nullptr;
  /// The arguments of the `send` that is running, for libnghttp2's callbacks.
  Outbox* out_ = nullptr;
  std::size_t most_out_ = 0;
  std::vector<std::int32_t> news_;
  std::size_t next_news_ = 0;
  TokenBucket resets_;
  TokenBucket idle_frames_;
  bool is_reading_head_ = false;
  /// The bytes in the frames of the latest head or trailers, so far.
  std::size_t head_bytes_ = 0;
  bool has_failed_ = false;
  bool has_had_problem_ = false;
  std::string problem_;
  std::uint64_t malformed_ = 0;
};

}  // namespace hc::io
