#include "tests/support/clients.hpp"

namespace hc::test {
namespace {

std::variant<Peer, Http2Peer> connect_in_version(const Address& to, std::uint32_t window) {
  if (speaks_http2) return std::variant<Peer, Http2Peer>(std::in_place_type<Http2Peer>, to, window);
  return Peer(to);
}

}  // namespace

Client::Client(const Address& to, std::uint32_t window) : peer_(connect_in_version(to, window)) {}

void Client::send(std::string_view text) {
  std::visit([&](auto& peer) { peer.send(text); }, peer_);
}

void Client::reset() {
  std::visit([](auto& peer) { peer.reset(); }, peer_);
}

Message Client::read_head() {
  return std::visit([](auto& peer) { return peer.read_head(); }, peer_);
}

void Client::read_body(Message& message) {
  std::visit([&](auto& peer) { peer.read_body(message); }, peer_);
}

Message Client::read() {
  Message message = read_head();
  if (!message.head.empty()) read_body(message);
  return message;
}

std::string Client::read_bytes(std::size_t size) {
  return std::visit([&](auto& peer) { return peer.read_bytes(size); }, peer_);
}

bool Client::has_closed() {
  return std::visit([](auto& peer) { return peer.has_closed(); }, peer_);
}

Message get(const Address& at, const std::string& target, const std::string& lines,
            const std::string& method) {
  Client client(at);
  client.send(request(target, lines, method));
  return method == "HEAD" ? client.read_head() : client.read();
}

Crowd::Crowd(const Address& at, int size, const std::string& request) {
  for (int i = 0; i < size; ++i) clients_.emplace_back(at).send(request);
}

int Crowd::count(const std::string& body) {
  int matching = 0;
  for (Client& client : clients_) {
    const Message answer = client.read();
    matching += answer.whole && answer.body == body ? 1 : 0;
  }
  return matching;
}

}  // namespace hc::test
