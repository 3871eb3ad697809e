#include "extensions/proxy/server_pool.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "extensions/proxy/server_connection.hpp"
#include "extensions/proxy/sweep.hpp"

namespace hc::proxy {
namespace {

constexpr std::size_t kMostIdlePerServer = 256;
constexpr std::size_t kMostPinned = 1024;

}  // namespace

ServerPool::ServerPool(const ProxySetup& setup, io::Loop& loop, Backends& backends,
                       std::atomic<ByteCount>& gathered, ToNode to_node)
    : setup_{static_cast<const ProxySettings&>(setup), loop, setup.node, setup.counters, setup.name},
      backends_(backends),
      to_node_(std::move(to_node)),
      from_node_(loop, [this](ee::Envelope&& envelope) { on_envelope(std::move(envelope)); }),
      compressor_(
          setup_,
          [this](ee::TransferId id, ee::Capsule&& capsule) {
            to_node_({std::move(capsule), id, ee::Direction::towards_client});
          },
          [this](ee::TransferId id, ee::Capsule&& capsule) { to_connection(id, std::move(capsule)); }),
      gatherer_(
          setup_, backends, gathered,
          [this](ServerExchange exchange) { start_on_any_connection(std::move(exchange)); },
          [this](ee::TransferId id, ee::Capsule&& capsule) { this->to_node(id, std::move(capsule)); }),
      sweep_due_(loop, [this] { sweep(); }) {}

ServerPool::~ServerPool() = default;

void ServerPool::to_node(ee::TransferId id, ee::Capsule&& capsule) {
  if (!compressor_.from_server(id, capsule))
    to_node_({std::move(capsule), id, ee::Direction::towards_client});
}

void ServerPool::to_connection(ee::TransferId id, ee::Capsule&& capsule) {
  const auto found = transfers_.find(id);
  if (found == transfers_.end()) return gatherer_.on_capsule(id, capsule);
  found->second->on_capsule(std::move(capsule));
}

void ServerPool::on_envelope(ee::Envelope&& envelope) {
  auto* request = std::get_if<ee::Request>(&envelope.capsule);
  if (request == nullptr) {
    if (!compressor_.from_node(envelope.transfer, envelope.capsule))
      to_connection(envelope.transfer, std::move(envelope.capsule));
    return;
  }
  ServerExchange exchange{envelope.transfer,        std::move(request->http), request->has_body,
                          std::move(request->site), request->connection,      request->resumes};
  if (const auto length = exchange.request->fields.find("Content-Length"))
    exchange.length = exchange.has_body ? http::parse_digits(*length) : 0;
  const auto site = setup_.sites.find(exchange.site);
  if (site != setup_.sites.end() && site->second.compresses) compressor_.watch(exchange.id, exchange.request);
  if (dispatch(exchange)) return;
  if (site == setup_.sites.end()) {
    const std::string why = "this node is not an origin node of " + exchange.site;
    setup_.counters.report(ee::Counter::failed_no_site, why);
    return to_node(exchange.id, ee::Abort{ee::Failure::no_site, setup_.name + ": " + why});
  }
  const std::string why = fmt::format("the rules of {} chose the servers '{}', and it has no such group",
                                      exchange.site, exchange.group());
  setup_.counters.report(ee::Counter::failed_rules, why);
  to_node(exchange.id, ee::Abort{ee::Failure::overloaded, setup_.name + ": " + why});
}

bool ServerPool::dispatch(ServerExchange& exchange) {
  BackendPtr backend = backends_.choose(exchange.site, exchange.group(), *exchange.request, exchange.tried);
  if (!backend) return false;
  exchange.backend = std::move(backend);
  send(std::move(exchange));
  return true;
}

void ServerPool::send(ServerExchange&& exchange) {
  Gatherer::must_hold(exchange) ? gatherer_.hold(std::move(exchange))
                                : start_on_any_connection(std::move(exchange));
}

void ServerPool::start_on_any_connection(ServerExchange&& exchange) {
  ServerConnection* connection = take_idle(exchange);
  connection != nullptr ? start(*connection, std::move(exchange))
                        : start_on_new_connection(std::move(exchange));
}

/// A client that has authenticated its connection stays with that server.
ServerConnection* ServerPool::take_idle(ServerExchange& exchange) {
  const auto own = idle_.find(exchange.backend.get());
  if (exchange.pin == 0 && own == idle_.end()) return nullptr;
  auto& idle = exchange.pin != 0 ? pinned_ : own->second;
  const Time now = setup_.loop.now();
  const auto found = std::find_if(idle.rbegin(), idle.rend(), [&](const ServerConnection* connection) {
    if (!connection->can_take(exchange, now)) return false;
    const ee::ServerHealth& place = connection->backend()->health;
    return exchange.pin == 0 || (connection->pin() == exchange.pin && place.site == exchange.site &&
                                 place.group == exchange.group());
  });
  if (found == idle.rend()) return nullptr;
  ServerConnection* connection = *found;
  idle.erase(std::next(found).base());
  exchange.backend = connection->backend();
  return connection;
}

void ServerPool::reconfigure(const ProxySettings& settings) {
  setup_.loop.post([this, settings] {
    static_cast<ProxySettings&>(setup_) = settings;
    for (const auto& [backend, connections] : std::exchange(idle_, {})) {
      for (ServerConnection* connection : connections) keep_idle(*connection);
    }
  });
}

void ServerPool::start_on_new_connection(ServerExchange&& exchange) {
  auto made = std::make_unique<ServerConnection>(*this, exchange);
  ServerConnection* connection = made.get();
  connections_.emplace(connection, std::move(made));
  sweep_due_.ring_within(sweep_period(setup_.limits));
  start(*connection, std::move(exchange));
}

void ServerPool::start(ServerConnection& connection, ServerExchange&& exchange) {
  transfers_[exchange.id] = &connection;
  connection.start(std::move(exchange));
}

void ServerPool::keep_idle(ServerConnection& connection) {
  if (connection.pin() != 0) {
    if (pinned_.size() == kMostPinned) close(*pinned_.front());
    return pinned_.push_back(&connection);
  }
  if (connection.backend()->is_retired) return close(connection);
  auto& idle = idle_[connection.backend().get()];
  idle.size() < kMostIdlePerServer ? idle.push_back(&connection) : close(connection);
}

void ServerPool::close(ServerConnection& connection) {
  if (connection.pin() != 0) std::erase(pinned_, &connection);
  if (const auto own = idle_.find(connection.backend().get()); own != idle_.end()) {
    std::erase(own->second, &connection);
    if (own->second.empty()) idle_.erase(own);
  }
  connections_.erase(&connection);
}

void ServerPool::sweep() {
  time_out_overdue(connections_, setup_.loop.now());
  if (!connections_.empty()) sweep_due_.ring_within(sweep_period(setup_.limits));
}

}  // namespace hc::proxy
