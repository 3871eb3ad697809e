// From a page, an answer of the edge's own, or the node's capsules, to the client and the log.
#include "base/error.hpp"
#include "base/overloaded.hpp"
#include "base/text.hpp"
#include "extensions/proxy/client_exchange.hpp"
#include "extensions/proxy/tapping.hpp"
#include "io/http_writer.hpp"
#include "rules/redirects.hpp"

namespace hc::proxy {

const http::Fields* ClientExchange::fields_for_client(const http::Request& request, unsigned status,
                                                      const http::Fields& given, http::Fields& changed,
                                                      bool is_from_rules) {
  const bool may_lack_query = !is_from_rules && status / 100 == 3 && request.target() != head_->target;
  if (!rules_ && !may_lack_query) return &given;
  try {
    changed = given;
    if (may_lack_query) rules::restore_dropped_query(changed, head_->host, head_->target, request.target());
    if (rules_) rules_->on_client_response(request, caller_.address, status, changed);
    return &changed;
  } catch (const Error& error) {
    if (transfer_) worker_.to_node(close_transfer()->id, ee::Abort{});
    refuse_for_fault(error.what());
    return nullptr;
  }
}

/// The client is not shown the fault, which may quote the rules.
void ClientExchange::refuse_for_fault(const char* fault) {
  worker_.setup().counters.report(ee::Counter::failed_rules, fault);
  refuse({503,
          "the site's rules have failed for this request; the log of " + worker_.setup().name + " says why"});
}

void ClientExchange::write_answer(const http::Request& request, const rules::Answer& answer) {
  http::Fields changed;
  const http::Fields* fields = fields_for_client(request, answer.status, answer.fields, changed, true);
  if (fields == nullptr) return;
  worker_.edge().write_answer_head(carrier_.head_out(), answer.status, *fields, "rules");
  write_text(answer.status, answer.body, "rules");
}

void ClientExchange::refuse_unread(io::HttpHead* head, const Refusal& refusal) {
  head_ = head;
  refuse(refusal);
}

void ClientExchange::refuse(const Refusal& refusal) {
  worker_.edge().write_refusal_head(carrier_.head_out(), refusal.status);
  write_text(refusal.status, "hopcache: " + printable(refusal.why) + "\n",
             refusal.status == 200 ? "edge" : "error");
}

/// Ends a head of the edge's own, and the request.
void ClientExchange::write_text(unsigned status, std::string_view text, std::string_view result) {
  const bool has_body = !text.empty() && (head_ == nullptr || head_->method != "HEAD");
  carrier_.end_head(status, http::status_has_body(status) ? std::optional(text.size()) : std::nullopt,
                    has_body);
  if (has_body) carrier_.write_body(Bytes::copy_of(text), true, {});
  end_request(status, has_body ? text.size() : 0, result, worker_.setup().name);
}

bool ClientExchange::write_head(const http::Request* request, Addressing addressing,
                                const http::Response& given, Duration age, const CacheStatus& status,
                                std::optional<ByteCount> length) {
  std::optional<http::Response> own;
  if (request != nullptr && must_rebase(addressing, given.status)) own = rebased(given, *request);
  const http::Response& response = own ? *own : given;
  http::Fields changed;
  const http::Fields* fields = request != nullptr
                                   ? fields_for_client(*request, response.status, response.fields, changed)
                                   : &response.fields;
  if (fields == nullptr) return false;
  Outbox& out = carrier_.head_out();
  worker_.edge().write_head(out, response, *fields, age, status);
  // Without this field a browser does not authenticate its connection through a proxy (RFC 4559, section 6).
  if (response.status == 401 && addressing.as_forward_proxy)
    out.append("Proxy-Support: Session-Based-Authentication\r\n");
  const bool has_body = http::status_has_body(response.status) && head_->method != "HEAD";
  if (response.length || !has_body)
    length = http::status_has_body(response.status) ? response.length : std::nullopt;
  carrier_.end_head(response.status, length, has_body && length != 0);
  return true;
}

bool ClientExchange::write_hit(const http::Request& request, Addressing addressing, const Hit& hit, Time now,
                               const Bytes& read) {
  if (!worker_.count_hit(hit, caller_.scheme, head_->fields)) return false;
  const std::string_view name = worker_.setup().name;
  if (!write_head(&request, addressing, hit.head(), now - hit.page->born, {name, ee::Outcome::hit}, {}))
    return true;
  if (!read.empty()) {
    carrier_.write_body(read, true, {});
  } else if (hit.part().size() != 0) {
    hit.tailored.head ? write_part(hit) : carrier_.write_page(hit.page);
  }
  if (is_tapped_) tap_hit(worker_.tap(), *hit.page, now, is_personal_);
  end_request(hit.head().status, hit.part().size(), ee::name_of(ee::Outcome::hit), name);
  return true;
}

void ClientExchange::write_part(const Hit& hit) {
  ByteCount start = 0;
  for (const Bytes& block : pages::body_of(hit.page)) {
    const ByteCount first = std::max(start, hit.part().first);
    const ByteCount end = std::min(start + block.size(), hit.part().end);
    if (first < end) carrier_.write_body(block.slice(first - start, end - first), end == hit.part().end, {});
    start += block.size();
  }
}

// The server redirects to the name that it knows, which would take the client round the overlay.
http::Response ClientExchange::rebased(http::Response response, const http::Request& request) const {
  rebase_locations(response.fields, {Scheme::http, request.host()}, {caller_.scheme, head_->host},
                   request.target());
  return response;
}

void ClientExchange::on_capsule(ee::Capsule&& capsule) {
  std::visit(Overloaded{[&](ee::Data&& data) { on_data(data); },
                        [&](ee::Body&& body) { on_body(body.bytes, body.last, body.trailers); },
                        [&](ee::Abort&& abort) { on_abort(abort); },
                        [&](ee::Credit&& credit) { carrier_.on_upload_credit(credit.bytes); }, [](auto&&) {}},
             std::move(capsule));
  carrier_.on_progress();
}

void ClientExchange::on_data(const ee::Data& data) {
  if (http::is_interim(data.http->status)) return write_interim(*data.http);
  Transfer& transfer = *transfer_;
  // The node has applied rules that this worker did not have yet.
  if (transfer.request && transfer.request->ruled_by() == 0) {
    const auto& rules = worker_.rules_for(transfer.request->host()).rules;
    rules_ = rules && rules->has(rules::Hook::client_response) ? rules : nullptr;
  }
  if (!write_head(transfer.request.get(), transfer.addressing, *data.http, data.age,
                  {data.answered_by, data.outcome, data.forwarded, data.collapsed, data.reason},
                  data.last ? std::optional(data.body.size()) : std::nullopt))
    return;
  if (is_tapped_ && transfer.request) transfer.tapped = data.http;
  transfer.status = data.http->status;
  transfer.outcome = data.outcome;
  transfer.reason = data.reason;
  transfer.answered_by = data.answered_by;
  on_body(data.body, data.last, {});
}

void ClientExchange::write_interim(const http::Response& response) {
  if (head_->is_http_1_0) return;
  Outbox& out = carrier_.head_out();
  io::write_status_line(out, response.status, response.reason);
  out.append(response.fields.wire());
  carrier_.end_interim();
}

void ClientExchange::on_body(const Bytes& bytes, bool is_last, const http::Fields& trailers) {
  transfer_->body_bytes += bytes.size();
  carrier_.write_body(bytes, is_last, trailers);
  if (is_last) end_transfer(transfer_->request ? ee::name_of(transfer_->outcome) : "edge");
}

void ClientExchange::give_credit(ByteCount unwritten) {
  constexpr ByteCount kSmallestCredit = 32 * kKiB;
  const ByteCount written = transfer_->body_bytes - std::min(unwritten, transfer_->body_bytes);
  if (written >= transfer_->credited + kSmallestCredit)
    worker_.to_node(transfer_->id, ee::Credit{written - std::exchange(transfer_->credited, written)});
}

Duration ClientExchange::patience() const {
  const ee::Limits& limits = worker_.setup().limits;
  return limits.collapse_timeout + limits.connect_timeout + limits.server_timeout + limits.idle_timeout;
}

void ClientExchange::on_abort(const ee::Abort& abort) {
  if (is_answered()) {
    carrier_.break_off();
    return end_transfer("broken");
  }
  const auto transfer = close_transfer();
  const bool is_foreign = transfer->addressing.as_forward_proxy && abort.failure == ee::Failure::no_site;
  // The detail names nodes and servers. Whoever may purge is an operator.
  const bool is_told = !transfer->request || is_from_this_machine();
  refuse({is_foreign ? 403 : ee::status_for(abort.failure),
          is_told ? abort.detail : cause_for_visitors(abort.failure)});
}

void ClientExchange::fail(const Refusal& refusal) {
  worker_.to_node(transfer_->id, ee::Abort{});
  if (is_answered()) return on_abort({});
  close_transfer();
  refuse(refusal);
}

void ClientExchange::abandon(bool is_clients_doing) {
  if (is_clients_doing) worker_.setup().counters.report(ee::Counter::clients_gone, client_.peer.address);
  worker_.to_node(transfer_->id, ee::Abort{});
  end_transfer("broken");
}

std::unique_ptr<ClientExchange::Transfer> ClientExchange::close_transfer() {
  worker_.end_transfer(transfer_->id);
  return std::move(transfer_);
}

void ClientExchange::end_transfer(std::string_view result) {
  constexpr unsigned kClientLeft = 499;  // as nginx logs it
  const auto transfer = close_transfer();
  if (transfer->tapped) {
    tap_answer(worker_.tap(),
               {*transfer->request, *transfer->tapped, transfer->outcome, transfer->body_bytes, is_personal_},
               worker_.loop().now());
  }
  const bool answered = transfer->status != 0;
  end_request(answered ? transfer->status : kClientLeft, transfer->body_bytes, result,
              answered ? transfer->answered_by : worker_.setup().name, transfer->reason);
}

void ClientExchange::end_request(unsigned status, ByteCount body_bytes, std::string_view result,
                                 std::string_view answered_by, ee::Reason reason) {
  if (auto& log = worker_.log())
    log->add({caller_.address, head_, status, body_bytes, result, answered_by, ee::name_of(reason)});
  carrier_.on_request_end();
}

}  // namespace hc::proxy
