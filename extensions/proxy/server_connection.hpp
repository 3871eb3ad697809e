#pragma once

#include <optional>
#include <vector>

#include "extensions/proxy/body_feed.hpp"
#include "extensions/proxy/server_pool.hpp"
#include "http/keep_alive.hpp"

namespace hc::proxy {

/// One HTTP/1.1 connection to a server, which turns request capsules into HTTP and responses into data
/// capsules. It has one exchange at a time, and is idle between them. If the server fails, the connection
/// hands its exchange back to the pool, which owns the connection, or aborts the transfer.
class ServerConnection final : io::Channel::Owner {
 public:
  /// Dials the server that has been chosen for `first`. The pool must `start` that exchange next.
  ServerConnection(ServerPool& pool, const ServerExchange& first);

  const BackendPtr& backend() const { return backend_; }
  /// The Client::pin of the only client that the connection may serve, or 0 if it may serve any.
  std::uint64_t pin() const { return pin_; }
  Time deadline() const;
  /// Whether an idle connection is sure enough to be still open for this request.
  bool can_take(const ServerExchange& exchange, Time now) const;

  /// Each of these three may destroy the connection.
  void start(ServerExchange&& exchange);
  void on_capsule(ee::Capsule&& capsule);
  void time_out();

 private:
  /// The state of one exchange on this connection. An exchange that is sent again gets a new attempt.
  struct Attempt {
    ServerExchange exchange;
    Time sent;
    bool is_tunnel = false;
    /// What is left to send of a body with a declared length. Nothing for a tunnel, or a body in chunks.
    std::optional<ByteCount> upload_left{};
    bool upload_done = false;
    bool heard_from_server = false;
    int interim_responses = 0;
    /// A final head that waits for its short body, so that another server can still answer in its place.
    std::optional<ee::Data> held_head{};
    /// Set once the final head has gone to the node.
    std::optional<BodyFeed> download{};
  };

  void on_connected() override;
  void on_input() override;
  void on_input_ended() override;
  void on_written() override;
  void on_error(std::string_view reason) override;

  void adopt_sibling_reached();
  void write_head();
  bool write_body(const ee::Body& body);
  void give_upload_credit();
  void read_response();
  bool read_head();
  bool sends_again_after(const io::HttpHead& head);
  bool asks_twin_after(const io::HttpHead& head);
  bool holds_head() const;
  ee::Data data_from_head();
  bool is_trusted_as_a_user() const;
  void finish();
  void lose_connection(std::string_view reason);
  bool can_be_sent_again() const;
  ServerExchange take_exchange();
  void fail(ee::Failure failure, std::string_view why);
  void close();

  ServerPool& pool_;
  BackendPtr backend_;
  /// The backends at other addresses of the same name, which are dialled too if `backend_` fails or is slow
  /// to connect.
  std::vector<BackendPtr> siblings_;
  /// The server's settings as they were when the connection was made.
  const Server server_ = pool_.backends().server_of(*backend_);
  const ee::Limits& limits_;
  io::HttpParser parser_;
  io::Channel channel_;
  /// Null while the connection is idle.
  std::unique_ptr<Attempt> attempt_;
  Time last_progress_;
  http::KeepAlive keep_alive_;
  std::uint64_t pin_ = 0;
  bool connected_ = false;
  bool reused_ = false;
  bool input_ended_ = false;
  /// The channel's error. Empty unless the connection has broken.
  std::string broken_;
};

}  // namespace hc::proxy
