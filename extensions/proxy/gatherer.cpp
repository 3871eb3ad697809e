#include "extensions/proxy/gatherer.hpp"

#include <fmt/core.h>

namespace hc::proxy {
namespace {

/// A client may wait for the server's answer before it ends its body.
constexpr Duration kSlowBodyTime = std::chrono::seconds(1);

}  // namespace

Gatherer::Gatherer(const ProxySetup& setup, Backends& backends, std::atomic<ByteCount>& gathered, Send send,
                   ToNode to_node)
    : setup_(setup),
      backends_(backends),
      gathered_(gathered),
      send_(std::move(send)),
      to_node_(std::move(to_node)) {}

bool Gatherer::must_hold(const ServerExchange& exchange) {
  return exchange.is_chunked() &&
         (exchange.needs_length || exchange.backend->version != Backend::Version::http_1_1);
}

void Gatherer::hold(ServerExchange exchange) {
  const ee::TransferId id = exchange.id;
  const Alarm patience(setup_.loop, [this, id] { ask_version(held_.at(id)); });
  held_.emplace(id, Held{std::move(exchange), patience}).first->second.patience.ring_within(kSlowBodyTime);
  advance(id);
}

void Gatherer::on_capsule(ee::TransferId id, const ee::Capsule& capsule) {
  const auto found = held_.find(id);
  if (found == held_.end()) return;
  if (std::holds_alternative<ee::Abort>(capsule)) return void(held_.erase(found));
  const auto* body = std::get_if<ee::Body>(&capsule);
  Upload& upload = found->second.exchange.upload;
  if (body == nullptr || upload.is_complete()) return;
  upload.add(*body);
  advance(id);
}

void Gatherer::advance(ee::TransferId id) {
  Held& held = held_.at(id);
  ServerExchange& exchange = held.exchange;
  Upload& upload = exchange.upload;
  const auto release = [&] { send_(std::move(held_.extract(id).mapped().exchange)); };
  if (!must_hold(exchange)) return release();

  const bool would_chunk = upload.is_complete() ? upload.has_trailers() : upload.size() >= ee::kInitialCredit;
  if (would_chunk) ask_version(held);
  if (would_chunk && probes_.contains(exchange.backend)) return;
  if (upload.is_complete()) {
    exchange.length = upload.size();
    return release();
  }
  // A short body is within the credit that every transfer has, so long ones cannot crowd it out.
  if (!would_chunk) return;
  upload.charge_to(gathered_);
  if (gathered_ > setup_.limits.transfer_memory) return refuse(id);
  if (const ByteCount credit = upload.take_credit()) to_node_(id, ee::Credit{credit});
}

void Gatherer::ask_version(Held& held) {
  const BackendPtr& backend = held.exchange.backend;
  if (std::exchange(held.has_asked, true) || backend->version == Backend::Version::http_1_0 ||
      held.exchange.needs_length)
    return;
  probes_.try_emplace(backend, setup_, backends_.server_of(*backend), "OPTIONS *",
                      held.exchange.request->host(),
                      [this, backend](const Probe::Result& result) { on_version(backend, result); });
}

// If the server has not answered, the bodies are gathered, which suits any server.
void Gatherer::on_version(const BackendPtr& backend, const Probe::Result& result) {
  if (result.status != 0) backend->note_version(result.is_http_1_0);
  probes_.erase(backend);
  std::vector<ee::TransferId> waiting;
  for (const auto& [id, held] : held_) {
    if (held.exchange.backend == backend) waiting.push_back(id);
  }
  for (const ee::TransferId id : waiting) advance(id);
}

void Gatherer::refuse(ee::TransferId id) {
  constexpr std::string_view kWhy =
      "the server is not known to read chunks, and this body is too long to be gathered within "
      "transfer_memory; send it with Content-Length";
  setup_.counters.report(ee::Counter::failed_overloaded,
                         fmt::format("{}: {}", held_.at(id).exchange.request->key, kWhy));
  held_.erase(id);
  const Bytes text = Bytes::copy_of(fmt::format("hopcache: {}\n", kWhy));
  to_node_(id, ee::Data{.http = http::make_response(411, "Length Required", {{"Content-Type", "text/plain"}},
                                                    text.size()),
                        .body = text,
                        .last = true});
}

}  // namespace hc::proxy
