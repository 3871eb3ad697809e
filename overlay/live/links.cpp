#include "overlay/live/links.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "io/channel.hpp"
#include "overlay/mesh/session.hpp"

namespace hc::live {
namespace {

constexpr Duration kFirstPause = std::chrono::milliseconds(50);
constexpr Duration kLongestPause = std::chrono::seconds(1);
constexpr std::size_t kMostConnections = 4096;

}  // namespace

/// Joins a socket to the link protocol.
class Links::Connection final : io::Channel::Owner, mesh::Session::Connection {
 public:
  template <class... Endpoint>
  Connection(Links& links, std::string caller, const std::optional<mesh::Neighbour>& dialled,
             Endpoint&&... endpoint)
      : links_(links),
        is_outgoing_(dialled.has_value()),
        caller_(std::move(caller)),
        channel_(links.loop_, *this, mesh::kLargestFrame, std::forward<Endpoint>(endpoint)...),
        write_(links.loop_, [this] { write(); }),
        session_(links.node_, links.token_, *this, dialled) {}

  mesh::Session& session() { return session_; }
  bool is_outgoing() const { return is_outgoing_; }
  bool has_ended() const { return has_ended_; }
  bool has_output() const { return session_.is_established() && !channel_.is_delivered(); }
  void hang_up() {
    hanging_up_ = true;
    session_.is_established() ? write_.request() : session_.end({});
  }

 private:
  void write() {
    if (has_hung_up_) return;
    const bool more = session_.fill();
    // Closing at once would reset the connection, and lose what the other side has yet to read.
    has_hung_up_ = hanging_up_ && !more;
    has_hung_up_ ? channel_.end_output() : channel_.flush();
    // What comes in gets a turn between writes.
    if (more && channel_.output().empty()) write_.request();
  }

  void on_connected() override { write(); }
  void on_input() override {
    channel_.consume(session_.receive(channel_.input(), channel_.shared_input()));
    channel_.expect(session_.size_of_next_frame());
  }
  void on_input_ended() override { session_.on_closed("it closed the connection"); }
  void on_written() override { write(); }
  void on_error(std::string_view reason) override {
    using Failure = io::TlsPeer::Failure;
    const Failure failure = channel_.tls_peer().failure;
    if (failure == Failure::none || session_.is_established()) return session_.on_closed(reason);
    session_.refuse(
        failure == Failure::its_certificate ? ee::Counter::certificates_refused : ee::Counter::links_refused,
        fmt::format("{}: {}", is_outgoing_ ? session_.neighbour() : "a caller at " + caller_, reason));
  }

  Outbox& output() override { return channel_.output(); }
  void write_soon() override { write_.request(); }
  std::optional<mesh::Neighbour> admit(const mesh::Neighbour& caller) override {
    return links_.admit(*this, caller);
  }
  std::optional<std::string_view> certified_name() const override {
    return links_.tls_ ? std::optional<std::string_view>(channel_.tls_peer().node) : std::nullopt;
  }
  void ended() override {
    if (!has_hung_up_) channel_.flush();  // its last words may say why
    has_ended_ = true;
    links_.removal_.request();
  }

  Links& links_;
  bool is_outgoing_;
  std::string caller_;
  bool hanging_up_ = false;
  bool has_hung_up_ = false;
  bool has_ended_ = false;
  io::Channel channel_;
  io::Deferred write_;
  mesh::Session session_;
};

Links::Links(io::Loop& loop, mesh::Node& node, const Identity& identity, const Address& listen,
             const std::vector<Peer>& peers)
    : loop_(loop),
      node_(node),
      token_(identity.token),
      tls_(identity.links),
      retirement_due_(loop, [this] { close_retired(); }),
      dial_due_(loop, [this] { dial_missing(); }),
      removal_(loop, [this] { remove_ended(); }),
      listener_(
          std::in_place, loop, listen,
          [this](io::Accepted accepted) {
            accepted.tls = tls_;
            std::string caller = accepted.peer;
            connections_.emplace_back(*this, std::move(caller), std::nullopt, std::move(accepted));
          },
          [this](std::string_view reason) {
            node_.context().counters.report(ee::Counter::accept_failures, reason);
          }) {
  listener_->accept_only_while([this] { return connections_.size() < kMostConnections; });
  set_peers(peers);
}

void Links::set_peers(const std::vector<Peer>& peers) {
  auto gone = std::exchange(peers_, {});
  for (const Peer& peer : peers) {
    gone.erase(peer.link.name);
    const bool was_retired = retired_.erase(peer.link.name) != 0;
    peers_.emplace(peer.link.name, Dialling{peer, loop_.now(), kFirstPause});
    for (Connection& connection : connections_) {
      if (connection.session().neighbour() != peer.link.name) continue;
      was_retired ? connection.session().end("its link is being made anew")
                  : connection.session().change_link(peer.link);
    }
  }
  for (const auto& [name, dialling] : gone) {
    node_.withdraw_link(name);
    retirement_due_.ring_by(retired_[name] = loop_.now() + node_.context().limits.drain_timeout);
  }
  dial_due_.ring_within({});
}

void Links::close_retired() {
  for (Connection& connection : connections_) {
    const auto retired = retired_.find(connection.session().neighbour());
    if (retired == retired_.end()) continue;
    retired->second <= loop_.now() ? connection.hang_up() : retirement_due_.ring_by(retired->second);
  }
}

Links::~Links() = default;

void Links::begin_leaving() {
  listener_.reset();
  for (Connection& connection : connections_) connection.session().discourage_use();
}

bool Links::has_output() const { return std::ranges::any_of(connections_, &Connection::has_output); }

void Links::hang_up() {
  for (Connection& connection : connections_) connection.hang_up();
}

void Links::dial_missing() {
  if (!listener_) return;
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
    connections_.emplace_back(*this, std::string(), dialling.peer.link, dialling.peer.address,
                              io::Secured{tls_, name});
  }
}

std::optional<mesh::Neighbour> Links::admit(const Connection& connection, const mesh::Neighbour& caller) {
  if (retired_.contains(caller.name)) return std::nullopt;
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

}  // namespace hc::live
