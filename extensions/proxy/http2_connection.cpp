#include "extensions/proxy/http2_connection.hpp"

#include <fmt/core.h>

#include "http/intermediary.hpp"
#include "io/http_writer.hpp"

namespace hc::proxy {

using Reset = io::Http2Session::Reset;

class Http2Connection::Stream final : public io::Http2Session::Stream, ClientTransport {
 public:
  explicit Stream(Http2Connection& connection)
      : connection_(connection),
        session_(connection.session_),
        exchange_(connection.worker_, connection.client_, *this),
        last_progress_(connection.now_) {}

  void on_news() {
    if (is_answered_early) return discard_upload();
    last_progress_ = connection_.now_;
    if (!has_begun_ && may_end_without_body()) return;
    if (!std::exchange(has_begun_, true)) begin();
    if (!exchange_.is_open()) return body.clear();
    if (is_uploading_ && (!body.empty() || is_received)) {
      exchange_.upload(
          {Bytes::copy_of(std::exchange(body, {})), is_received, http::harmless_trailers(trailers)});
      is_uploading_ = !is_received;
    }
    if (unsent() == 0) exchange_.ask_for_more();
  }

  void close(bool is_clients_doing) {
    if (exchange_.is_open()) exchange_.abandon(is_clients_doing);
  }

  /// What it has sent since `caught_up` may be among the bytes that moved then.
  void on_output_moved(Time moved, Time caught_up) {
    if (unsent() != 0 && last_progress_ >= caught_up) last_progress_ = std::max(last_progress_, moved);
  }

  Time deadline() const {
    if (is_discarding_) return last_progress_ + kLingerTime;
    const Duration idle = connection_.worker_.setup().limits.idle_timeout;
    // One that only waits for its turn does so for as long as the others move.
    if (unsent() != 0)
      return (session_.is_window_shut(*this) ? last_progress_
                                             : std::max(last_progress_, connection_.last_data_)) +
             idle;
    return last_progress_ + (exchange_.is_open() && !awaits_client() ? exchange_.patience() : idle);
  }

  void time_out() {
    last_progress_ = connection_.now_;
    if (is_discarding_) return session_.reset(*this, Reset::upload_not_wanted);
    connection_.worker_.setup().counters.report(ee::Counter::client_timeouts, connection_.client_.address);
    if (has_head() && !std::exchange(has_begun_, true))
      return exchange_.refuse_unread(&head, late_refusal(true));
    if (exchange_.is_open() && !exchange_.is_answered()) return exchange_.fail(late_refusal(awaits_client()));
    session_.reset(*this, Reset::cancelled);
  }

  std::list<Stream>::iterator place;

 private:
  bool awaits_client() const { return is_uploading_ && io::Http2Session::awaits_body(*this); }

  /// Some clients end every request with an empty DATA frame. The head of one that is likely to have no body
  /// waits for that frame, since a request with a body cannot be a hit.
  bool may_end_without_body() const {
    if (is_received || !body.empty() || is_oversized || head.fields.has("Expect")) return false;
    return head.length ? *head.length == 0 : head.method == "GET" || head.method == "HEAD";
  }

  /// A reset right behind the response is lawful (RFC 9113, section 8.1), but makes curl 7.88 and others lose
  /// the response. So the upload is first read and dropped for a while, as it is in HTTP/1.1.
  void discard_upload() {
    if (!std::exchange(is_discarding_, true)) last_progress_ = connection_.now_;
    body.clear();
  }

  void begin() {
    const ee::Limits& limits = connection_.worker_.setup().limits;
    if (head.target.size() > limits.target_size)
      return exchange_.refuse_unread(
          nullptr, {414, fmt::format("the target is over the limit of {} bytes", limits.target_size)});
    if (is_oversized)
      return exchange_.refuse_unread(
          nullptr, {431, fmt::format("the header is over the limit of {} bytes", limits.header_size)});
    // NTLM and its like authenticate a connection, which here is shared.
    if (head.fields.has("Authorization") && http::authenticates_connection(head.fields))
      return session_.reset(*this, Reset::needs_http_1);
    is_uploading_ = !is_received || !body.empty() || !trailers.empty();
    if (is_received && trailers.empty() && (is_uploading_ || !http::is_safe(head.method)))
      head.length = body.size();
    exchange_.begin(head, is_uploading_);
  }

  /// Hands the head that has been written to `send`.
  void take_head(const auto& send) {
    Outbox& out = connection_.head_;
    std::string_view text;
    out.front({&text, 1});
    send(text);
    out.consume(out.size());
  }

  Outbox& head_out() override { return connection_.head_; }
  void end_interim() override {
    take_head([&](std::string_view text) { session_.send_interim(*this, text); });
  }
  void end_head(unsigned /*status*/, std::optional<ByteCount> length, bool has_body) override {
    if (length) io::write_content_length(connection_.head_, *length);
    take_head(
        [&](std::string_view text) { session_.send_head(*this, text, has_body && head.method != "HEAD"); });
  }
  void write_body(const Bytes& bytes, bool is_last, const http::Fields& last_fields) override {
    session_.send_body(*this, bytes, is_last, last_fields);
  }
  void write_page(const pages::PagePtr& page) override {
    for (Bytes& block : pages::body_of(page)) session_.send_body(*this, std::move(block), false, {});
    session_.send_body(*this, {}, true, {});
  }
  void break_off() override { session_.break_off(*this); }
  void on_upload_credit(ByteCount bytes) override { session_.give_credit(*this, bytes); }
  void on_request_end() override {}
  void on_progress() override {
    last_progress_ = connection_.worker_.loop().now();
    connection_.advancing_.request();
  }

  Http2Connection& connection_;
  io::Http2Session& session_;
  ClientExchange exchange_;
  Time last_progress_;
  bool has_begun_ = false;
  bool is_uploading_ = false;
  bool is_discarding_ = false;
};

Http2Connection::Http2Connection(Worker& worker, Client client, io::Channel& channel)
    : worker_(worker),
      client_(std::move(client)),
      channel_(channel, *this),
      session_(*this, worker.loop(), {worker.setup().limits.header_size, ee::kInitialCredit}),
      advancing_(worker.loop(), [this] { advance(); }),
      now_(worker.loop().now()),
      last_request_(now_),
      last_written_(now_),
      last_data_(now_),
      caught_up_(now_) {
  worker.setup().counters.report(ee::Counter::http2_connections, client_.address);
}

Http2Connection::~Http2Connection() = default;

io::Http2Session::Stream& Http2Connection::new_stream() {
  streams_.emplace_back(*this);
  streams_.back().place = std::prev(streams_.end());
  last_request_ = now_;
  return streams_.back();
}

void Http2Connection::on_closed(io::Http2Session::Stream& closed) {
  auto& stream = static_cast<Stream&>(closed);  // NOLINT(*-static-cast-downcast): new_stream has made it
  stream.close(stream.is_cancelled);
  streams_.erase(stream.place);
  last_request_ = last_data_ = now_;
}

void Http2Connection::on_input() { advance(); }

void Http2Connection::on_input_ended() {
  input_ended_ = true;
  advance();
}

void Http2Connection::on_written() {
  last_written_ = last_data_ = worker_.loop().now();
  advance();
}

void Http2Connection::on_error(std::string_view reason) {
  worker_.report_tls_failure(channel_, reason);
  drop(true);
}

void Http2Connection::advance() {
  // A client that reads nothing is in time not heard either, so what waits for it is bounded.
  constexpr std::size_t kLargestOutput = 4 * kBacklog;
  now_ = worker_.loop().now();
  Outbox& out = channel_.output();
  if (!has_output_under_way() && !closing_) last_written_ = now_;
  if (!channel_.input().empty() && out.size() < kLargestOutput) {
    if (!closing_) session_.receive(channel_.input());
    channel_.consume(channel_.input().size());
    // This resets the streams that have turned out malformed, before anything is done for them.
    send_frames(std::max(kBacklog, out.size() + 1));
  }
  head_started_ = session_.is_reading_head() ? std::optional(head_started_.value_or(now_)) : std::nullopt;
  for (bool more = true; more;) {
    while (io::Http2Session::Stream* stream = session_.next_with_news())
      static_cast<Stream*>(stream)->on_news();  // NOLINT(*-static-cast-downcast)
    send_frames(kBacklog);
    const bool was_held_up = out.size() >= kBacklog;
    if (was_held_up || session_.has_news()) last_data_ = now_;
    channel_.flush();
    more = session_.has_news() || (was_held_up && out.size() < kBacklog);
  }
  report_problems();
  if (input_ended_) return drop(true);
  if (!out.empty() || !session_.is_over() || std::exchange(closing_, true)) return;
  for (Stream& stream : streams_) stream.close(false);
  channel_.end_output();
}

void Http2Connection::send_frames(std::size_t most) {
  Outbox& out = channel_.output();
  const std::size_t before = out.size();
  const bool has_streams = !streams_.empty();
  session_.send(out, most);
  if (has_streams) unconfirmed_ += out.size() - before;
  if (is_much_unconfirmed()) channel_.pace_output();
}

// A client that is still taking what the system holds is not idle, though it has not opened its windows
// again. A close would also lose those bytes, since its next frame would reset the connection.
void Http2Connection::follow_output() {
  last_written_ = now_ - std::min(now_ - last_written_, channel_.output_standstill());
  last_data_ = std::max(last_data_, last_written_);
  if (is_much_unconfirmed()) {
    last_request_ = std::max(last_request_, last_written_);
    for (Stream& stream : streams_) stream.on_output_moved(last_written_, caught_up_);
  }
  if (!channel_.is_delivered()) return;
  unconfirmed_ = 0;
  caught_up_ = now_;
}

void Http2Connection::report_problems() {
  ee::Counters& counters = worker_.setup().counters;
  if (const std::string problem = session_.take_problem(); !problem.empty())
    counters.report(ee::Counter::http2_errors, client_.address + ": " + problem);
  if (const std::uint64_t malformed = session_.take_malformed())
    counters.count(ee::Counter::client_errors, malformed);
}

Time Http2Connection::own_deadline() const {
  const ee::Limits& limits = worker_.setup().limits;
  if (closing_) return last_written_ + kLingerTime;
  Time due = channel_.output().empty() ? Time::max() : last_written_ + limits.idle_timeout;
  if (head_started_) due = std::min(due, *head_started_ + limits.header_timeout);
  if (has_gone_away_) return due;
  if (worker_.is_draining()) return warned_ ? std::min(due, *warned_ + kLastChance) : Time::min();
  return streams_.empty() ? std::min(due, last_request_ + limits.idle_timeout) : due;
}

Time Http2Connection::deadline() const {
  if (is_much_unconfirmed()) return Time::min();  // each sweep looks how far they have got
  Time due = own_deadline();
  for (const Stream& stream : streams_) due = closing_ ? due : std::min(due, stream.deadline());
  return due;
}

void Http2Connection::time_out() {
  const ee::Limits& limits = worker_.setup().limits;
  ee::Counters& counters = worker_.setup().counters;
  now_ = worker_.loop().now();
  if (has_output_under_way()) follow_output();
  if (has_output_under_way() && now_ >= last_written_ + limits.idle_timeout) {
    counters.report(ee::Counter::client_timeouts, client_.address);
    channel_.reset_on_close();
    return drop();
  }
  if (closing_) {
    if (!has_output_under_way() && own_deadline() <= now_) drop();
    return;
  }
  for (Stream& stream : streams_) {
    if (stream.deadline() <= now_) stream.time_out();
  }
  if (head_started_ && now_ >= *head_started_ + limits.header_timeout) {
    session_.refuse("a header did not arrive in time");
  } else if (worker_.is_draining() && !warned_) {
    warned_ = now_;
    session_.announce_end();
  } else if (own_deadline() <= now_ && !std::exchange(has_gone_away_, true)) {
    if (!warned_) counters.report(ee::Counter::client_timeouts, client_.address + " has been idle");
    session_.go_away();
  }
  advance();
}

void Http2Connection::drop(bool is_clients_doing) {
  for (Stream& stream : streams_) stream.close(is_clients_doing);
  worker_.close(*this);
}

}  // namespace hc::proxy
