#pragma once

#include <list>

#include "extensions/proxy/client_connection.hpp"
#include "extensions/proxy/client_exchange.hpp"
#include "io/channel.hpp"
#include "io/http2_session.hpp"

namespace hc::proxy {

/// A connection that speaks HTTP/2. The worker owns the connection, and the connection its streams. Each
/// stream has an exchange of its own, whose credit follows the stream's window.
class Http2Connection final : public ClientConnection, io::Channel::Owner, io::Http2Session::Owner {
 public:
  /// Takes `channel` over from the Http1Connection that has read the first bytes.
  Http2Connection(Worker& worker, Client client, io::Channel& channel);
  Http2Connection(const Http2Connection&) = delete;
  Http2Connection& operator=(const Http2Connection&) = delete;
  ~Http2Connection() override;

  /// Handles the input that has come already. May destroy the connection.
  void start() { on_input(); }
  Time deadline() const override;
  void time_out() override;

 private:
  class Stream;

  void on_input() override;
  void on_input_ended() override;
  void on_written() override;
  void on_error(std::string_view reason) override;
  io::Http2Session::Stream& new_stream() override;
  void on_closed(io::Http2Session::Stream& closed) override;

  /// Does all that can be done now. It may destroy the connection, so it is the last step of any event.
  void advance();
  void send_frames(std::size_t most);
  /// True if the system may hold so much output that a slow client could still be taking it when a time-out
  /// comes.
  bool is_much_unconfirmed() const { return unconfirmed_ >= kBacklog; }
  bool has_output_under_way() const { return !channel_.output().empty() || is_much_unconfirmed(); }
  void follow_output();
  void report_problems();
  Time own_deadline() const;
  void drop(bool is_clients_doing = false);

  Worker& worker_;
  Client client_;
  io::Channel channel_;
  std::list<Stream> streams_;
  io::Http2Session session_;
  /// Scratch space for the head that a stream is writing.
  Outbox head_;
  /// What several streams get from the node at one time goes in one write.
  io::Deferred advancing_;

  /// The time of the event in hand.
  Time now_;
  /// When a stream last opened or closed.
  Time last_request_;
  /// When any output last moved.
  Time last_written_;
  /// When the streams' bodies last moved. A stream that only waits for its turn is timed from here.
  Time last_data_;
  /// When the client's system was last seen to have all the output.
  Time caught_up_;
  /// The bytes that have been sent since `caught_up_` while streams were open.
  ByteCount unconfirmed_ = 0;
  std::optional<Time> head_started_;
  /// When the client was told that the node is draining.
  std::optional<Time> warned_;
  bool has_gone_away_ = false;
  bool input_ended_ = false;
  bool closing_ = false;
};

}  // namespace hc::proxy
