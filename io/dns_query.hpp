// For this folder's sources only, like asio.hpp.
#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "io/asio.hpp"

namespace hopcache::io {

struct DnsAnswer {
  /// The most preferred first. Empty if the look-up failed.
  std::vector<asio::ip::address> addresses;
  Duration lifetime{};
  std::string problem;
};

/// One look-up with c-ares, in /etc/hosts and then DNS. It reads the system's settings afresh, so it follows
/// a change of name server. Destroying it cancels it.
class DnsQuery {
 public:
  /// `done` is called from the loop, and may destroy the query.
  DnsQuery(Loop& loop, const std::string& name, std::function<void(DnsAnswer)> done);

  struct Impl;

 private:
  std::shared_ptr<Impl> impl_;
};

}  // namespace hopcache::io
