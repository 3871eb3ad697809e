// For this folder's sources only, like asio.hpp.
#pragma once

#include <optional>

#include "io/dns_query.hpp"

namespace hc::io {

/// The addresses of host names, for one loop. All who ask for a name share one look-up, and its answer is
/// kept for its time to live. When DNS fails, the last good answer stays in use, but a name that DNS says is
/// gone has no address.
class Resolver {
 public:
  using Waiter = std::function<void(const DnsAnswer&)>;

  explicit Resolver(Loop& loop) : loop_(loop) {}
  static Resolver& of(Loop& loop);

  /// Calls the waiter, now or later, unless it has gone by then.
  void resolve(const std::string& name, const std::shared_ptr<Waiter>& waiter);
  /// This address has taken a connection, so it is tried first from now on.
  void prefer(const std::string& name, const asio::ip::address& address);
  void report_if_failed(const DnsAnswer& answer) const;

  /// Told of each look-up that fails.
  std::function<void(std::string_view)> on_failure;

 private:
  struct Entry {
    DnsAnswer answer;
    Time expires;
    std::optional<DnsQuery> query;
    /// Until then, those who ask wait for the query although there is an old answer.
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
