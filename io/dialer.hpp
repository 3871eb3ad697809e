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

/// Makes one TCP connection to a host. If the host has several addresses, the dialer starts on the next
/// whenever one fails or is slow, and takes the first that answers (RFC 8305). Destroying the dialer cancels
/// its attempts.
class Dialer {
 public:
  /// Gets a connected socket, or else the reason why there is none. Called once, from the loop, and may
  /// destroy the dialer.
  using Done = std::function<void(Descriptor socket, const std::string& problem)>;

  /// If `to` is an IP address, `spares` are further addresses of the same host.
  Dialer(Loop& loop, const Address& to, Done done, const std::vector<std::string>& spares = {});

  /// True until DNS has given an address to try.
  bool is_resolving() const;
  /// The index in `spares` of the address that has answered. Nothing if `to` has, or none.
  std::optional<std::size_t> spare_reached() const;

  struct Impl;

 private:
  std::shared_ptr<Impl> impl_;
};

}  // namespace hc::io
