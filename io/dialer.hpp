// For this folder's sources only, like asio.hpp.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "base/address.hpp"
#include "io/descriptor.hpp"
#include "io/loop.hpp"

namespace hc::io {

/// Makes one TCP connection to a host. If the host has several addresses, it starts on the next whenever one
/// fails or is slow, and takes the first that answers (RFC 8305). Destroying it cancels it.
class Dialer {
 public:
  /// Gets a connected socket, or else why there is none. It is called from the loop, and may destroy the
  /// dialer.
  using Done = std::function<void(Descriptor socket, const std::string& problem)>;

  /// If `to` is an IP address, `spares` are further ones of the same host.
  Dialer(Loop& loop, const Address& to, Done done, const std::vector<std::string>& spares = {});

  /// It has no address to try yet.
  bool is_resolving() const;
  /// Once it has connected: the place in `spares` of the address that answered, if that is one of them.
  std::optional<std::size_t> spare_reached() const;

  struct Impl;

 private:
  std::shared_ptr<Impl> impl_;
};

}  // namespace hc::io
