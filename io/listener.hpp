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
  /// Set this to have its Channel speak TLS.
  TlsPtr tls;
  /// From a PROXY header, if it had one: the client's IP address, and whether the client spoke TLS.
  std::string proxied_client{};
  bool was_secure = false;
};

/// The IP addresses at which a listener on this one can be reached: itself or, for a wildcard, this
/// machine's.
std::vector<std::string> hosts_of(const Address& listener);

class Listener {
 public:
  using OnAccept = std::function<void(Accepted)>;
  /// Told why accepting failed, as for lack of descriptors. The listener pauses, then goes on.
  using OnTrouble = std::function<void(std::string_view)>;

  /// Port 0 takes a free one. Throws Error if it cannot listen.
  Listener(Loop& loop, const Address& address, OnAccept on_accept, OnTrouble on_trouble = {});
  Listener(const Listener&) = delete;
  Listener& operator=(const Listener&) = delete;
  ~Listener();

  const Address& address() const { return address_; }
  /// While `has_room` is false, connections wait in the kernel's queue.
  void accept_only_while(std::function<bool()> has_room);
  /// For an admin address, whose callers must get through when other connections have all the descriptors.
  void draw_on_reserve();
  /// Takes the connections that are in that queue now, which closing the listener would reset.
  void accept_waiting();

  struct Impl;

 private:
  std::shared_ptr<Impl> impl_;
  Address address_;
};

}  // namespace hc::io
