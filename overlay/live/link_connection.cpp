#include "overlay/live/link_connection.hpp"

#include <fmt/core.h>

namespace hc::live {

Links::Connection::Connection(Links& links, io::Accepted accepted)
    : address{accepted.peer},
      links_(links),
      is_outgoing_(false),
      channel_(links.loop_, *this, mesh::kLargestFrame, std::move(accepted)),
      session_(links.node_, links.token_, *this, std::nullopt, links.own_) {}

Links::Connection::Connection(Links& links, const Peer& dialled)
    : address(dialled.address),
      links_(links),
      is_outgoing_(true),
      channel_(links.loop_, *this, mesh::kLargestFrame, dialled.address, {links.tls_, dialled.link.name}),
      session_(links.node_, links.token_, *this, dialled.link, links.own_) {}

void Links::Connection::hang_up() {
  hanging_up_ = true;
  session_.is_established() ? write_.request() : session_.end({});
}

void Links::Connection::write() {
  if (has_hung_up_) return;
  const bool more = session_.fill();
  // Closing at once would reset the connection, and lose what the other side has yet to read.
  has_hung_up_ = hanging_up_ && !more;
  has_hung_up_ ? channel_.end_output() : channel_.flush();
  // What comes in gets a turn between writes.
  if (more && channel_.output().empty()) write_.request();
}

void Links::Connection::on_input() {
  channel_.consume(session_.receive(channel_.input(), channel_.shared_input()));
  channel_.expect(session_.size_of_next_frame());
}

void Links::Connection::on_error(std::string_view reason) {
  using Failure = io::TlsPeer::Failure;
  const Failure failure = channel_.tls_peer().failure;
  trouble = {std::string(reason), failure != Failure::none};
  if (failure == Failure::none || session_.is_established()) return session_.on_closed(reason);
  std::string who = is_outgoing_ ? std::string(session_.neighbour()) : "a caller at " + address.host;
  if (who.empty()) who = "the peer at " + address.text();
  session_.refuse(counter_for(failure, ee::Counter::links_refused), fmt::format("{}: {}", who, reason));
}

std::optional<std::string_view> Links::Connection::certified_name() const {
  return links_.tls_ ? std::optional<std::string_view>(channel_.tls_peer().node) : std::nullopt;
}

void Links::Connection::ended() {
  if (!has_hung_up_) channel_.flush();  // its last words may say why
  has_ended_ = true;
  links_.on_ended(*this);
  links_.removal_.request();
}

}  // namespace hc::live
