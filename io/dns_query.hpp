// For this folder's sources only, like asio.hpp.
#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "io/asio.hpp"

namespace hc::io {

/// The outcome of one look-up of a name, for both families of addresses.
struct DnsAnswer {
  /// Empty if the look-up failed. A query gives the IPv6 addresses first.
  std::vector<asio::ip::address> addresses;
  /// How long the answer may be used before the name is looked up again.
  Duration lifetime{};
  /// Why the look-up found no address, as a sentence that has the name in it.
  std::string problem;
  /// True if the name servers have not said whether the name has addresses of this family.
  bool is_unsure_of_v4 = false;
  bool is_unsure_of_v6 = false;
  bool is_from_hosts_file = false;

  /// Adds the addresses of an earlier answer, in the families that this answer is unsure of (RFC 8767).
  void fill_from(const DnsAnswer& earlier);
};

/// One look-up, in /etc/hosts and then DNS. Each query reads the system's settings afresh, and so follows a
/// change of name server. Destroying the query cancels it.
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
