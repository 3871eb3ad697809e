#pragma once

#include "io/channel.hpp"
#include "overlay/live/links.hpp"
#include "overlay/mesh/session.hpp"

namespace hc::live {

/// Joins a socket to the link protocol.
class Links::Connection final : io::Channel::Owner, mesh::Session::Connection {
 public:
  /// Why a connection has ended before it was a link.
  struct Trouble {
    std::string text = "it does not answer";
    /// Trying again at once would do no good.
    bool is_refusal = false;
  };

  Connection(Links& links, io::Accepted accepted);
  Connection(Links& links, const Peer& dialled);

  mesh::Session& session() { return session_; }
  const mesh::Session& session() const { return session_; }
  bool is_outgoing() const { return is_outgoing_; }
  bool has_ended() const { return has_ended_; }
  bool has_output() const { return session_.is_established() && !channel_.is_delivered(); }
  void hang_up();

  /// The address that was dialled. For a caller it is the IP address, until a replica says where it listens.
  Address address;
  /// These two are for a replica: the other's life once it has said that, and whether it has been admitted.
  std::uint64_t life = 0;
  bool is_admitted = false;
  Trouble trouble;

 private:
  void write();

  void on_connected() override { write(); }
  void on_input() override;
  void on_input_ended() override { session_.on_closed("it closed the connection"); }
  void on_written() override { write(); }
  void on_error(std::string_view reason) override;

  Outbox& output() override { return channel_.output(); }
  void write_soon() override { write_.request(); }
  std::optional<mesh::Neighbour> admit(const mesh::Neighbour& caller) override {
    return links_.admit(*this, caller);
  }
  mesh::Introduction::Refusal judge(const mesh::Hello& hello) override { return links_.judge(*this, hello); }
  mesh::Peers peers() const override { return links_.peers_for(*this); }
  void on_peers(const mesh::Peers& peers) override { links_.on_peers(*this, peers); }
  std::optional<std::string_view> certified_name() const override;
  void ended() override;

  Links& links_;
  bool is_outgoing_;
  bool hanging_up_ = false;
  bool has_hung_up_ = false;
  bool has_ended_ = false;
  io::Channel channel_;
  io::Deferred write_{links_.loop_, [this] { write(); }};
  mesh::Session session_;
};

}  // namespace hc::live
