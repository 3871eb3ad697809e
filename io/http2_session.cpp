#include "io/http2_session.hpp"

#include <fmt/core.h>
#include <nghttp2/nghttp2.h>

#include <algorithm>
#include <array>

#include "http/intermediary.hpp"
#include "http/target.hpp"

namespace hc::io {
namespace {

/// Each stream's credit bounds what comes in, so the connection's window need not.
constexpr std::int32_t kConnectionWindow = 1 << 30;
constexpr std::size_t kUsualFrame = 16 * kKiB;
/// How far the frames of one head may go past the limit on its size, so that it can still be answered 431.
constexpr std::size_t kHeadSlack = 9 * kUsualFrame;
/// The bytes of a request's fields.
constexpr std::size_t kUsualFields = 500;

using Pairs = boost::container::small_vector<nghttp2_nv, 24>;

std::string_view text_of(const std::uint8_t* bytes, std::size_t size) {
  return {reinterpret_cast<const char*>(bytes), size};
}

// NOLINTBEGIN(*-const-cast): the library copies them, and puts names in lower case
nghttp2_nv pair_of(std::string_view name, std::string_view value) {
  const auto bytes = [](std::string_view text) {
    return reinterpret_cast<std::uint8_t*>(const_cast<char*>(text.data()));
  };
  return {bytes(name), bytes(value), name.size(), value.size(), NGHTTP2_NV_FLAG_NONE};
}
// NOLINTEND(*-const-cast)

void add_pairs(Pairs& pairs, std::string_view lines) {
  for (http::Fields::Iterator line(lines); line != http::Fields::end(); ++line)
    pairs.push_back(pair_of((*line).name, http::trim((*line).value)));
}

Pairs pairs_of_head(std::string_view head) {
  constexpr std::string_view kVersion = "HTTP/1.1 ";
  Pairs pairs{pair_of(":status", head.substr(kVersion.size(), 3))};
  add_pairs(pairs, head.substr(head.find('\n') + 1));
  return pairs;
}

/// The bytes that a field would add to the same head in HTTP/1.1, so that both versions have one limit.
std::size_t size_in_http_1(std::string_view name, std::string_view value, bool follows_a_cookie) {
  using namespace std::string_view_literals;
  if (name == "cookie" && follows_a_cookie) return "; "sv.size() + value.size();
  if (!name.starts_with(':')) return name.size() + ": \r\n"sv.size() + value.size();
  if (name == ":authority") return "Host: \r\n"sv.size() + value.size();
  if (name == ":method") return "  HTTP/1.1\r\n\r\n"sv.size() + value.size();
  return name == ":path" ? value.size() : 0;
}

}  // namespace

struct Http2Session::Callbacks {
  static Http2Session& of(void* user) { return *static_cast<Http2Session*>(user); }

  static int on_begin_frame(nghttp2_session* /*session*/, const nghttp2_frame_hd* frame, void* user) {
    Http2Session& self = of(user);
    const bool has_data =
        frame->type == NGHTTP2_DATA && (frame->length != 0 || (frame->flags & NGHTTP2_FLAG_END_STREAM) != 0);
    if (frame->type == NGHTTP2_RST_STREAM) {
      if (!self.resets_.spend(self.clock_.now())) self.refuse("too many streams have been reset");
    } else if (frame->type == NGHTTP2_CONTINUATION) {
      // A head may be cut anywhere, so only its bytes are limited. An empty frame counts as a full one.
      self.head_bytes_ += frame->length == 0 ? kUsualFrame : frame->length;
      if (self.head_bytes_ > self.limits_.header_size + kHeadSlack)
        self.refuse("a header has too many CONTINUATION frames");
    } else if (frame->type == NGHTTP2_HEADERS || has_data) {
      if (!has_data) self.head_bytes_ = frame->length;
      // A browser changes the priorities of its requests, and some clients ping along with data.
      self.idle_frames_.left = std::min<double>(self.idle_frames_.left + 4, kBurst);
    } else if (frame->type != NGHTTP2_WINDOW_UPDATE && !self.idle_frames_.spend(self.clock_.now())) {
      self.refuse("too many pings, or other frames that ask for nothing");
    }
    return 0;
  }

  static int on_begin_headers(nghttp2_session* session, const nghttp2_frame* frame, void* user) {
    Http2Session& self = of(user);
    self.is_reading_head_ = true;
    if (frame->headers.cat != NGHTTP2_HCAT_REQUEST) return 0;
    Stream& stream = self.owner_.new_stream();
    stream.id_ = frame->hd.stream_id;
    stream.credit_ = self.limits_.first_credit;
    stream.head.is_http_2 = stream.head.keep_alive = true;
    stream.head.fields.reserve(kUsualFields);
    return nghttp2_session_set_stream_user_data(session, stream.id_, &stream);
  }

  static int on_header(nghttp2_session* session, const nghttp2_frame* frame, const std::uint8_t* name,
                       std::size_t name_size, const std::uint8_t* value, std::size_t value_size,
                       std::uint8_t /*flags*/, void* user) {
    Http2Session& self = of(user);
    Stream* const stream = self.find(frame->hd.stream_id);
    if (stream == nullptr ||
        self.take_field(*stream, text_of(name, name_size), http::trim(text_of(value, value_size))))
      return 0;
    self.is_reading_head_ = false;
    nghttp2_submit_rst_stream(session, NGHTTP2_FLAG_NONE, stream->id_, NGHTTP2_PROTOCOL_ERROR);
    return NGHTTP2_ERR_TEMPORAL_CALLBACK_FAILURE;
  }

  static int on_frame(nghttp2_session* session, const nghttp2_frame* frame, void* user) {
    Http2Session& self = of(user);
    self.is_reading_head_ = false;
    const bool is_of_request = frame->hd.type == NGHTTP2_HEADERS || frame->hd.type == NGHTTP2_DATA;
    const bool is_reset = frame->hd.type == NGHTTP2_RST_STREAM;
    Stream* const stream = is_of_request || is_reset ? self.find(frame->hd.stream_id) : nullptr;
    if (stream == nullptr) return 0;
    stream->is_cancelled = is_reset;
    if (is_reset) return 0;
    if (stream->has_head_ && stream->is_oversized && frame->hd.type == NGHTTP2_HEADERS)
      self.refuse("the trailers are too large");
    if (!stream->has_head_) self.finish_head(*stream);
    if ((frame->hd.flags & NGHTTP2_FLAG_END_STREAM) != 0) {
      // curl 7.88 notices that it has ended such a stream only when some other frame arrives.
      if (stream->is_answered_early) nghttp2_submit_ping(session, NGHTTP2_FLAG_NONE, nullptr);
      stream->is_received = true;
      stream->body += std::exchange(stream->withheld_, {});
    } else {
      self.open_window(*stream);
    }
    self.note_news(*stream);
    return 0;
  }

  static int on_invalid_frame(nghttp2_session* /*session*/, const nghttp2_frame* /*frame*/, int /*error*/,
                              void* user) {
    of(user).is_reading_head_ = false;
    return 0;
  }

  static int on_data(nghttp2_session* session, std::uint8_t /*flags*/, std::int32_t id,
                     const std::uint8_t* data, std::size_t size, void* user) {
    if (Stream* stream = of(user).find(id)) of(user).take_data(*stream, text_of(data, size));
    return nghttp2_session_consume_connection(session, size);
  }

  static int on_sent(nghttp2_session* /*session*/, const nghttp2_frame* frame, void* user) {
    Http2Session& self = of(user);
    if (frame->hd.type == NGHTTP2_GOAWAY && frame->goaway.error_code != NGHTTP2_NO_ERROR) {
      const std::string_view why = text_of(frame->goaway.opaque_data, frame->goaway.opaque_data_len);
      self.note_problem(why.empty() ? nghttp2_http2_strerror(frame->goaway.error_code) : why);
    } else if (frame->hd.type == NGHTTP2_RST_STREAM) {
      const std::uint32_t error = frame->rst_stream.error_code;
      // A client that has been answered may end its upload short of the length that it declared.
      const Stream* const stream = self.find(frame->hd.stream_id);
      self.malformed_ += error == NGHTTP2_PROTOCOL_ERROR && !(stream && stream->is_answered_early) ? 1 : 0;
      const bool is_provoked = error != NGHTTP2_NO_ERROR && error != NGHTTP2_INTERNAL_ERROR;
      if (is_provoked && !self.resets_.spend(self.clock_.now()))
        self.refuse("too many streams have been reset");
    } else if ((frame->hd.type == NGHTTP2_HEADERS || frame->hd.type == NGHTTP2_DATA) &&
               (frame->hd.flags & NGHTTP2_FLAG_END_STREAM) != 0) {
      Stream* const stream = self.find(frame->hd.stream_id);
      if (stream == nullptr || stream->is_received) return 0;
      stream->is_answered_early = true;
      self.note_news(*stream);
    }
    return 0;
  }

  static int on_not_sent(nghttp2_session* session, const nghttp2_frame* frame, int error, void* /*user*/) {
    if (error == NGHTTP2_ERR_FRAME_SIZE_ERROR)
      nghttp2_submit_rst_stream(session, NGHTTP2_FLAG_NONE, frame->hd.stream_id, NGHTTP2_INTERNAL_ERROR);
    return 0;
  }

  static int on_close(nghttp2_session* /*session*/, std::int32_t id, std::uint32_t /*error*/, void* user) {
    Stream* const stream = of(user).find(id);
    if (stream == nullptr) return 0;
    of(user).owner_.on_closed(*stream);
    return 0;
  }

  static ssize_t offer_data(nghttp2_session* session, std::int32_t id, std::uint8_t* /*buffer*/,
                            std::size_t most, std::uint32_t* flags, nghttp2_data_source* source,
                            void* /*user*/) {
    Stream& stream = *static_cast<Stream*>(source->ptr);
    if (stream.is_broken_ && stream.unsent_ == 0) return NGHTTP2_ERR_TEMPORAL_CALLBACK_FAILURE;
    stream.is_deferred_ = stream.unsent_ == 0 && !stream.is_answered_;
    if (stream.is_deferred_) return NGHTTP2_ERR_DEFERRED;
    *flags |= NGHTTP2_DATA_FLAG_NO_COPY;
    if (stream.unsent_ > most || !stream.is_answered_)
      return static_cast<ssize_t>(std::min<ByteCount>(stream.unsent_, most));
    *flags |= NGHTTP2_DATA_FLAG_EOF;
    if (!stream.response_trailers_.empty()) {
      Pairs pairs;
      add_pairs(pairs, stream.response_trailers_.wire());
      *flags |= NGHTTP2_DATA_FLAG_NO_END_STREAM;
      nghttp2_submit_trailer(session, id, pairs.data(), pairs.size());
    }
    return static_cast<ssize_t>(stream.unsent_);
  }

  static int write_data(nghttp2_session* /*session*/, nghttp2_frame* /*frame*/,
                        const std::uint8_t* frame_head, std::size_t size, nghttp2_data_source* source,
                        void* user) {
    constexpr std::size_t kFrameHead = 9;
    Http2Session& self = of(user);
    Stream& stream = *static_cast<Stream*>(source->ptr);
    self.out_->append(text_of(frame_head, kFrameHead));
    stream.unsent_ -= size;
    while (size != 0) {
      Bytes& piece = stream.pieces_[stream.first_piece_];
      const std::size_t part = std::min(size, piece.size());
      self.out_->append(part == piece.size() ? piece : piece.slice(0, part));
      piece = part == piece.size() ? Bytes() : piece.slice(part, piece.size() - part);
      stream.first_piece_ += piece.empty() ? 1U : 0U;
      size -= part;
    }
    if (2 * stream.first_piece_ >= stream.pieces_.size())
      stream.pieces_.erase(
          stream.pieces_.begin(),
          stream.pieces_.begin() + static_cast<std::ptrdiff_t>(std::exchange(stream.first_piece_, 0)));
    if (stream.unsent_ != 0 || !stream.is_answered_) self.note_news(stream);
    // It would otherwise go on to the next frame without a look at how much has been written.
    return self.out_->size() >= self.most_out_ ? NGHTTP2_ERR_PAUSE : 0;
  }

  static const nghttp2_session_callbacks* all() {
    static const nghttp2_session_callbacks* const kAll = [] {
      nghttp2_session_callbacks* made = nullptr;
      if (nghttp2_session_callbacks_new(&made) != 0) throw std::bad_alloc();
      nghttp2_session_callbacks_set_on_begin_frame_callback(made, on_begin_frame);
      nghttp2_session_callbacks_set_on_begin_headers_callback(made, on_begin_headers);
      nghttp2_session_callbacks_set_on_header_callback(made, on_header);
      nghttp2_session_callbacks_set_on_frame_recv_callback(made, on_frame);
      nghttp2_session_callbacks_set_on_invalid_frame_recv_callback(made, on_invalid_frame);
      nghttp2_session_callbacks_set_on_data_chunk_recv_callback(made, on_data);
      nghttp2_session_callbacks_set_on_frame_send_callback(made, on_sent);
      nghttp2_session_callbacks_set_on_frame_not_send_callback(made, on_not_sent);
      nghttp2_session_callbacks_set_on_stream_close_callback(made, on_close);
      nghttp2_session_callbacks_set_send_data_callback(made, write_data);
      return made;
    }();
    return kAll;
  }
};

bool Http2Session::TokenBucket::spend(Time now) {
  if (counted != Time::min()) left = std::min<double>(left + kPerSecond * to_seconds(now - counted), kBurst);
  counted = now;
  return --left >= 0;
}

Http2Session::Http2Session(Owner& owner, const Clock& clock, Limits limits)
    : owner_(owner), clock_(clock), limits_(limits) {
  nghttp2_option* options = nullptr;
  if (nghttp2_option_new(&options) != 0) throw std::bad_alloc();
  nghttp2_option_set_no_auto_window_update(options, 1);
  // Some clients send blanks around a value, which HTTP/1.1 allows. They are trimmed here.
  nghttp2_option_set_no_rfc9113_leading_and_trailing_ws_validation(options, 1);
  nghttp2_option_set_max_continuations(options, limits.header_size + kHeadSlack);
  nghttp2_option_set_max_send_header_block_length(options, 8 * limits.header_size + 64 * kKiB);
  // Resets and pings are counted here, which can say why it ends a connection.
  nghttp2_option_set_stream_reset_rate_limit(options, 4ULL * kBurst, 4ULL * kPerSecond);
  nghttp2_option_set_max_outbound_ack(options, 2ULL * kBurst);
  const int failure = nghttp2_session_server_new2(&session_, Callbacks::all(), this, options);
  nghttp2_option_del(options);
  if (failure != 0) throw std::bad_alloc();
  const std::array<nghttp2_settings_entry, 2> settings{
      {{NGHTTP2_SETTINGS_MAX_CONCURRENT_STREAMS, kMostStreams},
       {NGHTTP2_SETTINGS_INITIAL_WINDOW_SIZE, static_cast<std::uint32_t>(limits.first_credit)}}};
  nghttp2_submit_settings(session_, NGHTTP2_FLAG_NONE, settings.data(), settings.size());
  nghttp2_session_set_local_window_size(session_, NGHTTP2_FLAG_NONE, 0, kConnectionWindow);
}

Http2Session::~Http2Session() { nghttp2_session_del(session_); }

Http2Session::Stream* Http2Session::find(std::int32_t id) const {
  return static_cast<Stream*>(nghttp2_session_get_stream_user_data(session_, id));
}

void Http2Session::receive(std::string_view input) {
  if (has_failed_) return;
  const ssize_t result =
      nghttp2_session_mem_recv(session_, reinterpret_cast<const std::uint8_t*>(input.data()), input.size());
  if (result == NGHTTP2_ERR_BAD_CLIENT_MAGIC) {
    end_with_error(NGHTTP2_PROTOCOL_ERROR, "the connection does not start with the preface of HTTP/2");
  } else if (result < 0) {
    refuse(nghttp2_strerror(static_cast<int>(result)));
  }
}

/// Returns false if it makes the request malformed. The library has checked the most of that.
bool Http2Session::take_field(Stream& stream, std::string_view name, std::string_view value) {
  // A client may name the host twice, where HTTP/1.1 has one line.
  if (name != "host" || !stream.head.has_host || stream.has_head_)
    stream.head_size_ += size_in_http_1(name, value, !stream.cookies_.empty());
  stream.is_oversized |= stream.head_size_ > limits_.header_size;
  // The method and the target of an oversized head still decide how it is refused.
  if (stream.is_oversized && !name.starts_with(':')) return true;
  HttpHead& head = stream.head;
  if (!http::is_field_text(value) || !(name.starts_with(':') || http::is_token(name))) return false;
  if (stream.has_head_) {
    stream.trailers.add(name, value);
  } else if (name == ":method") {
    head.method = value;
    return http::is_token(value);
  } else if (name == ":path") {
    head.target = value;
    return http::is_target(value);
  } else if (name == ":authority" || name == "host") {
    if (std::exchange(head.has_host, true)) return http::same_name(head.host, value);
    head.host = value;
  } else if (name == "cookie") {
    stream.cookies_.append(stream.cookies_.empty() || value.empty() ? "" : "; ").append(value);
  } else if (name == "content-length") {
    head.length = http::parse_digits(value);
  } else if (!name.starts_with(':') && !http::is_hop_by_hop(name)) {
    head.fields.add(name, value);
  }
  return true;
}

void Http2Session::finish_head(Stream& stream) {
  stream.has_head_ = true;
  stream.head_size_ = 0;
  if (!stream.cookies_.empty()) stream.head.fields.add("Cookie", stream.cookies_);
  if (!stream.is_oversized) return;
  // It is still answered, and so are the streams before it.
  const std::string why = fmt::format("the header is over the limit of {} bytes", limits_.header_size);
  nghttp2_submit_goaway(session_, NGHTTP2_FLAG_NONE, stream.id_, NGHTTP2_ENHANCE_YOUR_CALM,
                        reinterpret_cast<const std::uint8_t*>(why.data()), why.size());
}

// A server must not have a whole body while more data could still show the request to be malformed.
void Http2Session::take_data(Stream& stream, std::string_view data) {
  stream.credit_ -= std::min<ByteCount>(stream.credit_, data.size());
  stream.received_ += data.size();
  (stream.received_ == stream.head.length ? stream.withheld_ : stream.body) += data;
  note_news(stream);
}

void Http2Session::give_credit(Stream& stream, ByteCount bytes) {
  stream.credit_ += bytes;
  if (!stream.is_received) open_window(stream);
}

/// The window follows the credit. Padding uses up the one and not the other.
void Http2Session::open_window(const Stream& stream) {
  // The client has our first window before any update, although the library counts it only once it is
  // acknowledged.
  const std::int64_t window =
      nghttp2_session_get_stream_local_window_size(session_, stream.id_) +
      static_cast<std::int64_t>(limits_.first_credit) -
      nghttp2_session_get_local_settings(session_, NGHTTP2_SETTINGS_INITIAL_WINDOW_SIZE);
  const std::int64_t lack =
      static_cast<std::int64_t>(std::min<ByteCount>(stream.credit_, kConnectionWindow)) - window;
  if (lack > window / 4)
    nghttp2_submit_window_update(session_, NGHTTP2_FLAG_NONE, stream.id_, static_cast<std::int32_t>(lack));
}

void Http2Session::note_news(Stream& stream) {
  if (stream.has_head_ && !std::exchange(stream.has_news_, true)) news_.push_back(stream.id_);
}

Http2Session::Stream* Http2Session::next_with_news() {
  while (next_news_ < news_.size() && !has_failed_) {
    if (Stream* const stream = find(news_[next_news_++])) {
      stream->has_news_ = false;
      return stream;
    }
  }
  news_.clear();
  next_news_ = 0;
  return nullptr;
}

void Http2Session::send(Outbox& out, std::size_t most) {
  out_ = &out;
  most_out_ = most;
  while (out.size() < most) {
    const std::uint8_t* bytes = nullptr;
    const ssize_t size = nghttp2_session_mem_send(session_, &bytes);
    if (size < 0) refuse(nghttp2_strerror(static_cast<int>(size)));
    if (size <= 0) return;
    out.append(text_of(bytes, static_cast<std::size_t>(size)));
  }
}

void Http2Session::send_interim(Stream& stream, std::string_view head) {
  const Pairs pairs = pairs_of_head(head);
  nghttp2_submit_headers(session_, NGHTTP2_FLAG_NONE, stream.id_, nullptr, pairs.data(), pairs.size(),
                         nullptr);
}

void Http2Session::send_head(Stream& stream, std::string_view head, bool has_body) {
  const Pairs pairs = pairs_of_head(head);
  const nghttp2_data_provider body{{.ptr = &stream}, Callbacks::offer_data};
  if (!has_body) end_response(stream);
  nghttp2_submit_response(session_, stream.id_, pairs.data(), pairs.size(), has_body ? &body : nullptr);
}

void Http2Session::send_body(Stream& stream, Bytes bytes, bool is_last, const http::Fields& trailers) {
  if (stream.is_answered_) return;
  stream.unsent_ += bytes.size();
  if (!bytes.empty()) stream.pieces_.push_back(std::move(bytes));
  if (is_last) end_response(stream);
  if (!trailers.empty()) stream.response_trailers_ = trailers;
  if (std::exchange(stream.is_deferred_, false)) nghttp2_session_resume_data(session_, stream.id_);
}

// The rest of an upload will be dropped, so it needs no limit. curl 7.88 stops reading once it has the whole
// response, and would wait for ever for a window that came behind it.
void Http2Session::end_response(Stream& stream) {
  stream.is_answered_ = true;
  if (!stream.is_received) give_credit(stream, kConnectionWindow);
}

void Http2Session::break_off(Stream& stream) {
  stream.is_broken_ = true;
  send_body(stream, {}, false, {});
}

void Http2Session::reset(Stream& stream, Reset why) {
  constexpr std::array kCodes{NGHTTP2_CANCEL, NGHTTP2_HTTP_1_1_REQUIRED, NGHTTP2_NO_ERROR};
  nghttp2_submit_rst_stream(session_, NGHTTP2_FLAG_NONE, stream.id_,
                            kCodes.at(static_cast<std::size_t>(why)));
}

bool Http2Session::is_window_shut(const Stream& stream) const {
  return nghttp2_session_get_stream_remote_window_size(session_, stream.id_) <= 0;
}

void Http2Session::announce_end() { nghttp2_submit_shutdown_notice(session_); }

void Http2Session::go_away() {
  nghttp2_submit_goaway(session_, NGHTTP2_FLAG_NONE, nghttp2_session_get_last_proc_stream_id(session_),
                        NGHTTP2_NO_ERROR, nullptr, 0);
}

void Http2Session::refuse(std::string_view why) { end_with_error(NGHTTP2_ENHANCE_YOUR_CALM, why); }

void Http2Session::end_with_error(std::uint32_t error, std::string_view why) {
  note_problem(why);
  if (!std::exchange(has_failed_, true)) nghttp2_session_terminate_session(session_, error);
}

void Http2Session::note_problem(std::string_view why) {
  if (!std::exchange(has_had_problem_, true)) problem_ = why;
}

bool Http2Session::is_over() const {
  return nghttp2_session_want_read(session_) == 0 && nghttp2_session_want_write(session_) == 0;
}

}  // namespace hc::io
