#pragma once

#include "extensions/proxy/body_feed.hpp"
#include "extensions/proxy/client_connection.hpp"
#include "extensions/proxy/client_exchange.hpp"

namespace hc::proxy {

/// A connection that speaks HTTP/1, and takes its requests one at a time. Every client's connection starts as
/// one of these, and replaces itself with an Http2Connection if its first bytes or ALPN call for that. The
/// worker owns it.
class Http1Connection final : public ClientConnection, io::Channel::Owner, ClientTransport {
 public:
  Http1Connection(Worker& worker, io::Accepted accepted);
  Http1Connection(const Http1Connection&) = delete;
  Http1Connection& operator=(const Http1Connection&) = delete;
  ~Http1Connection() override;

  Time deadline() const override;
  void time_out() override;

 private:
  enum class Framing : std::uint8_t { as_is, chunked, until_close, tunnel };

  void on_input() override;
  void on_input_ended() override;
  void on_written() override;
  void on_error(std::string_view reason) override;

  Outbox& head_out() override { return channel_.output(); }
  void end_interim() override { channel_.output().append("\r\n"); }
  void end_head(unsigned status, std::optional<ByteCount> length, bool has_body) override;
  void write_body(const Bytes& bytes, bool is_last, const http::Fields& trailers) override;
  bool takes_files() const override { return channel_.takes_files(); }
  void write_span(FileSpan&& span) override { channel_.output().append(std::move(span)); }
  void write_page(const pages::PagePtr& page) override;
  void break_off() override;
  void on_upload_credit(ByteCount bytes) override;
  void on_request_end() override;
  void on_progress() override;

  /// Does all that can be done now. It may destroy the connection, so it is the last step of any event.
  void advance();
  bool read_request();
  void feed_upload();
  Refusal refusal_of_unreadable();
  bool may_have_gone() const;
  void drop(bool is_clients_doing = false);

  Worker& worker_;
  Client client_;
  io::HttpParser parser_;
  io::Channel channel_;
  ClientExchange exchange_{worker_, client_, *this};
  /// These three are of the request in hand.
  std::optional<BodyFeed> upload_;
  Framing framing_ = Framing::as_is;
  ByteCount body_bytes_ = 0;

  Time last_progress_;
  /// When the first byte of the head that is being read came.
  std::optional<Time> head_started_;
  /// True until the first request, while the client may still turn out to speak HTTP/2.
  bool is_new_ = true;
  bool input_ended_ = false;
  /// True if the client has been sent something since its input ended. Only a client that has gone answers
  /// that with a reset.
  bool was_sent_more_ = false;
  /// True once the client is known to have closed only its own side, and still to be reading.
  bool is_half_closed_ = false;
  /// True if the response that is being written, or has been, is the connection's last.
  bool is_last_ = false;
  /// True once the last response has been queued. Further input is read and dropped.
  bool closing_ = false;
  bool reset_when_written_ = false;
};

}  // namespace hc::proxy
