// A scripted client and server on real sockets. They share no HTTP code with the product.
#pragma once

#include <atomic>
#include <chrono>
#include <functional>
#include <list>
#include <mutex>
#include <optional>
#include <string>
#include <thread>
#include <vector>

#include "base/address.hpp"
#include "io/listener.hpp"

namespace hc::test {

using namespace std::chrono_literals;

/// On a loopback address that belongs to this process, so that nothing else can take the port.
Address free_address();
/// Waits for a condition, and says whether it came to hold. It only gives up on what will never happen.
bool eventually(const std::function<bool()>& condition);

struct Message {
  /// With its last empty line; empty if the connection ended first.
  std::string head;
  std::string body;
  std::string trailers;
  /// Its body ended as its framing says that a whole one does.
  bool whole = false;

  std::string first_line() const { return head.substr(0, head.find('\r')); }
  unsigned status() const {
    return head.size() > 12 ? static_cast<unsigned>(std::stoul(head.substr(9, 3))) : 0;
  }
  std::vector<std::string> fields(const std::string& name) const;
  /// Its lines, joined by "|".
  std::string field(const std::string& name) const;
  bool was_hit() const { return field("Cache-Status").find("; hit") != std::string::npos; }
};

/// One end of a connection. Reads block, and throw after a minute.
class Peer {
 public:
  explicit Peer(const Address& to);
  explicit Peer(io::Descriptor socket);

  /// Returns false if the connection has broken.
  bool send(std::string_view bytes) const;
  void end_output() const;
  void reset();

  Message read_head();
  void read_body(Message& message);
  /// A request, or a response to anything but HEAD.
  Message read();
  /// Up to `size` bytes, and fewer only if the connection ends.
  std::string read_bytes(std::size_t size);
  /// Waits until it sends something or closes.
  bool has_closed() { return read_bytes(1).empty(); }

  int descriptor() const { return socket_.get(); }

 private:
  bool fill();
  std::string read_through(std::string_view end);

  io::Descriptor socket_;
  std::string buffer_;
  bool was_reset_ = false;
};

/// "GET target", with a Host, the given lines, and the empty line.
std::string request(const std::string& target, const std::string& lines = "",
                    const std::string& method = "GET");
/// A response with the given lines and a Content-Length.
std::string response(const std::string& lines, const std::string& body = "page",
                     const std::string& status = "200 OK");

/// Holds a server's answer back until the test lets it go.
class Gate {
 public:
  void open() { is_open_ = true; }
  void wait() const {
    eventually([this] { return is_open_.load(); });
  }

 private:
  std::atomic<bool> is_open_ = false;
};

/// An address that answers no SYN, since its queue of connections is full.
class SilentAddress {
 public:
  explicit SilentAddress(const Address& address);

 private:
  io::Descriptor listener_;
  std::optional<Peer> filler_;
};

/// Calls a script for each request head, on a thread for each connection.
class Origin {
 public:
  /// It answers through the peer, and reads the body if it wants it. `number` counts requests from 1.
  using Script = std::function<void(Peer& peer, Message& request, int number)>;

  explicit Origin(Script script, Address address = free_address());
  /// Gives every request this answer.
  explicit Origin(const std::string& answer, Address address = free_address());
  ~Origin();

  const Address& address() const { return address_; }
  std::string url() const { return "http://" + address_.text(); }
  int requests() const { return requests_; }
  int connections() const { return connections_; }
  /// The head of the request with this number.
  Message seen(int number);

 private:
  void serve(io::Descriptor socket);

  Script script_;
  Address address_;
  io::Descriptor listener_;
  std::atomic<int> requests_ = 0;
  std::atomic<int> connections_ = 0;
  std::mutex mutex_;
  std::vector<Message> seen_;
  std::list<int> open_;
  bool stopping_ = false;
  std::vector<std::jthread> threads_;
  std::jthread acceptor_;
};

}  // namespace hc::test
