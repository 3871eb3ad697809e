#pragma once

#include <atomic>
#include <map>
#include <memory>
#include <mutex>
#include <span>
#include <vector>

#include "base/lifeline.hpp"
#include "extensions/api/proxy.hpp"
#include "extensions/proxy/health_tracker.hpp"
#include "extensions/proxy/probe.hpp"
#include "io/name_watch.hpp"

namespace hc::proxy {

/// One server in one group of a site. A host name stands for a server at each of its addresses. Outside
/// Backends, only the constant and atomic members and the place in `health` are for use.
struct Backend {
  enum class Version : std::uint8_t { unknown, http_1_0, http_1_1 };

  Backend(Address as_given, std::string dialled, ee::ServerHealth place)
      : given(std::move(as_given)), host(std::move(dialled)), health(std::move(place)) {}

  /// Its address, with the name that led to that.
  std::string description() const;
  void note_version(bool is_http_1_0) {
    version.store(is_http_1_0 ? Version::http_1_0 : Version::http_1_1, std::memory_order_relaxed);
  }

  /// As the testbed file has it.
  const Address given;
  /// What is dialled: one of the name's addresses or, while none is known, the name.
  const std::string host;
  Server server;
  ee::ServerHealth health;
  /// Another server, here or at another origin node, can take its requests.
  std::atomic<bool> has_alternative = false;
  /// A reload or DNS has removed it. What it has begun, it finishes.
  std::atomic<bool> is_retired = false;
  /// That of its latest answer.
  std::atomic<Version> version = Version::unknown;
  std::atomic<std::uint64_t> in_flight = 0;
  /// Orders the servers by when they were last chosen.
  std::uint64_t last_turn = 0;
  HealthTracker tracker;
  std::unique_ptr<Probe> probe;
};

using BackendPtr = std::shared_ptr<Backend>;

/// The servers of a node's sites, and their health. An ejected server is checked until it answers again. With
/// a path for health checks, every server is checked all the time.
class Backends {
 public:
  /// `setup` must outlive it.
  explicit Backends(const ProxySetup& setup);

  /// Follows the setup's sites.
  void reconfigure();

  /// The rest is for any thread. It gives the one with the fewest requests in flight, of those that are up or
  /// else of all. Null once all have been tried, and if the site has no group of this name.
  BackendPtr choose(std::string_view site, std::string_view name, std::span<const BackendPtr> tried);
  /// Up to `most` untried servers at the other addresses of the chosen one's name, the best first.
  std::vector<BackendPtr> siblings_of(const Backend& chosen, std::span<const BackendPtr> tried,
                                      std::size_t most) const;
  Server server_of(const Backend& backend) const;
  /// For a request that has gone to a sibling of the chosen server.
  void note_request(Backend& backend);
  void note_answer(Backend& backend, unsigned status);
  /// `why` is a clause that can follow "the server".
  void note_failure(Backend& backend, std::string_view why);
  /// A client has given up waiting for its answer.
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
  /// Only the node's thread changes `sites_`, so it reads that without the lock.
  mutable std::mutex mutex_;
  std::map<std::string, Groups, std::less<>> sites_;
  std::map<std::string, Name> names_;
  std::uint64_t turn_ = 0;
  Alarm checks_due_;
  Lifeline lifeline_;
};

}  // namespace hc::proxy
