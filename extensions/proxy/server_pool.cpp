#include "extensions/proxy/server_pool.hpp"

#include "extensions/proxy/server_connection.hpp"
#include "extensions/proxy/sweep.hpp"

namespace hopcache::proxy {
namespace {

constexpr std::size_t kMostIdlePerServer = 256;

}  // namespace

ServerPool::ServerPool(const io::ProxySetup& setup)
    : setup_(setup),
      face_(setup.node.attach(*this, ee::FaceKind::server)),
      from_node_(setup.loop, [this](ee::Envelope&& envelope) { on_envelope(std::move(envelope)); }),
      sweep_due_(setup.loop, [this] { sweep(); }) {}

ServerPool::~ServerPool() { setup_.node.detach(face_); }

void ServerPool::to_node(ee::TransferId id, ee::Capsule&& capsule) {
  setup_.node.receive(face_, {std::move(capsule), id, ee::Direction::towards_client});
}

void ServerPool::on_envelope(ee::Envelope&& envelope) {
  auto* request = std::get_if<ee::Request>(&envelope.capsule);
  if (request == nullptr) {
    const auto found = transfers_.find(envelope.transfer);
    if (found != transfers_.end()) found->second->on_capsule(std::move(envelope.capsule));
    return;
  }
  const auto server = setup_.servers.find(request->site);
  if (server == setup_.servers.end()) {
    const std::string why = "this node is not an origin node of " + request->site;
    setup_.journal.report(ee::Counter::failed_no_site, why);
    return to_node(envelope.transfer, ee::Abort{ee::Failure::no_site, setup_.name + ": " + why});
  }
  ServerExchange exchange{envelope.transfer, std::move(request->http), request->has_body, &server->second};
  auto& idle = idle_[exchange.server];
  if (idle.empty()) return start_on_new_connection(std::move(exchange));
  ServerConnection* connection = idle.back();
  idle.pop_back();
  start(*connection, std::move(exchange));
}

void ServerPool::start_on_new_connection(ServerExchange exchange) {
  auto made = std::make_unique<ServerConnection>(*this, *exchange.server);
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
  auto& idle = idle_[&connection.server()];
  idle.size() < kMostIdlePerServer ? idle.push_back(&connection) : close(connection);
}

void ServerPool::close(ServerConnection& connection) {
  std::erase(idle_[&connection.server()], &connection);
  connections_.erase(&connection);
}

void ServerPool::sweep() {
  time_out_overdue(connections_, setup_.loop.now());
  if (!connections_.empty()) sweep_due_.ring_within(sweep_period(setup_.limits));
}

}  // namespace hopcache::proxy
