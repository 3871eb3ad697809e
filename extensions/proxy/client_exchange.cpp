#include "extensions/proxy/client_exchange.hpp"

#include <random>

#include "base/error.hpp"
#include "base/overloaded.hpp"
#include "extensions/proxy/lent_fields.hpp"
#include "extensions/proxy/purge_request.hpp"
#include "extensions/proxy/tapping.hpp"

namespace hc::proxy {
namespace {

std::uint64_t new_pin() {
  std::random_device device;
  return std::uniform_int_distribution<std::uint64_t>(1)(device);
}

std::string cookies_in(const http::Fields& fields) {
  std::string cookies;
  for (const auto [name, value] : fields) {
    if (http::same_name(name, "Cookie")) cookies.append(value).append(";");
  }
  return cookies;
}

}  // namespace

void ClientExchange::begin(io::HttpHead& head, bool has_body) {
  head_ = &head;
  has_body_ = has_body;
  is_tapped_ = worker_.tap().is_on();
  is_personal_ = false;
  const ProxySetup& setup = worker_.setup();
  caller_.identify(head.fields, setup.trusted_proxies);
  writer_.begin(head_);
  http::Request& request = worker_.scratch();
  Addressing addressing;
  if (const auto refusal =
          worker_.edge().address(head, caller_.scheme(), worker_.default_host(), request, addressing)) {
    head.keep_alive = false;
    return writer_.refuse(*refusal);
  }
  if ((caller_.is_behind_trusted_proxy() || setup.purge_from) && answers_itself(request, addressing)) return;

  const auto& [rules, is_lacking] = worker_.rules_for(request.host());
  writer_.use_rules(rules);
  if (rules || setup.https == ProxySetup::Https::somewhere) caller_.vouch(head_->fields);
  const http::Ruling* ruling = rules ? apply_rules(request, *rules) : nullptr;
  if (rules && ruling == nullptr) return;
  if (!is_lacking && (ruling == nullptr || !ruling->passes) && try_hit(request, addressing, ruling)) return;
  send_to_node(request, addressing, ruling);
}

void ClientExchange::refuse_unread(const io::HttpHead* head, const Refusal& refusal) {
  writer_.begin(head);
  writer_.refuse(refusal);
}

bool ClientExchange::answers_itself(const http::Request& request, Addressing addressing) {
  const ProxySetup& setup = worker_.setup();
  // Only a balancer's own question, since a site may have a page of this name.
  if (caller_.is_behind_trusted_proxy() && request.target() == "/healthz" &&
      !head_->fields.has("X-Forwarded-For")) {
    writer_.refuse(worker_.is_winding_down() ? Refusal{503, "draining"} : Refusal{200, "ok"});
    return true;
  }
  if (!setup.purge_from || request.method != "PURGE") return false;
  if (is_within(caller_.address(), *setup.purge_from)) {
    begin_purge(request, addressing);
  } else {
    setup.counters.report(ee::Counter::purges_refused, caller_.address() + " is not in purge_from");
    writer_.refuse({403, "the address " + caller_.address() + " may not purge"});
  }
  return true;
}

void ClientExchange::begin_purge(const http::Request& request, Addressing addressing) {
  try {
    std::vector<ee::Purge> purges = purges_for(request, head_->fields);
    worker_.purge(open_transfer(addressing).id, std::string(request.host()), std::move(purges));
  } catch (const Error& error) {
    writer_.refuse({400, error.what()});
  }
}

const http::Ruling* ClientExchange::apply_rules(http::Request& request, rules::Rules& rules) {
  const std::string cookies = is_tapped_ ? cookies_in(head_->fields) : std::string();
  try {
    const rules::Judgement& verdict = [&]() -> const rules::Judgement& {
      const LentFields lent(*head_, request);
      return rules.on_client_request(request, caller_.address());
    }();
    is_personal_ = is_tapped_ && has_personal_key(request, verdict.ruling, cookies, caller_.address());
    if (!verdict.answer) return &verdict.ruling;
    request.fields = head_->fields;
    worker_.setup().counters.report(ee::Counter::rules_answers, request.key);
    writer_.answer_from_rules(request, *verdict.answer);
  } catch (const Error& error) {
    writer_.refuse_for_fault(error.what());
  }
  return nullptr;
}

std::optional<Refusal> ClientExchange::request_for_node(http::Request& request, const http::Ruling* ruling,
                                                        ee::Request& onward) {
  caller_.vouch(head_->fields);
  if (ruling != nullptr) {
    request.ruling = std::make_shared<http::Ruling>(*ruling);
  } else if (client_.is_from_proxy) {
    request.ruling = std::make_shared<http::Ruling>(http::Ruling{.client = caller_.address()});
  }
  http::Fields fields;
  if (auto refusal = worker_.edge().forwarded_fields(*head_, client_.address, fields)) return refusal;
  const bool tunnel = !has_body_ && asks_for_tunnel(*head_);
  if (tunnel) fields.add("Upgrade", "websocket");
  if (client_.pin == 0 && http::authenticates_connection(fields)) client_.pin = new_pin();
  onward.http = http::with_fields(request, std::move(fields));
  onward.has_body = has_body_ || tunnel;
  onward.connection = client_.pin;
  return std::nullopt;
}

void ClientExchange::send_to_node(http::Request& request, Addressing addressing, const http::Ruling* ruling) {
  ee::Request onward;
  if (const auto refusal = request_for_node(request, ruling, onward)) return writer_.refuse(*refusal);
  if (has_body_ && head_->fields.has("Expect")) writer_.write_interim({.status = 100, .reason = "Continue"});
  Transfer& transfer = open_transfer(addressing);
  transfer.request = onward.http;
  worker_.to_node(transfer.id, std::move(onward));
}

void ClientExchange::on_capsule(ee::Capsule&& capsule) {
  std::visit(
      Overloaded{[&](ee::Data&& data) { on_data(data); },
                 [&](ee::Body&& body) { on_body(body.bytes, body.last, body.trailers); },
                 [&](ee::Abort&& abort) { on_abort(abort); },
                 [&](ee::Credit&& credit) { transport_.on_upload_credit(credit.bytes); }, [](auto&&) {}},
      std::move(capsule));
  transport_.on_progress();
}

void ClientExchange::on_data(const ee::Data& data) {
  if (http::is_interim(data.http->status)) return writer_.write_interim(*data.http);
  Transfer& transfer = *transfer_;
  // The node has applied rules that this worker did not have yet.
  if (transfer.request && transfer.request->ruled_by() == 0)
    writer_.use_rules(worker_.rules_for(transfer.request->host()).rules);
  if (!writer_.write_head(transfer.request.get(), transfer.addressing, *data.http, data.age,
                          {data.answered_by, data.outcome, data.forwarded, data.collapsed, data.reason},
                          data.last ? std::optional(data.body.size()) : std::nullopt))
    return worker_.to_node(close_transfer()->id, ee::Abort{});
  if (is_tapped_ && transfer.request) transfer.tapped = data.http;
  transfer.status = data.http->status;
  transfer.outcome = data.outcome;
  transfer.reason = data.reason;
  transfer.answered_by = data.answered_by;
  on_body(data.body, data.last, {});
}

void ClientExchange::on_body(const Bytes& bytes, bool is_last, const http::Fields& trailers) {
  transfer_->body_bytes += bytes.size();
  transport_.write_body(bytes, is_last, trailers);
  if (is_last) end_transfer(transfer_->request ? ee::name_of(transfer_->outcome) : "edge");
}

// Nothing more is asked for while anything waits, so a client who stalls holds only the rest of one batch.
// The kernel's buffer keeps a quick client busy meanwhile. In a crowd the batches are half as large.
bool ClientExchange::ask_for_more() {
  constexpr ByteCount kSmallestCredit = 32 * kKiB;
  Transfer& transfer = *transfer_;
  if (transfer.stored) return send_stored();
  const ByteCount withheld = worker_.is_crowded() ? ee::kInitialCredit / 2 : 0;
  if (transfer.body_bytes < transfer.credited + withheld + kSmallestCredit) return false;
  const ByteCount credit = transfer.body_bytes - withheld - transfer.credited;
  transfer.credited += credit;
  worker_.to_node(transfer.id, ee::Credit{credit});
  return false;
}

Duration ClientExchange::patience() const {
  const ee::Limits& limits = worker_.setup().limits;
  return limits.collapse_timeout + limits.connect_timeout + limits.server_timeout + limits.idle_timeout;
}

void ClientExchange::on_abort(const ee::Abort& abort) {
  if (is_answered()) {
    transport_.break_off();
    return end_transfer("broken");
  }
  const auto transfer = close_transfer();
  const bool is_foreign = transfer->addressing.as_forward_proxy && abort.failure == ee::Failure::no_site;
  // The detail names nodes and servers. Whoever may purge is an operator.
  const bool is_told = !transfer->request || caller_.is_on_this_machine(head_->fields);
  writer_.refuse({is_foreign ? 403 : ee::status_for(abort.failure),
                  is_told ? abort.detail : cause_for_visitors(abort.failure)});
}

void ClientExchange::fail(const Refusal& refusal) {
  worker_.to_node(transfer_->id, ee::Abort{});
  if (is_answered()) return on_abort({});
  close_transfer();
  writer_.refuse(refusal);
}

void ClientExchange::abandon(bool is_clients_doing) {
  if (is_clients_doing) worker_.setup().counters.report(ee::Counter::clients_gone, client_.address);
  worker_.to_node(transfer_->id, ee::Abort{});
  end_transfer("broken");
}

ClientExchange::Transfer& ClientExchange::open_transfer(Addressing addressing) {
  transfer_ =
      std::make_unique<Transfer>(Transfer{.id = worker_.begin_transfer(*this), .addressing = addressing});
  return *transfer_;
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
  writer_.end_request(answered ? transfer->status : kClientLeft, transfer->body_bytes, result,
                      answered ? transfer->answered_by : worker_.setup().name, transfer->reason);
}

}  // namespace hc::proxy
