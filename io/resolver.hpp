// For this folder's sources only, like asio.hpp.
#pragma once

#include <optional>

#include "io/dns_query.hpp"

namespace hc::io {

/// A cache of the addresses of host names, for one loop's thread. All who ask for a name share one look-up,
/// whose answer is kept for its time to live. When DNS fails, the last good answer stays in use, but a name
/// that DNS says is gone has no address.
class Resolver {
 public:
  using Waiter = std::function<void(const DnsAnswer&)>;

  explicit Resolver(Loop& loop) : loop_(loop) {}
  /// The loop's own resolver, which is made at the first call.
  static Resolver& of(Loop& loop);

  /// Calls the waiter, within this call or later. The resolver holds it weakly, so dropping the waiter
  /// cancels.
  void resolve(const std::string& name, const std::shared_ptr<Waiter>& waiter);
  /// Puts an address that has taken a connection first among the name's addresses.
  void prefer(const std::string& name, const asio::ip::address& address);
  void report_if_failed(const DnsAnswer& answer) const;

  /// Told of each look-up that fails.
  std::function<void(std::string_view)> on_failure;

 private:
  struct Entry {
    DnsAnswer answer;
    Time expires;
    std::optional<DnsQuery> query;
    /// Until this time, those who ask wait for `query` even if there is an old answer.
    Time patience_ends;
    std::optional<Alarm> patience;
    std::vector<std::weak_ptr<Waiter>> waiters;
  };

  void look_up(const std::string& name, Entry& entry);
  void on_answer(Entry& entry, DnsAnswer answer);
  static void wake(Entry& entry);

  Loop& loop_;
  std::map<std::string, Entry> entries_;
};

}  // namespace hc::io
