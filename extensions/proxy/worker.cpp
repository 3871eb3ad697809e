#include "extensions/proxy/worker.hpp"

#include "extensions/proxy/http1_connection.hpp"
#include "extensions/proxy/sweep.hpp"

namespace hc::proxy {
namespace {

constexpr Duration kDrainingSweep = std::chrono::milliseconds(25);

}  // namespace

Worker::Worker(const ProxySetup& setup, const Edge& edge, io::Loop& loop, io::LogFile* log,
               std::atomic<std::uint64_t>& open_connections)
    : setup_(setup),
      edge_(edge),
      loop_(loop),
      open_connections_(open_connections),
      hit_path_(setup.node.hit_path()),
      tap_(hit_path_.taps.add()),
      log_(log == nullptr ? std::nullopt : std::optional<AccessLog>(std::in_place, *log)),
      face_(setup.node.attach(*this, ee::FaceKind::application)),
      to_node_(setup.loop,
               [this](ee::Envelope&& envelope) { setup_.node.receive(face_, std::move(envelope)); }),
      from_node_(loop,
                 [this](ee::Envelope&& envelope) {
                   const auto found = transfers_.find(envelope.transfer);
                   if (found != transfers_.end()) found->second->on_capsule(std::move(envelope.capsule));
                 }),
      sweep_due_(loop, [this] { sweep(); }) {}

Worker::~Worker() { setup_.node.detach(face_); }

void Worker::adopt(io::Accepted accepted) {
  auto connection = std::make_unique<Http1Connection>(*this, std::move(accepted));
  ClientConnection* key = connection.get();
  connections_.emplace(key, std::move(connection));
  sweep_due_.ring_within(sweep_period(setup_.limits));
}

void Worker::drain() {
  draining_ = true;
  sweep_due_.ring_within(kDrainingSweep);
}

void Worker::report_tls_failure(const io::Channel& channel, std::string_view reason) const {
  if (channel.tls_peer().failure != io::TlsPeer::Failure::none)
    setup_.counters.report(ee::Counter::client_errors, reason);
}

void Worker::close(ClientConnection& connection) {
  connections_.erase(&connection);
  --open_connections_;
}

void Worker::replace(ClientConnection& connection, std::unique_ptr<ClientConnection> successor) {
  connections_.erase(&connection);
  ClientConnection* key = successor.get();
  connections_.emplace(key, std::move(successor));
}

std::shared_ptr<const void> Worker::charge_for_reading(ByteCount size) {
  if (*from_disk_ + size > setup_.limits.transfer_memory) return nullptr;
  *from_disk_ += size;
  return {this, [total = from_disk_, size](const void* /*worker*/) { *total -= size; }};
}

void Worker::wake(ee::TransferId id) {
  if (const auto found = transfers_.find(id); found != transfers_.end()) found->second->on_body_read();
}

std::string_view Worker::default_host() {
  hit_path_.default_host.refresh(default_host_);
  return default_host_.value ? *default_host_.value : std::string_view();
}

void Worker::purge(ee::TransferId id, std::string host, std::vector<ee::Purge> purges) {
  setup_.loop.post([this, id, host = std::move(host), purges = std::move(purges)]() mutable {
    const std::string site = setup_.node.site_for(host);
    if (site.empty())
      return send({ee::Abort{ee::Failure::no_site, "no origin node announces the site " + host}, id});
    for (ee::Purge& purge : purges) {
      purge.site = site;
      setup_.node.purge(std::move(purge));
    }
    setup_.node.keep_purges([this, id](bool is_kept) {
      if (!is_kept) return send({ee::Abort{ee::Failure::overloaded, std::string(ee::kPurgeNotKept)}, id});
      const Bytes body = Bytes::copy_of("hopcache: purged\n");
      send(
          {ee::Data{.http = http::make_response(200, "Purged", {{"Content-Type", "text/plain"}}, body.size()),
                    .answered_by = setup_.name,
                    .body = body,
                    .last = true,
                    .forwarded = ee::Forwarded::method},
           id});
    });
  });
}

ee::TransferId Worker::begin_transfer(ClientExchange& exchange) {
  const ee::TransferId id{++last_transfer_};
  transfers_.emplace(id, &exchange);
  return id;
}

void Worker::sweep() {
  time_out_overdue(connections_, loop_.now());
  if (log_) log_->flush();
  if (!connections_.empty()) sweep_due_.ring_within(draining_ ? kDrainingSweep : sweep_period(setup_.limits));
}

}  // namespace hc::proxy
