#pragma once

#include <map>
#include <memory>
#include <span>
#include <vector>

#include "extensions/api/proxy.hpp"

namespace hopcache::proxy {

class Probe;
class ServerConnection;

/// One server in one group of a site.
struct Backend {
  Server server;
  ee::ServerHealth health;
  /// Another server, here or at another origin node, can take its requests.
  bool has_alternative = false;
  /// A reload has removed it. What it has begun, it finishes.
  bool is_retired = false;
  std::uint64_t in_flight = 0;
  /// Orders the servers by when they were last chosen.
  std::uint64_t last_turn = 0;
  /// The one that was used last is at the back.
  std::vector<ServerConnection*> idle{};

  /// In a row.
  unsigned failed_requests = 0;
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

  /// Follows the setup's sites, and returns the servers that have gone.
  std::vector<BackendPtr> reconfigure();

  /// Null if the site has no such group.
  const std::vector<BackendPtr>* group(std::string_view site, std::string_view name) const;
  /// The one with the fewest requests in flight, of those that are up or else of all. Null once all have been
  /// tried.
  BackendPtr choose(std::span<const BackendPtr> group, std::span<const BackendPtr> tried);
  void note_answer(Backend& backend);
  /// `why` is a clause that can follow "the server".
  void note_failure(Backend& backend, std::string_view why);

  std::vector<ee::ServerHealth> health() const;

 private:
  using Groups = std::map<std::string, std::vector<BackendPtr>, std::less<>>;

  void check_all();
  void check(const BackendPtr& backend, const SiteServers& site);
  void judge(Backend& backend);
  void advertise(std::string_view site);

  const ProxySetup& setup_;
  std::map<std::string, Groups, std::less<>> sites_;
  std::uint64_t turn_ = 0;
  Alarm checks_due_;
};

}  // namespace hopcache::proxy
