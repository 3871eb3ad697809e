#pragma once

#include <optional>
#include <vector>

#include "extensions/proxy/body_feed.hpp"
#include "extensions/proxy/server_pool.hpp"
#include "http/keep_alive.hpp"

namespace hc::proxy {

/// One connection to a server, which turns request capsules into HTTP and responses into data capsules.
class ServerConnection final : io::Channel::Owner {
 public:
  /// It dials the server that has been chosen for `first`, which is to be started on it.
  ServerConnection(ServerPool& pool, const ServerExchange& first);

  const BackendPtr& backend() const { return backend_; }
  /// The only client that it may serve, or 0.
  std::uint64_t pin() const { return pin_; }
  Time deadline() const;
  /// Whether an idle connection is sure enough to be still open for this request.
  bool can_take(const ServerExchange& exchange, Time now) const;

  /// Each may destroy the connection.
  void start(ServerExchange&& exchange);
  void on_capsule(ee::Capsule&& capsule);
  void time_out();

 private:
  /// The state of one exchange on this connection.
  struct Attempt {
    ServerExchange exchange;
    Time sent;
    bool is_tunnel = false;
    /// What is left of a body with a declared length. Others are sent in chunks.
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
  /// The servers at other addresses of the same name, which are dialled if this one is slow to connect.
  std::vector<BackendPtr> siblings_;
  /// As it was when the connection was made.
  const Server server_ = pool_.backends().server_of(*backend_);
  const ee::Limits& limits_;
  io::HttpParser parser_;
  io::Channel channel_;
  std::unique_ptr<Attempt> attempt_;
  Time last_progress_;
  http::KeepAlive keep_alive_;
  std::uint64_t pin_ = 0;
  bool connected_ = false;
  bool reused_ = false;
  bool input_ended_ = false;
  /// Why the input ended, if the server did not close it in good order.
  std::string broken_;
};

}  // namespace hc::proxy
