#include "extensions/proxy/backends.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "io/channel.hpp"
#include "io/http_parser.hpp"

namespace hopcache::proxy {
namespace {

constexpr Duration kCheckPeriod = std::chrono::seconds(1);
constexpr unsigned kFailuresToEject = 2;

}  // namespace

/// One health check: a GET, or without a path only a connection.
class Probe final : io::Channel::Owner {
 public:
  /// It gets nothing if all is well, and may destroy the probe.
  using Done = std::function<void(std::string problem)>;

  Probe(const ProxySetup& setup, const Server& server, const SiteServers& site, Done done)
      : started(setup.loop.now()),
        asks_(!site.health.empty()),
        done_(std::move(done)),
        parser_(io::HttpParser::Kind::response, setup.limits.header_size, 0),
        channel_(setup.loop, *this, setup.limits.header_size + kKiB, server.address, server.secured) {
    if (!asks_) return;
    channel_.output().append(
        fmt::format("GET {} HTTP/1.1\r\nHost: {}\r\nUser-Agent: hopcache-health\r\nConnection: close\r\n\r\n",
                    site.health, server.host.empty() ? site.canonical_host : server.host));
    channel_.flush();
  }

  void finish(std::string problem) {
    std::exchange(done_, [](const std::string&) {})(std::move(problem));
  }

  const Time started;

 private:
  void on_connected() override {
    if (!asks_) finish({});
  }
  void on_input() override {
    channel_.consume(parser_.read_head(channel_.input()));
    if (parser_.problem() != io::HttpParser::Problem::none)
      return finish("answered its health check with a bad header");
    if (!parser_.has_head()) return;
    const unsigned status = parser_.head().status;
    finish(status < 400 ? std::string() : fmt::format("answered its health check with {}", status));
  }
  void on_input_ended() override { finish("closed the connection without answering its health check"); }
  void on_written() override {}
  void on_error(std::string_view reason) override { finish(fmt::format("cannot be reached: {}", reason)); }

  bool asks_;
  Done done_;
  io::HttpParser parser_;
  io::Channel channel_;
};

Backends::Backends(const ProxySetup& setup)
    : setup_(setup), checks_due_(setup.loop, [this] { check_all(); }) {
  reconfigure();
}

void Backends::reconfigure() {
  std::unique_lock lock(mutex_);
  std::vector<BackendPtr> gone;
  for (const auto& [site, groups] : std::exchange(sites_, {})) {
    for (const auto& [name, backends] : groups) gone.insert(gone.end(), backends.begin(), backends.end());
  }
  for (const auto& [site, given] : setup_.sites) {
    for (const auto& [name, servers] : given.groups) {
      for (const Server& server : servers) {
        const ee::ServerHealth health{site, name, server.address.text()};
        const auto same = std::ranges::find_if(gone, [&](const BackendPtr& old) {
          return std::tie(old->health.site, old->health.group, old->server.address, old->server.host,
                          old->server.secured.name) ==
                 std::tie(health.site, health.group, server.address, server.host, server.secured.name);
        });
        const BackendPtr backend = same != gone.end() ? *same : std::make_shared<Backend>(server, health);
        std::erase(gone, backend);
        backend->server = server;
        backend->has_alternative = servers.size() > 1 || given.has_other_origins;
        if (given.health.empty()) backend->failed_checks = 0;
        sites_[site][name].push_back(backend);
      }
    }
  }
  for (const BackendPtr& backend : gone) {
    backend->is_retired = true;
    backend->probe = nullptr;
  }
  lock.unlock();
  for (const auto& [site, groups] : sites_) advertise(site);
  checks_due_.ring_within({});
}

const std::vector<BackendPtr>* Backends::group(std::string_view site, std::string_view name) const {
  const auto groups = sites_.find(site);
  if (groups == sites_.end()) return nullptr;
  const auto found = groups->second.find(name);
  return found == groups->second.end() ? nullptr : &found->second;
}

BackendPtr Backends::choose(std::string_view site, std::string_view name, std::span<const BackendPtr> tried) {
  const auto rank = [](const Backend& backend) {
    return std::tuple(!backend.health.is_up, backend.in_flight.load(), backend.last_turn);
  };
  const std::lock_guard lock(mutex_);
  const std::vector<BackendPtr>* all = group(site, name);
  if (all == nullptr) return nullptr;
  BackendPtr best;
  for (const BackendPtr& backend : *all) {
    if (std::ranges::count(tried, backend) == 0 && (!best || rank(*backend) < rank(*best))) best = backend;
  }
  if (!best) return nullptr;
  best->last_turn = ++turn_;
  ++best->health.requests;
  return best;
}

Server Backends::server_of(const Backend& backend) const {
  const std::lock_guard lock(mutex_);
  return backend.server;
}

void Backends::note_answer(Backend& backend) {
  if (backend.failed_requests == 0) return;
  const std::lock_guard lock(mutex_);
  backend.failed_requests = 0;
  judge(backend);
}

void Backends::note_failure(Backend& backend, std::string_view why) {
  const std::lock_guard lock(mutex_);
  ++backend.failed_requests;
  ++backend.health.failures;
  backend.health.last_failure = why;
  judge(backend);
}

/// The lock is held.
void Backends::judge(Backend& backend) {
  const bool is_up = std::max(backend.failed_requests.load(), backend.failed_checks) < kFailuresToEject;
  if (backend.is_retired || std::exchange(backend.health.is_up, is_up) == is_up) return;
  const std::string server =
      fmt::format("the server at {}, of {},", backend.health.address, backend.health.site);
  if (is_up) {
    setup_.counters.log(ee::Level::info, server + " is up again");
  } else {
    setup_.counters.report(ee::Counter::servers_ejected, server + " " + backend.health.last_failure);
  }
  setup_.loop.post(lifeline_.guarded([this, site = backend.health.site] {
    checks_due_.ring_within(kCheckPeriod);
    advertise(site);
  }));
}

void Backends::advertise(std::string_view site) {
  const std::vector<BackendPtr>* usual = group(site, {});
  if (usual == nullptr) return;
  std::unique_lock lock(mutex_);
  const bool is_down = std::ranges::none_of(*usual, [](const BackendPtr& one) { return one->health.is_up; });
  lock.unlock();
  setup_.node.set_site_down(site, is_down && setup_.sites.find(site)->second.has_other_origins);
}

void Backends::check_all() {
  for (const auto& [name, groups] : sites_) {
    const SiteServers& site = setup_.sites.find(name)->second;
    for (const auto& [group, backends] : groups) {
      for (const BackendPtr& backend : backends) check(backend, site);
    }
  }
}

// A server without an alternative gets every request anyway, and those show when it is back.
void Backends::check(const BackendPtr& backend, const SiteServers& site) {
  if (const std::lock_guard lock(mutex_);
      site.health.empty() && (backend->health.is_up || !backend->has_alternative))
    return;
  checks_due_.ring_within(kCheckPeriod);
  if (const auto probe = backend->probe) {
    const Duration patience = setup_.limits.connect_timeout;
    if (setup_.loop.now() - probe->started < patience) return;
    probe->finish(fmt::format("did not answer its health check in {:g} s", to_seconds(patience)));
  }
  backend->probe = std::make_shared<Probe>(
      setup_, backend->server, site,
      [this, &checked = *backend](std::string problem) { on_checked(checked, std::move(problem)); });
}

void Backends::on_checked(Backend& backend, std::string problem) {
  backend.probe = nullptr;
  const std::lock_guard lock(mutex_);
  if (problem.empty()) {
    backend.failed_requests = backend.failed_checks = 0;
  } else {
    ++backend.failed_checks;
    ++backend.health.failures;
    backend.health.last_failure = std::move(problem);
  }
  judge(backend);
}

std::vector<ee::ServerHealth> Backends::health() const {
  const std::lock_guard lock(mutex_);
  std::vector<ee::ServerHealth> all;
  for (const auto& [site, groups] : sites_) {
    for (const auto& [name, backends] : groups) {
      for (const BackendPtr& backend : backends) all.push_back(backend->health);
    }
  }
  return all;
}

}  // namespace hopcache::proxy
