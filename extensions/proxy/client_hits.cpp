// How an exchange answers a fresh hit on its worker's own thread.
#include "extensions/proxy/client_exchange.hpp"
#include "extensions/proxy/lent_fields.hpp"
#include "extensions/proxy/tapping.hpp"

namespace hc::proxy {

bool ClientExchange::try_hit(http::Request& request, Addressing addressing, const http::Ruling* ruling) {
  if (has_body_ || asks_for_tunnel(*head_) || client_.pin != 0) return false;
  const Time now = worker_.loop().now();
  std::optional<Hit> hit = [&] {
    const LentFields lent(*head_, request);
    request.terms = http::request_terms(request.fields);
    return worker_.hits().find(request, now);
  }();
  if (!hit || !caller_.can_select(hit->page->selector())) return false;
  const http::ByteRange part = hit->part();
  const bool is_short = hit->must_be_read() && part.size() < kLeastMapped;
  const Bytes body = is_short ? hit->page->source()->read_now(part.first, part.size()) : Bytes();

  if (hit->must_be_read() && body.size() != part.size()) {
    request.fields = head_->fields;
    Transfer& transfer = open_transfer(addressing);
    transfer.request =
        ruling != nullptr ? http::with_ruling(request, *ruling) : std::make_shared<http::Request>(request);
    transfer.stored =
        std::make_unique<HitFlow>(worker_, transfer.id, std::move(*hit), transfer.request, caller_.scheme());
    return true;
  }
  if (!worker_.hits().count(hit->page, caller_.scheme(), head_->fields)) return false;
  if (writer_.has_hook()) request.fields = head_->fields;
  if (!write_hit_head(request, addressing, *hit, now)) return true;
  writer_.write_body_of(*hit, body);
  if (is_tapped_) tap_hit(worker_.tap(), *hit->page, now, is_personal_);
  writer_.end_request(hit->head().status, part.size(), ee::name_of(ee::Outcome::hit), worker_.setup().name);
  return true;
}

/// Returns false if the rules have faulted, and that has ended the request.
bool ClientExchange::write_hit_head(const http::Request& request, Addressing addressing, const Hit& hit,
                                    Time now) {
  return writer_.write_head(&request, addressing, hit.head(), now - hit.page->born,
                            {worker_.setup().name, ee::Outcome::hit}, {});
}

void ClientExchange::on_body_read() {
  if (transfer_->stored) send_stored();
  transport_.on_progress();
}

// The first piece is read before the head is written, so that a body which is damaged there is only a miss.
// Spans take no memory, so many of them go in one batch.
bool ClientExchange::send_stored() {
  constexpr ByteCount kBatch = 4 * kMiB;
  HitFlow& stored = *transfer_->stored;
  const bool takes_files = transport_.takes_files();
  for (ByteCount written = 0; written < kBatch;) {
    HitFlow::Piece piece = stored.next(takes_files);
    if (piece.size() == 0 && !stored.flow().needs_source()) return written != 0;
    if (piece.size() == 0) {
      leave_to_node();
      return true;
    }
    if (!is_answered() && !begin_stored()) return true;
    transfer_->body_bytes += piece.size();
    written += piece.bytes.empty() ? piece.size() : kBatch;
    const bool is_last = stored.flow().is_finished();
    piece.bytes.empty() ? transport_.write_span(std::move(piece.span))
                        : transport_.write_body(piece.bytes, is_last, {});
    if (!is_last) continue;
    end_transfer(ee::name_of(ee::Outcome::hit));
    break;
  }
  return true;
}

/// Returns false if the hit is not going to be sent.
bool ClientExchange::begin_stored() {
  Transfer& transfer = *transfer_;
  const Hit& hit = transfer.stored->hit();
  const Time now = worker_.loop().now();
  if (!worker_.hits().count(hit.page, caller_.scheme(), head_->fields)) {
    leave_to_node();
    return false;
  }
  if (!write_hit_head(*transfer.request, transfer.addressing, hit, now)) {
    close_transfer();
    return false;
  }
  if (is_tapped_ && hit.page->witness()) transfer.tapped = std::make_shared<http::Response>(hit.head());
  if (is_tapped_ && !transfer.tapped) tap_hit(worker_.tap(), *hit.page, now, is_personal_);
  transfer.status = hit.head().status;
  transfer.outcome = ee::Outcome::hit;
  transfer.answered_by = worker_.setup().name;
  return true;
}

/// The node fetches a slice that is missing, and finds out for itself that a body is damaged.
void ClientExchange::leave_to_node() {
  Transfer& transfer = *transfer_;
  const std::unique_ptr<HitFlow> stored = std::move(transfer.stored);
  http::Request request = *transfer.request;
  ee::Request onward;
  if (const auto refusal = request_for_node(request, transfer.request->ruling.get(), onward))
    return fail(*refusal);
  if (is_answered()) {
    onward.begun = std::make_shared<ee::BegunAnswer>(
        ee::BegunAnswer{pages::response_of(stored->hit().page), stored->flow().rest()});
  }
  transfer.request = onward.http;
  transfer.credited = transfer.body_bytes;
  worker_.to_node(transfer.id, std::move(onward));
}

}  // namespace hc::proxy
