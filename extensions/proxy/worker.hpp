#pragma once

#include <atomic>
#include <boost/unordered/unordered_flat_map.hpp>
#include <memory>
#include <optional>

#include "extensions/proxy/access_log.hpp"
#include "extensions/proxy/edge.hpp"
#include "extensions/proxy/hit_finder.hpp"
#include "extensions/proxy/mailbox.hpp"
#include "extensions/proxy/rule_copies.hpp"
#include "io/channel.hpp"

namespace hc::proxy {

class ClientConnection;
class ClientExchange;

/// Owns the client connections of one thread, and what their exchanges share: the way to stored pages, copies
/// of the rules, the log and the tap. It is the node's face for the requests that the exchanges cannot
/// answer.
///
/// A worker is made and destroyed on the node's thread, while its own loop is not running. `send` is for the
/// node's thread too, and the other functions for the worker's own.
class Worker final : public ee::Face {
 public:
  /// `log` is null without an access log.
  Worker(const ProxySetup& setup, const Edge& edge, io::Loop& loop, io::LogFile* log,
         std::atomic<std::uint64_t>& open_connections);
  Worker(const Worker&) = delete;
  Worker& operator=(const Worker&) = delete;
  ~Worker() override;

  void send(ee::Envelope&& envelope) override { from_node_.put(std::move(envelope)); }

  void adopt(io::Accepted accepted);
  /// These two are as in Proxy.
  void wind_down() { is_winding_down_ = true; }
  void drain();
  void reconfigure(const ProxySettings& settings) { static_cast<ProxySettings&>(setup_) = settings; }
  bool is_winding_down() const { return is_winding_down_ || draining_; }
  bool is_draining() const { return draining_; }
  /// Counts a channel's error if TLS has caused it. Any other end of a client's connection is ordinary.
  void report_tls_failure(const io::Channel& channel, std::string_view reason) const;
  /// `close` and `replace` both destroy `connection`.
  void close(ClientConnection& connection);
  void replace(ClientConnection& connection, std::unique_ptr<ClientConnection> successor);

  HitFinder& hits() { return hits_; }
  /// Counts bytes from the disk against `transfer_memory` for as long as anything holds the result. Null if
  /// there is no room for them.
  std::shared_ptr<const void> charge_for_reading(ByteCount size);
  /// Whether the first credit of all its transfers would take more than `transfer_memory`.
  bool is_crowded() const { return transfers_.size() * ee::kInitialCredit > setup_.limits.transfer_memory; }
  /// Has the exchange of this transfer go on with its hit, if it is still open.
  void wake(ee::TransferId id);
  std::string_view default_host();
  const RuleCopies::Copy& rules_for(std::string_view host) { return rules_.for_host(host); }
  /// Has the node issue the purges for the site of `host`, and then answers the transfer.
  void purge(ee::TransferId id, std::string host, std::vector<ee::Purge> purges);

  /// The exchange gets the transfer's capsules until `end_transfer`, and must live until then.
  ee::TransferId begin_transfer(ClientExchange& exchange);
  void end_transfer(ee::TransferId id) { transfers_.erase(id); }
  void to_node(ee::TransferId id, ee::Capsule&& capsule) { to_node_.put({std::move(capsule), id}); }

  const ProxySetup& setup() const { return setup_; }
  const Edge& edge() const { return edge_; }
  io::Loop& loop() { return loop_; }
  std::optional<AccessLog>& log() { return log_; }
  pages::Tap& tap() { return tap_; }
  /// For the request that is being read, so that a hit allocates nothing.
  http::Request& scratch() { return scratch_; }

 private:
  void sweep();

  /// The worker's own copy, so that a reload can change the settings on this thread. Its `loop` is the
  /// node's.
  ProxySetup setup_;
  const Edge& edge_;
  io::Loop& loop_;
  std::atomic<std::uint64_t>& open_connections_;
  pages::HitPath& hit_path_;
  HitFinder hits_{setup_};
  pages::Tap& tap_;
  std::optional<AccessLog> log_;
  ee::FaceId face_;
  Mailbox to_node_;
  Mailbox from_node_;

  bool is_winding_down_ = false;
  bool draining_ = false;
  http::Request scratch_;
  Published<std::string>::View default_host_;
  /// The bytes from the disk that are being read or sent. Shared, since those bytes may outlive the worker.
  std::shared_ptr<ByteCount> from_disk_ = std::make_shared<ByteCount>();
  RuleCopies rules_{setup_, loop_};
  std::uint64_t last_transfer_ = 0;
  boost::unordered_flat_map<ee::TransferId, ClientExchange*> transfers_;
  boost::unordered_flat_map<ClientConnection*, std::unique_ptr<ClientConnection>> connections_;
  Alarm sweep_due_;
};

}  // namespace hc::proxy
