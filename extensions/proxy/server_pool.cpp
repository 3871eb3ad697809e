#include "extensions/proxy/server_pool.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "extensions/proxy/server_connection.hpp"
#include "extensions/proxy/sweep.hpp"

namespace hopcache::proxy {
namespace {

constexpr std::size_t kMostIdlePerServer = 256;
constexpr std::size_t kMostPinned = 1024;

}  // namespace

ServerPool::ServerPool(const ProxySetup& setup)
    : setup_(setup),
      face_(setup.node.attach(*this, ee::FaceKind::server)),
      from_node_(setup.loop, [this](ee::Envelope&& envelope) { on_envelope(std::move(envelope)); }),
      compressor_(
          setup,
          [this](ee::TransferId id, ee::Capsule&& capsule) {
            setup_.node.receive(face_, {std::move(capsule), id, ee::Direction::towards_client});
          },
          [this](ee::TransferId id, ee::Capsule&& capsule) { to_connection(id, std::move(capsule)); }),
      sweep_due_(setup.loop, [this] { sweep(); }) {}

ServerPool::~ServerPool() { setup_.node.detach(face_); }

void ServerPool::to_node(ee::TransferId id, ee::Capsule&& capsule) {
  if (!compressor_.from_server(id, capsule))
    setup_.node.receive(face_, {std::move(capsule), id, ee::Direction::towards_client});
}

void ServerPool::to_connection(ee::TransferId id, ee::Capsule&& capsule) {
  const auto found = transfers_.find(id);
  if (found != transfers_.end()) found->second->on_capsule(std::move(capsule));
}

void ServerPool::on_envelope(ee::Envelope&& envelope) {
  auto* request = std::get_if<ee::Request>(&envelope.capsule);
  if (request == nullptr) {
    if (!compressor_.from_node(envelope.transfer, envelope.capsule))
      to_connection(envelope.transfer, std::move(envelope.capsule));
    return;
  }
  ServerExchange exchange{envelope.transfer, std::move(request->http), request->has_body,
                          std::move(request->site), request->connection};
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
  const std::vector<BackendPtr>* group = backends_.group(exchange.site, exchange.group());
  BackendPtr backend = group != nullptr ? backends_.choose(*group, exchange.tried) : nullptr;
  if (!backend) return false;
  exchange.backend = std::move(backend);
  ServerConnection* connection = take_idle(exchange);
  ++exchange.backend->health.requests;
  connection != nullptr ? start(*connection, std::move(exchange))
                        : start_on_new_connection(std::move(exchange));
  return true;
}

/// A client that has authenticated its connection stays with that server.
ServerConnection* ServerPool::take_idle(ServerExchange& exchange) {
  auto& idle = exchange.client != 0 ? pinned_ : exchange.backend->idle;
  const auto found = std::find_if(idle.rbegin(), idle.rend(), [&](const ServerConnection* connection) {
    const ee::ServerHealth& place = connection->backend()->health;
    return exchange.client == 0 || (connection->client() == exchange.client && place.site == exchange.site &&
                                    place.group == exchange.group());
  });
  if (found == idle.rend()) return nullptr;
  ServerConnection* connection = *found;
  idle.erase(std::next(found).base());
  exchange.backend = connection->backend();
  return connection;
}

void ServerPool::reconfigure() {
  for (const BackendPtr& gone : backends_.reconfigure()) {
    while (!gone->idle.empty()) close(*gone->idle.back());
  }
}

void ServerPool::start_on_new_connection(ServerExchange exchange) {
  auto made = std::make_unique<ServerConnection>(*this, exchange.backend);
  ServerConnection* connection = made.get();
  connections_.emplace(connection, std::move(made));
  sweep_due_.ring_within(sweep_period(setup_.limits));
  start(*connection, std::move(exchange));
}

void ServerPool::start(ServerConnection& connection, ServerExchange exchange) {
  transfers_[exchange.id] = &connection;
  connection.start(std::move(exchange));
}

void ServerPool::keep_idle(ServerConnection& connection) {
  if (connection.client() != 0) {
    if (pinned_.size() == kMostPinned) close(*pinned_.front());
    return pinned_.push_back(&connection);
  }
  auto& idle = connection.backend()->idle;
  idle.size() < kMostIdlePerServer && !connection.backend()->is_retired ? idle.push_back(&connection)
                                                                        : close(connection);
}

void ServerPool::close(ServerConnection& connection) {
  std::erase(connection.client() != 0 ? pinned_ : connection.backend()->idle, &connection);
  connections_.erase(&connection);
}

void ServerPool::sweep() {
  time_out_overdue(connections_, setup_.loop.now());
  if (!connections_.empty()) sweep_due_.ring_within(sweep_period(setup_.limits));
}

}  // namespace hopcache::proxy
