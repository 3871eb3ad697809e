#include "overlay/live/links.hpp"

#include <algorithm>

#include "overlay/live/link_connection.hpp"

namespace hc::live {
namespace {

constexpr std::size_t kMostConnections = 4096;

}  // namespace

Links::Links(io::Loop& loop, mesh::Node& node, const Identity& identity, const Address& listen,
             mesh::Introduction own)
    : loop_(loop),
      node_(node),
      own_(std::move(own)),
      token_(identity.token),
      tls_(identity.links),
      removal_(loop,
               [this] {
                 connections_.remove_if([](const Connection& connection) { return connection.has_ended(); });
                 dial_missing();
               }),
      listener_(
          std::in_place, loop, listen,
          [this](io::Accepted accepted) {
            accepted.tls = tls_;
            connections_.emplace_back(*this, std::move(accepted));
          },
          [this](std::string_view reason) {
            node_.context().counters.report(ee::Counter::accept_failures, reason);
          }) {
  listener_->accept_only_while([this] { return connections_.size() < kMostConnections; });
}

Links::~Links() = default;

void Links::dial(const Peer& peer) { connections_.emplace_back(*this, peer); }

void Links::begin_leaving() {
  listener_.reset();
  node_.enter(mesh::Node::Stage::leaving);
  for (Connection& connection : connections_) connection.session().discourage_use();
}

bool Links::has_output() const { return std::ranges::any_of(connections_, &Connection::has_output); }

void Links::hang_up() {
  for (Connection& connection : connections_) connection.hang_up();
}

}  // namespace hc::live
