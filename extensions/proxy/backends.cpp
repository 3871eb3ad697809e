#include "extensions/proxy/backends.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "base/host_name.hpp"

namespace hc::proxy {
namespace {

constexpr Duration kCheckPeriod = std::chrono::seconds(1);

/// These say that the server, or what stands behind it, takes no requests now. A 500 is mostly about one URL.
bool says_unavailable(unsigned status) { return status >= 502 && status <= 504; }

/// The lower, the sooner a server gets the next request.
auto rank_of(const Backend& backend, std::string_view favourite, Time now) {
  return std::tuple(!backend.health.is_up, backend.health.address != favourite,
                    backend.in_flight + backend.tracker.recent_errors(now), backend.last_turn);
}

void retire(const std::vector<BackendPtr>& backends) {
  for (const BackendPtr& backend : backends) {
    backend->is_retired = true;
    backend->probe = nullptr;
  }
}

/// Takes the server out of `before`, with its health and connections, or else makes it.
BackendPtr take_over(std::vector<BackendPtr>& before, const Server& server, const std::string& host,
                     const ee::ServerHealth& place) {
  const auto same = std::ranges::find_if(before, [&](const BackendPtr& old) {
    return std::tie(old->host, old->given, old->server.host, old->server.secured.name) ==
           std::tie(host, server.address, server.host, server.secured.name);
  });
  BackendPtr backend = same != before.end() ? *same : std::make_shared<Backend>(server.address, host, place);
  if (same != before.end()) before.erase(same);
  backend->server = server;
  backend->server.address.host = host;
  return backend;
}

}  // namespace

std::string Backend::description() const {
  return host == given.host ? given.text()
                            : fmt::format("{} ({})", Address{host, given.port}.text(), given.host);
}

Backends::Backends(const ProxySetup& setup)
    : setup_(setup), checks_due_(setup.loop, [this] { check_all(); }) {
  reconfigure();
}

void Backends::reconfigure() {
  watch_names();
  std::unique_lock lock(mutex_);
  auto before = std::exchange(sites_, {});
  for (const auto& [site, given] : setup_.sites)
    sites_[site] = make_groups(site, std::exchange(before[site], {}));
  for (const auto& [site, groups] : before) {
    for (const auto& [name, backends] : groups) retire(backends);
  }
  lock.unlock();
  for (const auto& [site, groups] : sites_) advertise(site);
  checks_due_.ring_within({});
}

void Backends::watch_names() {
  auto before = std::exchange(names_, {});
  const auto watch = [&](const std::string& host, const std::string& site) {
    Name& name = names_[host];
    if (name.sites.empty() || name.sites.back() != site) name.sites.push_back(site);
    if (!name.watch) name.watch = std::move(before[host].watch);
    if (!name.watch)
      name.watch =
          std::make_unique<io::NameWatch>(setup_.loop, host, [this, host] { on_name_changed(host); });
  };
  for (const auto& [site, given] : setup_.sites) {
    for (const auto& [group, servers] : given.groups) {
      for (const Server& server : servers) {
        // The two addresses of localhost are one machine's, and many servers listen on only one of them.
        const std::string& host = server.address.host;
        if (is_host_name(host) && !is_localhost(host)) watch(host, site);
      }
    }
  }
}

void Backends::on_name_changed(const std::string& name) {
  for (const std::string& site : names_.at(name).sites) {
    const std::lock_guard lock(mutex_);
    Groups& groups = sites_.at(site);
    groups = make_groups(site, std::move(groups));
    review_soon(site);
  }
}

/// A name without a known address is dialled as it is, so that its requests wait for DNS or say what is
/// wrong.
std::vector<std::string> Backends::hosts_to_dial(const Server& server) const {
  const auto name = names_.find(server.address.host);
  auto hosts = name != names_.end() ? name->second.watch->addresses() : std::vector<std::string>();
  if (hosts.empty()) hosts.push_back(server.address.host);
  return hosts;
}

/// The lock is held. The servers in `before` that are not taken over are retired.
Backends::Groups Backends::make_groups(const std::string& site, Groups before) const {
  const SiteServers& given = setup_.sites.at(site);
  Groups groups;
  for (const auto& [name, servers] : given.groups) {
    Group& backends = groups[name];
    for (const Server& server : servers) {
      const std::vector<std::string> hosts = hosts_to_dial(server);
      for (const std::string& host : hosts) {
        Backend& backend = *backends.emplace_back(take_over(before[name], server, host, {site, name}));
        backend.health.address = hosts.size() > 1 ? backend.description() : server.address.text();
      }
    }
    for (const BackendPtr& backend : backends) {
      backend->has_alternative = backends.size() > 1 || given.has_other_origins;
      if (given.health.empty()) backend->tracker.forget_checks();
      backend->health.is_up = backend->tracker.is_up();
    }
  }
  for (const auto& [name, backends] : before) retire(backends);
  return groups;
}

const Backends::Group* Backends::group(std::string_view site, std::string_view name) const {
  const auto groups = sites_.find(site);
  if (groups == sites_.end()) return nullptr;
  const auto found = groups->second.find(name);
  return found == groups->second.end() ? nullptr : &found->second;
}

BackendPtr Backends::choose(std::string_view site, std::string_view name, const http::Request& request,
                            std::span<const BackendPtr> tried) {
  const Time now = setup_.loop.now();
  const std::lock_guard lock(mutex_);
  const Group* all = group(site, name);
  if (all == nullptr) return nullptr;
  const bool has_choice = all->size() > 1;
  const std::string_view favourite = has_choice ? affinities_.server_for(request) : std::string_view();
  BackendPtr best;
  for (const BackendPtr& backend : *all) {
    if (std::ranges::count(tried, backend) == 0 &&
        (!best || rank_of(*backend, favourite, now) < rank_of(*best, favourite, now)))
      best = backend;
  }
  if (!best) return nullptr;
  if (has_choice && best->health.address != favourite) affinities_.note_choice(request, best->health.address);
  best->last_turn = ++turn_;
  ++best->health.requests;
  return best;
}

bool Backends::may_have_version_elsewhere(const Backend& asked, const http::Request& request,
                                          std::span<const BackendPtr> tried) {
  const std::lock_guard lock(mutex_);
  if (asked.is_retired || !affinities_.giver_of_version(request).empty()) return false;
  return std::ranges::any_of(*group(asked.health.site, asked.health.group), [&](const BackendPtr& other) {
    return other.get() != &asked && other->health.is_up && std::ranges::count(tried, other) == 0;
  });
}

std::vector<BackendPtr> Backends::siblings_of(const Backend& chosen, std::span<const BackendPtr> tried,
                                              std::size_t most) const {
  std::vector<BackendPtr> siblings;
  if (chosen.host == chosen.given.host) return siblings;
  const std::lock_guard lock(mutex_);
  if (chosen.is_retired) return siblings;
  for (const BackendPtr& other : *group(chosen.health.site, chosen.health.group)) {
    if (other.get() != &chosen && other->given == chosen.given && std::ranges::count(tried, other) == 0 &&
        (other->health.is_up || !chosen.health.is_up))
      siblings.push_back(other);
  }
  // Other threads change the requests in flight, which a sort could not bear.
  std::ranges::sort(siblings, {}, [](const BackendPtr& one) { return one->last_turn; });
  siblings.resize(std::min(siblings.size(), most));
  return siblings;
}

Server Backends::server_of(const Backend& backend) const {
  const std::lock_guard lock(mutex_);
  return backend.server;
}

void Backends::note_request(Backend& backend) {
  const std::lock_guard lock(mutex_);
  backend.last_turn = ++turn_;
  ++backend.health.requests;
}

void Backends::note_answer(Backend& backend, const http::Request& request, const http::Response& answer) {
  if (backend.has_alternative && Affinities::concerns(request, answer)) {
    const std::lock_guard lock(mutex_);
    affinities_.note_answer(request, answer, backend.health.address);
  }
  // A server without an alternative is up as long as it answers, whatever it says.
  const unsigned status = answer.status;
  const bool is_error = (status == 500 || says_unavailable(status)) && backend.has_alternative;
  if (!is_error && backend.tracker.is_clean()) return;
  if (is_error && says_unavailable(status))
    return note_failure(backend, fmt::format("answered with {}", status));
  const std::lock_guard lock(mutex_);
  if (is_error) {
    backend.tracker.note_error(setup_.loop.now());
    ++backend.health.failures;
    backend.health.last_failure = "answered with 500";
  } else {
    backend.tracker.note_answer();
  }
  judge(backend);
}

void Backends::note_failure(Backend& backend, std::string_view why) {
  const std::lock_guard lock(mutex_);
  backend.tracker.note_failure(setup_.loop.now());
  ++backend.health.failures;
  backend.health.last_failure = why;
  judge(backend);
}

// The request may have been a long poll, so only a check can show that the server is at fault.
void Backends::note_abandoned(Backend& backend) {
  if (!backend.has_alternative) return;
  const std::lock_guard lock(mutex_);
  backend.tracker.doubt();
  setup_.loop.post(lifeline_.guarded([this] { checks_due_.ring_within(kCheckPeriod); }));
}

/// The lock is held.
void Backends::judge(Backend& backend) {
  const bool is_up = backend.tracker.is_up();
  if (backend.is_retired || std::exchange(backend.health.is_up, is_up) == is_up) return;
  const std::string server =
      fmt::format("the server at {}, of {},", backend.description(), backend.health.site);
  if (is_up) {
    setup_.counters.log(ee::Level::info, server + " is up again");
  } else {
    setup_.counters.report(ee::Counter::servers_ejected, server + " " + backend.health.last_failure);
  }
  review_soon(backend.health.site);
}

void Backends::review_soon(const std::string& site) {
  setup_.loop.post(lifeline_.guarded([this, site] {
    checks_due_.ring_within(kCheckPeriod);
    advertise(site);
  }));
}

void Backends::advertise(std::string_view site) {
  const Group* usual = group(site, {});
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
      for (const BackendPtr& backend : backends) check(*backend, site);
    }
  }
}

// A server without an alternative gets every request anyway, and those show when it is back.
void Backends::check(Backend& backend, const SiteServers& site) {
  const bool has_path = !site.health.empty();
  std::unique_lock lock(mutex_);
  const bool is_due = has_path || (backend.has_alternative && backend.tracker.needs_trial(setup_.loop.now()));
  if (is_due || (backend.has_alternative && !backend.health.is_up)) checks_due_.ring_within(kCheckPeriod);
  lock.unlock();
  if (!is_due || backend.probe) return;
  backend.probe = std::make_unique<Probe>(
      setup_, backend.server, "GET " + (has_path ? site.health : "/"), site.canonical_host,
      [this, &backend, has_path](const Probe::Result& result) { on_checked(backend, has_path, result); });
}

/// Without a path for health checks, the server is judged as it would be for a client's request.
void Backends::on_checked(Backend& backend, bool is_health_check, const Probe::Result& result) {
  backend.probe = nullptr;
  const bool has_answered = result.status != 0;
  if (has_answered) backend.note_version(result.is_http_1_0);
  const Time now = setup_.loop.now();
  const std::lock_guard lock(mutex_);
  if (has_answered && (is_health_check ? result.status < 400 : !says_unavailable(result.status))) {
    backend.tracker.note_good_check(now);
  } else {
    is_health_check ? backend.tracker.note_failed_check() : backend.tracker.note_failure(now);
    ++backend.health.failures;
    backend.health.last_failure =
        has_answered ? fmt::format("answered its health check with {}", result.status) : result.problem;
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

}  // namespace hc::proxy
