#pragma once

#include <atomic>
#include <map>
#include <memory>
#include <mutex>
#include <span>
#include <vector>

#include "base/lifeline.hpp"
#include "extensions/api/proxy.hpp"
#include "extensions/proxy/affinities.hpp"
#include "extensions/proxy/health_tracker.hpp"
#include "extensions/proxy/probe.hpp"
#include "io/name_watch.hpp"

namespace hc::proxy {

/// One server in one group of a site, at one address: a Server whose host name has several addresses is
/// several backends. Other classes than Backends may use only the constant and atomic members, and the site
/// and group in `health`. The lock of Backends guards the rest.
struct Backend {
  enum class Version : std::uint8_t { unknown, http_1_0, http_1_1 };

  Backend(Address as_given, std::string dialled, ee::ServerHealth place)
      : given(std::move(as_given)), host(std::move(dialled)), health(std::move(place)) {}

  /// For messages: the address that is dialled, with any name that led to it.
  std::string description() const;
  void note_version(bool is_http_1_0) {
    version.store(is_http_1_0 ? Version::http_1_0 : Version::http_1_1, std::memory_order_relaxed);
  }

  /// The address as the testbed file has it.
  const Address given;
  /// What is dialled: one of the name's addresses or, while none is known, the name.
  const std::string host;
  Server server;
  ee::ServerHealth health;
  /// True if another server, here or at another origin node, can take this server's requests.
  std::atomic<bool> has_alternative = false;
  /// True once a reload or DNS has removed the server. The requests that it has begun still finish.
  std::atomic<bool> is_retired = false;
  /// The version of HTTP in the server's latest answer.
  std::atomic<Version> version = Version::unknown;
  std::atomic<std::uint64_t> in_flight = 0;
  /// Orders the servers by when they were last chosen.
  std::uint64_t last_turn = 0;
  HealthTracker tracker;
  /// The check that is under way, or null. It is for the node's thread.
  std::unique_ptr<Probe> probe;
};

using BackendPtr = std::shared_ptr<Backend>;

/// The servers of a node's sites, and their health. With a path for health checks, every server is checked
/// all the time. Without one, an ejected server that has an alternative is checked until it answers again.
///
/// The constructor and `reconfigure` are for the node's thread, on which the checks run too. Any thread may
/// call the other functions.
class Backends {
 public:
  /// `setup` must outlive this.
  explicit Backends(const ProxySetup& setup);

  /// Follows a change of the setup's sites. A server that stays keeps its health.
  void reconfigure();

  /// An untried server of the group `name`, and one that is up if there is any: the server that has given the
  /// request's large page, or else the one with the fewest requests in flight. Null once all have been tried,
  /// and if the site has no such group.
  BackendPtr choose(std::string_view site, std::string_view name, const http::Request& request,
                    std::span<const BackendPtr> tried);
  /// Up to `most` untried siblings, which are the backends at the other addresses of the chosen one's name.
  /// The one that was chosen longest ago comes first.
  std::vector<BackendPtr> siblings_of(const Backend& chosen, std::span<const BackendPtr> tried,
                                      std::size_t most) const;
  /// For a request whose If-Range a server has not matched: whether another server that is up, and has not
  /// been tried, may be the one that gave that version.
  bool may_have_version_elsewhere(const Backend& asked, const http::Request& request,
                                  std::span<const BackendPtr> tried);
  /// A copy of `backend.server`, taken under the lock.
  Server server_of(const Backend& backend) const;
  /// Counts a request that has gone to a sibling, and so not through `choose`.
  void note_request(Backend& backend);
  void note_answer(Backend& backend, const http::Request& request, const http::Response& answer);
  /// `why` is a clause that can follow "the server".
  void note_failure(Backend& backend, std::string_view why);
  /// A client has given up waiting for this server's answer.
  void note_abandoned(Backend& backend);

  std::vector<ee::ServerHealth> health() const;

 private:
  using Group = std::vector<BackendPtr>;
  using Groups = std::map<std::string, Group, std::less<>>;
  struct Name {
    std::unique_ptr<io::NameWatch> watch;
    /// The sites that have a server of this name.
    std::vector<std::string> sites;
  };

  void watch_names();
  void on_name_changed(const std::string& name);
  std::vector<std::string> hosts_to_dial(const Server& server) const;
  Groups make_groups(const std::string& site, Groups before) const;
  const Group* group(std::string_view site, std::string_view name) const;
  void check_all();
  void check(Backend& backend, const SiteServers& site);
  void on_checked(Backend& backend, bool is_health_check, const Probe::Result& result);
  void judge(Backend& backend);
  void review_soon(const std::string& site);
  void advertise(std::string_view site);

  const ProxySetup& setup_;
  /// Only the node's thread changes `sites_`, so that thread reads it without the lock.
  mutable std::mutex mutex_;
  std::map<std::string, Groups, std::less<>> sites_;
  std::map<std::string, Name> names_;
  Affinities affinities_;
  std::uint64_t turn_ = 0;
  Alarm checks_due_;
  Lifeline lifeline_;
};

}  // namespace hc::proxy
