// For this folder's sources only, like asio.hpp.
#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "io/asio.hpp"

namespace hc::io {

struct DnsAnswer {
  /// IPv6 addresses come first. It is empty if the look-up failed.
  std::vector<asio::ip::address> addresses;
  Duration lifetime{};
  /// Why the look-up found no address, as a sentence that has the name in it.
  std::string problem;
  /// The name servers have not said whether the name has addresses of this family.
  bool is_unsure_of_v4 = false;
  bool is_unsure_of_v6 = false;
  bool is_from_hosts_file = false;

  /// Takes over the addresses of an earlier answer in the families that this one is unsure of (RFC 8767).
  void fill_from(const DnsAnswer& earlier);
};

/// One look-up, in /etc/hosts and then DNS. It reads the system's settings afresh, so it follows a change of
/// name server. Destroying it cancels it.
///
/// c-ares reads the settings and asks each question. The search list is walked here, in the order of the C
/// library, because c-ares 1.18 gives up at "search ." or a failing domain, and waits out a silent family.
class DnsQuery {
 public:
  /// `done` is called from the loop, and may destroy the query.
  DnsQuery(Loop& loop, const std::string& name, std::function<void(DnsAnswer)> done);

  struct Impl;

 private:
  std::shared_ptr<Impl> impl_;
};

}  // namespace hc::io
