#pragma once

#include <atomic>
#include <map>
#include <memory>
#include <mutex>
#include <span>
#include <vector>

#include "base/lifeline.hpp"
#include "extensions/api/proxy.hpp"

namespace hopcache::proxy {

class Probe;

/// One server in one group of a site. Outside Backends, only the atomic members and the place in `health` are
/// for use.
struct Backend {
  Backend(Server given, ee::ServerHealth place) : server(std::move(given)), health(std::move(place)) {}

  Server server;
  ee::ServerHealth health;
  /// Another server, here or at another origin node, can take its requests.
  std::atomic<bool> has_alternative = false;
  /// A reload has removed it. What it has begun, it finishes.
  std::atomic<bool> is_retired = false;
  std::atomic<std::uint64_t> in_flight = 0;
  /// Orders the servers by when they were last chosen.
  std::uint64_t last_turn = 0;

  /// In a row.
  std::atomic<unsigned> failed_requests = 0;
  unsigned failed_checks = 0;
  std::shared_ptr<Probe> probe{};
};

using BackendPtr = std::shared_ptr<Backend>;

/// The servers of a node's sites, and their health. A server is ejected after failures in a row, and is then
/// checked until it answers again. With a path for health checks, it is checked all the time.
class Backends {
 public:
  /// `setup` must outlive it.
  explicit Backends(const ProxySetup& setup);

  /// Follows the setup's sites.
  void reconfigure();

  /// The rest is for any thread. It gives the one with the fewest requests in flight, of those that are up or
  /// else of all. Null once all have been tried, and if the site has no group of this name.
  BackendPtr choose(std::string_view site, std::string_view name, std::span<const BackendPtr> tried);
  Server server_of(const Backend& backend) const;
  void note_answer(Backend& backend);
  /// `why` is a clause that can follow "the server".
  void note_failure(Backend& backend, std::string_view why);

  std::vector<ee::ServerHealth> health() const;

 private:
  using Groups = std::map<std::string, std::vector<BackendPtr>, std::less<>>;

  const std::vector<BackendPtr>* group(std::string_view site, std::string_view name) const;
  void on_checked(Backend& backend, std::string problem);
  void check_all();
  void check(const BackendPtr& backend, const SiteServers& site);
  void judge(Backend& backend);
  void advertise(std::string_view site);

  const ProxySetup& setup_;
  /// Only the node's thread changes `sites_`, so it reads that without the lock.
  mutable std::mutex mutex_;
  std::map<std::string, Groups, std::less<>> sites_;
  std::uint64_t turn_ = 0;
  Alarm checks_due_;
  Lifeline lifeline_;
};

}  // namespace hopcache::proxy
