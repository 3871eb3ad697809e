#pragma once

#include <functional>
#include <memory>
#include <string>
#include <utility>

#include "base/address.hpp"
#include "io/descriptor.hpp"
#include "io/loop.hpp"
#include "io/tls.hpp"

namespace hc::io {

/// A new connection, which may be handed to any loop.
struct Accepted {
  Descriptor socket;
  /// The other side's IP address.
  std::string peer;
  /// Null from the listener. Set this to have the connection's Channel speak TLS.
  TlsPtr tls;
  /// What a PROXY header has said, if there was one: the client's IP address, and whether the client spoke
  /// TLS.
  std::string proxied_client{};
  bool was_secure = false;
};

/// The host of a listener's address and, if that is a wildcard, each IP address of this machine.
std::vector<std::string> hosts_of(const Address& listener);

/// These three let one process take over from another, while the kernel queues new connections.
/// The sockets of all the loop's listeners.
std::vector<int> listening_sockets(Loop& loop);
/// The loop's listeners take no more connections, and leave those that wait.
void stop_listening(Loop& loop);
/// A new listener takes the one of these that has its address. Those of an earlier call are closed.
void offer_listening_sockets(Loop& loop, std::vector<Descriptor> sockets);

/// A listening TCP socket, which hands each new connection to `on_accept` on the loop's thread. Destroying
/// the listener closes the socket.
class Listener {
 public:
  using OnAccept = std::function<void(Accepted)>;
  /// Told why accepting failed, as for lack of descriptors. The listener pauses, then goes on.
  using OnTrouble = std::function<void(std::string_view)>;

  /// Port 0 takes a free port, which `address` then gives. Throws Error if the address cannot be listened on.
  Listener(Loop& loop, const Address& address, OnAccept on_accept, OnTrouble on_trouble = {});
  Listener(const Listener&) = delete;
  Listener& operator=(const Listener&) = delete;
  ~Listener();

  const Address& address() const { return address_; }
  /// While `has_room` is false, connections wait in the kernel's queue.
  void accept_only_while(std::function<bool()> has_room);
  /// Lets `accept` use the DescriptorReserve, so that admin calls get through when other connections have all
  /// the descriptors.
  void draw_on_reserve();
  /// Takes the connections that are in the kernel's queue, which closing the listener would reset.
  void accept_waiting();

  struct Impl;

 private:
  std::shared_ptr<Impl> impl_;
  Address address_;
};

}  // namespace hc::io
