#include "overlay/live/links.hpp"

#include <algorithm>

#include "io/channel.hpp"
#include "overlay/mesh/session.hpp"

namespace hopcache::live {
namespace {

constexpr Duration kFirstPause = std::chrono::milliseconds(50);
constexpr Duration kLongestPause = std::chrono::seconds(1);
constexpr std::size_t kMostConnections = 4096;

}  // namespace

/// Joins a socket to the link protocol.
class Links::Connection final : io::Channel::Owner, mesh::Session::Carrier {
 public:
  template <class Endpoint>
  Connection(Links& links, Endpoint&& endpoint, const std::optional<mesh::Neighbour>& dialled)
      : links_(links),
        is_outgoing_(dialled.has_value()),
        channel_(links.loop_, *this, mesh::kLargestFrame, std::forward<Endpoint>(endpoint)),
        write_(links.loop_, [this] { write(); }),
        session_(links.node_, links.token_, *this, dialled) {}

  mesh::Session& session() { return session_; }
  bool is_outgoing() const { return is_outgoing_; }
  bool has_ended() const { return has_ended_; }

 private:
  void write() {
    const bool more = session_.fill();
    channel_.flush();
    // What comes in gets a turn between writes.
    if (more && channel_.output().empty()) write_.request();
  }

  void on_connected() override { write(); }
  void on_input() override { channel_.consume(session_.receive(channel_.input())); }
  void on_input_ended() override { session_.end("it closed the connection"); }
  void on_written() override { write(); }
  void on_error(std::string_view reason) override { session_.end(reason); }

  Outbox& output() override { return channel_.output(); }
  void write_soon() override { write_.request(); }
  std::optional<mesh::Neighbour> admit(const mesh::Neighbour& caller) override {
    return links_.admit(*this, caller);
  }
  void ended() override {
    has_ended_ = true;
    links_.removal_.request();
  }

  Links& links_;
  bool is_outgoing_;
  bool has_ended_ = false;
  io::Channel channel_;
  io::Deferred write_;
  mesh::Session session_;
};

Links::Links(io::Loop& loop, mesh::Node& node, std::string token, const Address& listen,
             const std::vector<Peer>& peers)
    : loop_(loop),
      node_(node),
      token_(std::move(token)),
      dial_due_(loop, [this] { dial_missing(); }),
      removal_(loop, [this] { remove_ended(); }),
      listener_(
          loop, listen,
          [this](io::Accepted accepted) {
            connections_.emplace_back(*this, std::move(accepted), std::nullopt);
          },
          [this](std::string_view reason) {
            node_.context().journal.report(ee::Counter::accept_failures, reason);
          }) {
  listener_.accept_only_while([this] { return connections_.size() < kMostConnections; });
  for (const Peer& peer : peers) peers_.emplace(peer.link.name, Dialling{peer, loop.now(), kFirstPause});
  dial_due_.ring_within({});
}

Links::~Links() = default;

void Links::dial_missing() {
  const Time now = loop_.now();
  for (auto& [name, dialling] : peers_) {
    const auto is_for_peer = [&peer = name](Connection& connection) {
      return connection.session().neighbour() == peer;
    };
    if (std::ranges::any_of(connections_, is_for_peer)) continue;
    if (dialling.next_attempt > now) {
      dial_due_.ring_by(dialling.next_attempt);
      continue;
    }
    dialling.next_attempt = now + dialling.pause;
    dialling.pause = std::min(dialling.pause * 2, kLongestPause);
    connections_.emplace_back(*this, dialling.peer.address, dialling.peer.link);
  }
}

std::optional<mesh::Neighbour> Links::admit(const Connection& connection, const mesh::Neighbour& caller) {
  const auto known = peers_.find(caller.name);
  if (known != peers_.end() && !connection.is_outgoing() && node_.context().name < caller.name) {
    known->second.next_attempt = loop_.now();
    return std::nullopt;
  }
  // A neighbour that calls again has lost the old connection, whether or not this side has noticed.
  for (Connection& other : connections_) {
    if (&other != &connection && other.session().neighbour() == caller.name)
      other.session().end("it has called again");
  }
  if (known == peers_.end()) return caller;
  known->second.pause = kFirstPause;
  return known->second.peer.link;
}

void Links::remove_ended() {
  connections_.remove_if([](const Connection& connection) { return connection.has_ended(); });
  dial_missing();
}

}  // namespace hopcache::live
