#include "extensions/proxy/http1_connection.hpp"

#include <algorithm>

#include "extensions/proxy/http2_connection.hpp"
#include "io/http_writer.hpp"

namespace hc::proxy {
namespace {

using Problem = io::HttpParser::Problem;

/// A client that has closed only its own side looks like one that has gone, until it is sent something. This
/// is how long it may wait for that.
constexpr Duration kHalfClosedTime = std::chrono::seconds(2);

unsigned status_for(Problem problem) {
  switch (problem) {
    case Problem::head_too_large:
      return 431;
    case Problem::target_too_long:
      return 414;
    case Problem::unsupported_coding:
      return 501;
    case Problem::version:
      return 505;
    default:
      return 400;
  }
}

}  // namespace

Http1Connection::Http1Connection(Worker& worker, io::Accepted accepted)
    : worker_(worker),
      client_{accepted.proxied_client.empty() ? accepted.peer : accepted.proxied_client,
              accepted.tls || accepted.was_secure ? Scheme::https : Scheme::http,
              is_within(accepted.peer, worker.setup().trusted_proxies)},
      parser_(io::HttpParser::Kind::request, worker.setup().limits.header_size,
              worker.setup().limits.target_size),
      channel_(worker.loop(), *this, worker.setup().limits.header_size + kBacklog, std::move(accepted)),
      last_progress_(worker.loop().now()) {}

Http1Connection::~Http1Connection() {
  if (exchange_.is_open() && framing_ == Framing::until_close) channel_.reset_on_close();
}

void Http1Connection::on_input() {
  constexpr std::string_view kPreface = io::Http2Session::kPreface;
  if (is_new_ && channel_.input().size() < kPreface.size() && kPreface.starts_with(channel_.input())) {
    if (!head_started_) head_started_ = worker_.loop().now();
    return;
  }
  if (is_new_ && (channel_.input().starts_with(kPreface) || channel_.tls_peer().has_chosen_http2)) {
    auto successor = std::make_unique<Http2Connection>(worker_, client_, channel_);
    Http2Connection& connection = *successor;
    worker_.replace(*this, std::move(successor));
    return connection.start();
  }
  if (!closing_) last_progress_ = worker_.loop().now();
  advance();
}

// A client may close its side as soon as it has asked, and still want the answer.
void Http1Connection::on_input_ended() {
  input_ended_ = true;
  if (exchange_.is_open()) last_progress_ = worker_.loop().now();
  advance();
}

void Http1Connection::on_written() {
  last_progress_ = worker_.loop().now();
  advance();
}

void Http1Connection::on_error(std::string_view reason) {
  worker_.report_tls_failure(channel_, reason);
  drop(true);
}

void Http1Connection::advance() {
  const Outbox& output = channel_.output();
  for (bool more = true; more;) {
    if (exchange_.is_open()) feed_upload();
    more = !exchange_.is_open() && !closing_ && output.size() < kBacklog && read_request();
    if (more && output.size() < kBacklog) continue;
    const bool was_held_up = output.size() >= kBacklog;
    channel_.flush();
    more = was_held_up && output.size() < kBacklog;
    if (exchange_.is_open() && output.empty()) more |= exchange_.ask_for_more();
  }
  if (closing_) channel_.consume(channel_.input().size());
  if (exchange_.is_open() || !output.empty()) return;
  if (input_ended_ || reset_when_written_) return drop();
  if (closing_) channel_.end_output();
}

/// Returns whether it has dealt with one.
bool Http1Connection::read_request() {
  if (channel_.input().empty()) return false;
  channel_.consume(parser_.read_head(channel_.input()));
  if (parser_.has_problem()) {
    exchange_.refuse_unread(nullptr, refusal_of_unreadable());
    return true;
  }
  if (!parser_.has_head()) {
    // An empty line after a request starts no other (RFC 9112, section 2.2).
    if (!head_started_ && !channel_.input().empty()) head_started_ = last_progress_;
    return false;
  }
  head_started_.reset();
  is_new_ = false;
  const bool has_body = !parser_.is_done();
  exchange_.begin(parser_.head(), has_body);
  if (has_body && exchange_.is_open()) upload_.emplace();
  return true;
}

void Http1Connection::feed_upload() {
  if (!upload_) return;
  io::HttpParser* parser = framing_ == Framing::tunnel ? nullptr : &parser_;
  while (auto body = upload_->next(channel_, parser, input_ended_)) exchange_.upload(std::move(*body));
  if (parser_.has_problem()) exchange_.fail(refusal_of_unreadable());
}

Refusal Http1Connection::refusal_of_unreadable() {
  worker_.setup().counters.report(ee::Counter::client_errors, parser_.problem_text());
  is_last_ = true;
  return {status_for(parser_.problem()), parser_.problem_text()};
}

void Http1Connection::end_head(unsigned status, std::optional<ByteCount> length, bool has_body) {
  Outbox& out = channel_.output();
  const io::HttpHead& head = parser_.head();
  // What is left of an upload would be taken for the next request.
  is_last_ |= !parser_.is_done() || !head.keep_alive || worker_.is_winding_down() || status == 101;
  if (status == 101) {
    framing_ = Framing::tunnel;
    upload_.emplace();
    return out.append("Connection: Upgrade\r\n\r\n");
  }
  if (length) {
    io::write_content_length(out, *length);
  } else if (has_body && head.is_http_1_0) {
    framing_ = Framing::until_close;
    is_last_ = true;
  } else if (has_body) {
    framing_ = Framing::chunked;
    out.append("Transfer-Encoding: chunked\r\n");
  }
  if (is_last_) return out.append("Connection: close\r\n\r\n");
  out.append(head.is_http_1_0 ? "Connection: keep-alive\r\n\r\n" : "\r\n");
}

void Http1Connection::write_body(const Bytes& bytes, bool is_last, const http::Fields& trailers) {
  body_bytes_ += bytes.size();
  if (!is_last && body_bytes_ >= ee::kInitialCredit && exchange_.is_fed_by_node()) channel_.pace_output();
  if (framing_ != Framing::chunked) return channel_.output().append(bytes);
  io::write_chunk(channel_.output(), bytes);
  if (is_last) io::write_last_chunk(channel_.output(), trailers);
}

void Http1Connection::write_page(const pages::PagePtr& page) {
  Outbox& out = channel_.output();
  out.append(page->small_body());
  for (const Bytes& block : page->blocks()) out.append(block);
}

// A short length or a missing last chunk shows the break. Without either, only a reset does.
void Http1Connection::break_off() {
  reset_when_written_ = framing_ == Framing::until_close;
  if (reset_when_written_) channel_.reset_on_close();
  is_last_ = true;
}

void Http1Connection::on_upload_credit(ByteCount bytes) {
  if (upload_) upload_->add_credit(bytes);
}

void Http1Connection::on_request_end() {
  closing_ = is_last_;
  is_new_ = false;
  upload_.reset();
  framing_ = Framing::as_is;
  body_bytes_ = 0;
  parser_.next_message();
}

void Http1Connection::on_progress() {
  last_progress_ = worker_.loop().now();
  was_sent_more_ |= input_ended_ && !channel_.output().empty();
  advance();
}

bool Http1Connection::may_have_gone() const {
  return input_ended_ && !is_half_closed_ && exchange_.is_open() && channel_.output().empty() &&
         (!upload_ || upload_->is_finished());
}

Time Http1Connection::deadline() const {
  const ee::Limits& limits = worker_.setup().limits;
  if (!channel_.output().empty()) return last_progress_ + limits.idle_timeout;
  if (closing_) return last_progress_ + kLingerTime;
  if (may_have_gone()) return last_progress_ + kHalfClosedTime;
  if (!exchange_.is_open() && !head_started_ && worker_.is_draining()) return last_progress_ + kLastChance;
  if (!exchange_.is_open())
    return head_started_ ? *head_started_ + limits.header_timeout : last_progress_ + limits.idle_timeout;
  const bool awaits_client = framing_ != Framing::tunnel && upload_ && upload_->awaits_input();
  return last_progress_ + (awaits_client ? limits.idle_timeout : exchange_.patience());
}

void Http1Connection::time_out() {
  const Time now = worker_.loop().now();
  if (may_have_gone()) {
    is_half_closed_ = was_sent_more_ && !channel_.was_reset();
    if (!is_half_closed_) drop(true);
    return;
  }
  last_progress_ = now - std::min(now - last_progress_, channel_.output_standstill());
  if (deadline() > now) return;

  const bool is_idle = closing_ || (!exchange_.is_open() && !head_started_);
  const bool can_answer = channel_.output().empty() && (!exchange_.is_open() || !exchange_.is_answered());
  if (is_idle && can_answer) return drop();
  worker_.setup().counters.report(ee::Counter::client_timeouts, client_.address);
  if (!can_answer) {
    channel_.reset_on_close();
    return drop();
  }
  const bool clients_fault = !exchange_.is_open() || (upload_ && upload_->awaits_input());
  const Refusal refusal = late_refusal(clients_fault);
  is_last_ = true;
  last_progress_ = now;
  exchange_.is_open() ? exchange_.fail(refusal) : exchange_.refuse_unread(nullptr, refusal);
  advance();
}

void Http1Connection::drop(bool is_clients_doing) {
  if (exchange_.is_open()) exchange_.abandon(is_clients_doing);
  worker_.close(*this);
}

}  // namespace hc::proxy
