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

std::vector<BackendPtr> Backends::reconfigure() {
  std::vector<BackendPtr> gone;
  for (const auto& [site, groups] : std::exchange(sites_, {})) {
    for (const auto& [name, backends] : groups) gone.insert(gone.end(), backends.begin(), backends.end());
  }
  for (const auto& [site, given] : setup_.sites) {
    for (const auto& [name, servers] : given.groups) {
      for (const Server& server : servers) {
        const ee::ServerHealth health{site, name, server.address.text()};
        const auto same = std::ranges::find_if(gone, [&](const BackendPtr& old) {
          return std::tie(old->health.site, old->health.group, old->server.address,
                          old->server.secured.name) ==
                 std::tie(health.site, health.group, server.address, server.secured.name);
        });
        const BackendPtr backend =
            same != gone.end() ? *same : std::make_shared<Backend>(Backend{server, health});
        std::erase(gone, backend);
        backend->server = server;
        backend->has_alternative = servers.size() > 1 || given.has_other_origins;
        if (given.health.empty()) backend->failed_checks = 0;
        sites_[site][name].push_back(backend);
      }
    }
    advertise(site);
  }
  for (const BackendPtr& backend : gone) {
    backend->is_retired = true;
    backend->probe = nullptr;
  }
  checks_due_.ring_within({});
  return gone;
}

const std::vector<BackendPtr>* Backends::group(std::string_view site, std::string_view name) const {
  const auto groups = sites_.find(site);
  if (groups == sites_.end()) return nullptr;
  const auto found = groups->second.find(name);
  return found == groups->second.end() ? nullptr : &found->second;
}

BackendPtr Backends::choose(std::span<const BackendPtr> group, std::span<const BackendPtr> tried) {
  const auto rank = [](const Backend& backend) {
    return std::tuple(!backend.health.is_up, backend.in_flight, backend.last_turn);
  };
  BackendPtr best;
  for (const BackendPtr& backend : group) {
    if (std::ranges::count(tried, backend) == 0 && (!best || rank(*backend) < rank(*best))) best = backend;
  }
  if (best) best->last_turn = ++turn_;
  return best;
}

void Backends::note_answer(Backend& backend) {
  if (std::exchange(backend.failed_requests, 0) != 0) judge(backend);
}

void Backends::note_failure(Backend& backend, std::string_view why) {
  ++backend.failed_requests;
  ++backend.health.failures;
  backend.health.last_failure = why;
  judge(backend);
}

void Backends::judge(Backend& backend) {
  const bool is_up = std::max(backend.failed_requests, backend.failed_checks) < kFailuresToEject;
  if (backend.is_retired || std::exchange(backend.health.is_up, is_up) == is_up) return;
  const std::string server =
      fmt::format("the server at {}, of {},", backend.health.address, backend.health.site);
  if (is_up) {
    setup_.counters.log(ee::Level::info, server + " is up again");
  } else {
    setup_.counters.report(ee::Counter::servers_ejected, server + " " + backend.health.last_failure);
    checks_due_.ring_within(kCheckPeriod);
  }
  advertise(backend.health.site);
}

void Backends::advertise(std::string_view site) {
  const bool is_down =
      std::ranges::none_of(*group(site, {}), [](const BackendPtr& one) { return one->health.is_up; });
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
  if (site.health.empty() && (backend->health.is_up || !backend->has_alternative)) return;
  checks_due_.ring_within(kCheckPeriod);
  if (const auto probe = backend->probe) {
    const Duration patience = setup_.limits.connect_timeout;
    if (setup_.loop.now() - probe->started < patience) return;
    probe->finish(fmt::format("did not answer its health check in {:g} s", to_seconds(patience)));
  }
  backend->probe = std::make_shared<Probe>(setup_, backend->server, site,
                                           [this, &checked = *backend](std::string problem) {
                                             checked.probe = nullptr;
                                             if (problem.empty()) {
                                               checked.failed_checks = checked.failed_requests = 0;
                                             } else {
                                               ++checked.failed_checks;
                                               ++checked.health.failures;
                                               checked.health.last_failure = std::move(problem);
                                             }
                                             judge(checked);
                                           });
}

std::vector<ee::ServerHealth> Backends::health() const {
  std::vector<ee::ServerHealth> all;
  for (const auto& [site, groups] : sites_) {
    for (const auto& [name, backends] : groups) {
      for (const BackendPtr& backend : backends) all.push_back(backend->health);
    }
  }
  return all;
}

}  // namespace hopcache::proxy
