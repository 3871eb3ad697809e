#include "extensions/proxy/client_connection.hpp"

#include <algorithm>

namespace hopcache::proxy {
namespace {

using Problem = io::HttpParser::Problem;

/// Pipelined requests, and credit for a body, wait while this much is unwritten.
constexpr std::size_t kBacklog = 64 * kKiB;
constexpr ByteCount kSmallestCredit = 32 * kKiB;
/// How long a closed connection's input is still read, since unread input would reset it (RFC 9112, 9.6).
constexpr Duration kLingerTime = std::chrono::seconds(2);
/// While the node drains: how long a quiet connection is kept for a request that may be on its way.
constexpr Duration kLastChance = std::chrono::milliseconds(250);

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

ClientConnection::ClientConnection(Worker& worker, io::Accepted accepted)
    : worker_(worker),
      peer_{accepted.proxied_client.empty() ? accepted.peer : accepted.proxied_client,
            accepted.tls || accepted.was_secure ? Scheme::https : Scheme::http},
      is_from_proxy_(is_within(accepted.peer, worker.setup().trusted_proxies)),
      parser_(io::HttpParser::Kind::request, worker.setup().limits.header_size,
              worker.setup().limits.target_size),
      channel_(worker.loop(), *this, worker.setup().limits.header_size + kBacklog, std::move(accepted)),
      last_progress_(worker.loop().now()) {}

ClientConnection::~ClientConnection() {
  if (exchange_ && exchange_->framing == Framing::until_close) channel_.reset_on_close();
}

void ClientConnection::on_input() {
  if (!closing_) last_progress_ = worker_.loop().now();
  advance();
}

// A client may close its side as soon as it has asked, and still want the answer.
void ClientConnection::on_input_ended() {
  input_ended_ = true;
  if (exchange_) last_progress_ = worker_.loop().now();
  advance();
}

void ClientConnection::on_written() {
  last_progress_ = worker_.loop().now();
  advance();
}

void ClientConnection::on_error(std::string_view reason) {
  if (channel_.tls_peer().failure != io::TlsPeer::Failure::none)
    worker_.setup().counters.report(ee::Counter::client_errors, reason);
  drop();
}

void ClientConnection::advance() {
  const Outbox& output = channel_.output();
  for (bool more = true; more;) {
    if (exchange_) feed_upload();
    more = !exchange_ && !closing_ && output.size() < kBacklog && read_request();
    if (more && output.size() < kBacklog) continue;
    const bool was_held_up = output.size() >= kBacklog;
    channel_.flush();
    more = was_held_up && output.size() < kBacklog;
  }
  if (exchange_ && output.size() < kBacklog && exchange_->credit_owed >= kSmallestCredit) {
    worker_.to_node(exchange_->id, ee::Credit{std::exchange(exchange_->credit_owed, 0)});
  }
  if (closing_) channel_.consume(channel_.input().size());
  if (exchange_ || !output.empty()) return;
  if (input_ended_ || reset_when_written_) return drop();
  if (closing_) channel_.end_output();
}

/// Returns whether it has dealt with one.
bool ClientConnection::read_request() {
  if (channel_.input().empty()) return false;
  channel_.consume(parser_.read_head(channel_.input()));
  if (parser_.problem() != Problem::none) {
    refuse_unreadable();
    return true;
  }
  if (!parser_.has_head()) {
    // An empty line after a request starts no other (RFC 9112, section 2.2).
    if (!head_started_ && !channel_.input().empty()) head_started_ = last_progress_;
    return false;
  }
  head_started_.reset();
  take_request();
  return true;
}

void ClientConnection::feed_upload() {
  auto& upload = exchange_->upload;
  if (!upload) return;
  io::HttpParser* parser = exchange_->framing == Framing::tunnel ? nullptr : &parser_;
  while (auto body = upload->next(channel_, parser, input_ended_))
    worker_.to_node(exchange_->id, std::move(*body));
  if (parser_.problem() == Problem::none) return;
  if (exchange_->framing != Framing::not_yet) {
    worker_.to_node(exchange_->id, ee::Abort{});
    return on_abort({});
  }
  cancel_exchange();
  refuse_unreadable();
}

void ClientConnection::refuse_unreadable() {
  worker_.setup().counters.report(ee::Counter::client_errors, parser_.problem_text());
  is_last_ = true;
  refuse({status_for(parser_.problem()), parser_.problem_text()});
}

bool ClientConnection::may_have_gone() const {
  return input_ended_ && !is_half_closed_ && exchange_ && channel_.output().empty() &&
         (!exchange_->upload || exchange_->upload->is_finished());
}

Time ClientConnection::deadline() const {
  const ee::Limits& limits = worker_.setup().limits;
  if (!channel_.output().empty()) return last_progress_ + limits.idle_timeout;
  if (closing_) return last_progress_ + kLingerTime;
  if (may_have_gone()) return last_progress_ + kHalfClosedTime;
  if (!exchange_ && !head_started_ && worker_.is_draining()) return last_progress_ + kLastChance;
  if (!exchange_)
    return head_started_ ? *head_started_ + limits.header_timeout : last_progress_ + limits.idle_timeout;
  if (exchange_->framing != Framing::tunnel && exchange_->upload && exchange_->upload->awaits_input()) {
    return last_progress_ + limits.idle_timeout;
  }
  // The origin node has its own time-outs, and gives the better reason. This is for a node that hangs.
  return last_progress_ + limits.collapse_timeout + limits.connect_timeout + limits.server_timeout +
         limits.idle_timeout;
}

void ClientConnection::time_out() {
  const Time now = worker_.loop().now();
  if (may_have_gone()) {
    is_half_closed_ = was_sent_more_ && !channel_.was_reset();
    if (is_half_closed_) return;
    worker_.setup().counters.report(ee::Counter::clients_gone, peer_.address);
    return drop();
  }
  last_progress_ = now - std::min(now - last_progress_, channel_.output_standstill());
  if (deadline() > now) return;

  const bool is_idle = closing_ || (!exchange_ && !head_started_);
  const bool can_answer = channel_.output().empty() && (!exchange_ || exchange_->framing == Framing::not_yet);
  if (is_idle && can_answer) return drop();
  worker_.setup().counters.report(ee::Counter::client_timeouts, peer_.address);
  if (!can_answer) {
    channel_.reset_on_close();
    return drop();
  }
  const bool clients_fault = !exchange_ || (exchange_->upload && exchange_->upload->awaits_input());
  if (exchange_) cancel_exchange();
  is_last_ = true;
  last_progress_ = now;
  refuse(clients_fault ? Refusal{408, "the request did not arrive in time"}
                       : Refusal{504, "the overlay did not answer in time"});
  advance();
}

void ClientConnection::drop() {
  if (exchange_) {
    worker_.to_node(exchange_->id, ee::Abort{});
    end_exchange("broken");
  }
  worker_.close(*this);
}

}  // namespace hopcache::proxy
