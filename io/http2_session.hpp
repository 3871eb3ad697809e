#pragma once

#include <boost/container/small_vector.hpp>
#include <utility>
#include <vector>

#include "base/outbox.hpp"
#include "base/time.hpp"
#include "io/http_parser.hpp"

struct nghttp2_session;

namespace hc::io {

/// The server's side of an HTTP/2 connection, through libnghttp2. It has no socket, and calls nobody but to
/// make and end streams: its owner feeds it bytes, looks at the streams that have news, and takes bytes from
/// it.
class Http2Session {
 public:
  static constexpr std::string_view kPreface = "PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n";
  static constexpr std::uint32_t kMostStreams = 256;
  /// Of resets from either side, and of frames that ask for nothing: how many may come at once, and then in a
  /// second.
  static constexpr unsigned kBurst = 1000;
  static constexpr unsigned kPerSecond = 33;

  struct Limits {
    std::size_t header_size;
    /// What a request may send of its body before it is given any credit.
    ByteCount first_credit;
  };
  enum class Reset : std::uint8_t { cancelled, needs_http_1, upload_not_wanted };

  /// Its owner derives from it.
  class Stream {
   public:
    virtual ~Stream() = default;

    HttpHead head;
    /// The head was over the limit, and has only its start.
    bool is_oversized = false;
    /// What has come of the request's body and has not been taken, and whether that is the end of it.
    std::string body;
    bool is_received = false;
    http::Fields trailers;
    /// The client has reset it.
    bool is_cancelled = false;
    /// The whole response has been sent, and the request had not ended by then.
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
    /// The end of a body of declared length, until the stream has ended too.
    std::string withheld_;
    boost::container::small_vector<Bytes, 1> pieces_;
    std::size_t first_piece_ = 0;
    ByteCount unsent_ = 0;
    bool is_answered_ = false;
    bool is_deferred_ = false;
    bool is_broken_ = false;
    http::Fields response_trailers_;
  };

  /// Neither may call the session.
  class Owner {
   public:
    virtual Stream& new_stream() = 0;
    /// The session no longer refers to it. This is not called for those that are open when the session is
    /// destroyed.
    virtual void on_closed(Stream& stream) = 0;

   protected:
    ~Owner() = default;
  };

  Http2Session(Owner& owner, const Clock& clock, Limits limits);
  Http2Session(const Http2Session&) = delete;
  Http2Session& operator=(const Http2Session&) = delete;
  ~Http2Session();

  /// Takes all of it, the client's preface first.
  void receive(std::string_view input);
  /// The next stream with a sound head that has had more of its request, or sent more of its response; or
  /// null.
  Stream* next_with_news();
  bool has_news() const { return next_news_ < news_.size(); }
  /// Adds frames until `out` has this much, or there are none.
  void send(Outbox& out, std::size_t most);

  /// `head` is that of an HTTP/1.1 response, without the fields of a connection or the empty line. Once a
  /// response has ended, the client may send the rest of its body freely, and the owner must drop it.
  void send_interim(Stream& stream, std::string_view head);
  void send_head(Stream& stream, std::string_view head, bool has_body);
  void send_body(Stream& stream, Bytes bytes, bool is_last, const http::Fields& trailers);
  /// Resets it after the head and the bytes that it has been given.
  void break_off(Stream& stream);
  void reset(Stream& stream, Reset why);
  /// Lets the client send more of its body.
  void give_credit(Stream& stream, ByteCount bytes);
  static bool awaits_body(const Stream& stream) { return !stream.is_received && stream.credit_ > 0; }
  /// Whether the stream's own window holds its response up.
  bool is_window_shut(const Stream& stream) const;

  /// Tells the client to open no more streams; and then refuses any, while those that are open go on.
  void announce_end();
  void go_away();
  /// Ends the connection with a GOAWAY for a client that has passed a limit.
  void refuse(std::string_view why);

  bool is_reading_head() const { return is_reading_head_; }
  /// Once all its frames have been taken, there is no more to do.
  bool is_over() const;
  /// Why it has refused the connection, or a request as malformed, since the last call.
  std::string take_problem() { return std::exchange(problem_, {}); }
  std::uint64_t take_malformed() { return std::exchange(malformed_, 0); }

 private:
  struct Callbacks;
  /// A token bucket.
  struct TokenBucket {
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
  /// During `send`.
  Outbox* out_ = nullptr;
  std::size_t most_out_ = 0;
  std::vector<std::int32_t> news_;
  std::size_t next_news_ = 0;
  TokenBucket resets_;
  TokenBucket idle_frames_;
  bool is_reading_head_ = false;
  /// What the frames of the latest head or trailers have held so far.
  std::size_t head_bytes_ = 0;
  bool has_failed_ = false;
  bool has_had_problem_ = false;
  std::string problem_;
  std::uint64_t malformed_ = 0;
};

}  // namespace hc::io
