#include "tests/support/sockets.hpp"

#include <arpa/inet.h>
#include <fmt/core.h>
#include <netinet/tcp.h>
#include <strings.h>
#include <sys/socket.h>
#include <unistd.h>

#include <array>
#include <stdexcept>

namespace hc::test {
namespace {

io::Descriptor new_socket() {
  io::Descriptor made(socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0));
  const int on = 1;
  setsockopt(made.get(), SOL_SOCKET, SO_REUSEADDR, &on, sizeof on);
  return made;
}

bool call(int (*operation)(int, const sockaddr*, socklen_t), const io::Descriptor& socket,
          const Address& address) {
  const sockaddr_in place{AF_INET, htons(address.port), {inet_addr(address.host.c_str())}, {}};
  return operation(socket.get(), reinterpret_cast<const sockaddr*>(&place), sizeof place) == 0;
}

io::Descriptor connected_to(const Address& address) {
  io::Descriptor socket = new_socket();
  if (!call(connect, socket, address)) throw std::runtime_error("cannot connect to " + address.text());
  return socket;
}

}  // namespace

Address free_address() {
  static std::atomic<std::uint16_t> port = 20000;
  const auto pid = static_cast<unsigned>(getpid());
  for (;;) {
    Address address{fmt::format("127.{}.{}.{}", 1 + (pid >> 16U), (pid >> 8U) & 255U, pid & 255U), port++};
    if (call(bind, new_socket(), address)) return address;
  }
}

bool eventually(const std::function<bool()>& condition) {
  const auto deadline = std::chrono::steady_clock::now() + 60s;
  while (!condition()) {
    if (std::chrono::steady_clock::now() > deadline) return false;
    std::this_thread::sleep_for(10ms);
  }
  return true;
}

std::vector<std::string> Message::fields(const std::string& name) const {
  std::vector<std::string> values;
  const std::string start = "\r\n" + name + ": ";
  for (auto at = head.find("\r\n"); at != std::string::npos; at = head.find("\r\n", at + 2)) {
    if (strncasecmp(head.c_str() + at, start.c_str(), start.size()) != 0) continue;
    values.push_back(head.substr(at + start.size(), head.find("\r\n", at + 2) - at - start.size()));
  }
  return values;
}

std::string Message::field(const std::string& name) const {
  std::string joined;
  for (const std::string& value : fields(name)) joined += (joined.empty() ? "" : "|") + value;
  return joined;
}

Peer::Peer(const Address& to) : Peer(connected_to(to)) {}

Peer::Peer(io::Descriptor socket) : socket_(std::move(socket)) {
  const timeval minute{60, 0};
  const int on = 1;
  setsockopt(socket_.get(), SOL_SOCKET, SO_RCVTIMEO, &minute, sizeof minute);
  setsockopt(socket_.get(), SOL_SOCKET, SO_SNDTIMEO, &minute, sizeof minute);
  setsockopt(socket_.get(), IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
}

bool Peer::send(std::string_view bytes) const {
  while (!bytes.empty()) {
    const ssize_t sent = ::send(socket_.get(), bytes.data(), bytes.size(), MSG_NOSIGNAL);
    if (sent < 0 && errno != EINTR) return false;
    if (sent > 0) bytes.remove_prefix(static_cast<std::size_t>(sent));
  }
  return true;
}

void Peer::end_output() const { shutdown(socket_.get(), SHUT_WR); }

void Peer::reset() {
  const sockaddr nowhere{AF_UNSPEC, {}};  // dissolves the connection with a reset, and keeps the descriptor
  if (connect(socket_.get(), &nowhere, sizeof nowhere) != 0) throw std::runtime_error("cannot reset");
  buffer_.clear();
}

bool Peer::fill() {
  std::array<char, 65536> block;  // NOLINT(*-member-init)
  const ssize_t size = recv(socket_.get(), block.data(), block.size(), 0);
  if (size < 0 && errno == EINTR) return true;
  if (size < 0 && errno == EAGAIN) throw std::runtime_error("nothing came for a minute");
  was_reset_ |= size < 0;
  if (size > 0) buffer_.append(block.data(), static_cast<std::size_t>(size));
  return size > 0;
}

std::string Peer::read_through(std::string_view end) {
  while (buffer_.find(end) == std::string::npos) {
    if (!fill()) return {};
  }
  return read_bytes(buffer_.find(end) + end.size());
}

std::string Peer::read_bytes(std::size_t size) {
  while (buffer_.size() < size && fill()) {
  }
  std::string bytes = buffer_.substr(0, size);
  buffer_.erase(0, size);
  return bytes;
}

Message Peer::read_head() { return {.head = read_through("\r\n\r\n")}; }

void Peer::read_body(Message& message) {
  const bool is_response = message.head.starts_with("HTTP/");
  const std::string length = message.field("Content-Length");
  if (is_response && (message.status() < 200 || message.status() == 204 || message.status() == 304)) {
    message.whole = true;
  } else if (message.field("Transfer-Encoding") == "chunked") {
    for (std::string line = read_through("\r\n"); line != "0\r\n"; line = read_through("\r\n")) {
      if (line.empty()) return;
      message.body += read_bytes(std::stoul(line, nullptr, 16));
      read_through("\r\n");
    }
    for (std::string line; !message.whole && !(line = read_through("\r\n")).empty();) {
      message.whole = line == "\r\n";
      if (!message.whole) message.trailers += line;
    }
  } else if (!length.empty() || !is_response) {
    const std::size_t size = length.empty() ? 0 : std::stoul(length);
    message.body = read_bytes(size);
    message.whole = message.body.size() == size;
  } else {
    message.body = read_bytes(std::string::npos);
    message.whole = !was_reset_;
  }
}

Message Peer::read() {
  Message message = read_head();
  if (!message.head.empty()) read_body(message);
  return message;
}

std::string request(const std::string& target, const std::string& lines, const std::string& method) {
  return method + " " + target + " HTTP/1.1\r\nHost: site.test\r\n" + lines + "\r\n";
}

std::string response(const std::string& lines, const std::string& body, const std::string& status) {
  return fmt::format("HTTP/1.1 {}\r\n{}Content-Length: {}\r\n\r\n{}", status, lines, body.size(), body);
}

SilentAddress::SilentAddress(const Address& address) : listener_(new_socket()) {
  if (!call(bind, listener_, address) || listen(listener_.get(), 0) != 0)
    throw std::runtime_error("cannot listen");
  filler_.emplace(address);
}

Origin::Origin(Script script, Address address)
    : script_(std::move(script)), address_(std::move(address)), listener_(new_socket()) {
  if (!call(bind, listener_, address_) || listen(listener_.get(), 4096) != 0)
    throw std::runtime_error("cannot listen");
  acceptor_ = std::jthread([this] {
    for (;;) {
      io::Descriptor socket(accept4(listener_.get(), nullptr, nullptr, SOCK_CLOEXEC));
      const std::lock_guard lock(mutex_);
      if (stopping_) return;
      if (socket.get() < 0) continue;
      ++connections_;
      open_.push_back(socket.get());
      threads_.emplace_back([this, socket = std::move(socket)]() mutable { serve(std::move(socket)); });
    }
  });
}

Origin::Origin(const std::string& answer, Address address)
    : Origin(
          [answer](Peer& peer, Message& request, int /*number*/) {
            peer.read_body(request);
            peer.send(answer);
          },
          std::move(address)) {}

Origin::~Origin() {
  const std::lock_guard lock(mutex_);
  stopping_ = true;
  shutdown(listener_.get(), SHUT_RDWR);
  for (const int socket : open_) shutdown(socket, SHUT_RDWR);
}

void Origin::serve(io::Descriptor socket) {
  Peer peer(std::move(socket));
  try {
    for (Message request = peer.read_head(); !request.head.empty(); request = peer.read_head()) {
      std::unique_lock lock(mutex_);
      seen_.push_back(request);
      const int number = ++requests_;
      lock.unlock();
      script_(peer, request, number);
    }
  } catch (const std::runtime_error&) {  // NOLINT(bugprone-empty-catch): an idle connection just ends
  }
  const std::lock_guard lock(mutex_);
  open_.remove(peer.descriptor());
}

Message Origin::seen(int number) {
  const std::lock_guard lock(mutex_);
  return seen_.at(static_cast<std::size_t>(number) - 1);
}

}  // namespace hc::test
