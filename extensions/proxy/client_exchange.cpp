#include "extensions/proxy/client_exchange.hpp"

#include <random>

#include "base/error.hpp"
#include "base/overloaded.hpp"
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

/// Lends the fields of a head to a request, so that neither is copied.
class LentFields {
 public:
  LentFields(io::HttpHead& head, http::Request& request) : head_(head), request_(request) { swap(); }
  LentFields(const LentFields&) = delete;
  LentFields& operator=(const LentFields&) = delete;
  ~LentFields() { swap(); }

 private:
  void swap() noexcept { std::swap(head_.fields, request_.fields); }

  io::HttpHead& head_;
  http::Request& request_;
};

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
    writer_.refuse(worker_.is_draining() ? Refusal{503, "draining"} : Refusal{200, "ok"});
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

bool ClientExchange::try_hit(http::Request& request, Addressing addressing, const http::Ruling* ruling) {
  if (has_body_ || asks_for_tunnel(*head_) || client_.pin != 0) return false;
  const Time now = worker_.loop().now();
  const std::optional<Hit> hit = [&] {
    const LentFields lent(*head_, request);
    request.terms = http::request_terms(request.fields);
    return worker_.find_hit(request, now);
  }();
  if (!hit || !caller_.can_select(hit->page->selector())) return false;
  if (writer_.has_hook()) request.fields = head_->fields;
  const http::ByteRange part = hit->part();
  const Bytes body = hit->must_be_read() ? hit->page->source()->read_now(part.first, part.size()) : Bytes();
  if (!hit->must_be_read() || body.size() == part.size())
    return write_hit(request, addressing, *hit, now, worker_.charged(body));
  open_transfer(addressing).request =
      ruling != nullptr ? http::with_ruling(request, *ruling) : std::make_shared<http::Request>(request);
  worker_.read_aside(transfer_->id, *hit);
  return true;
}

bool ClientExchange::write_hit(const http::Request& request, Addressing addressing, const Hit& hit, Time now,
                               const Bytes& read) {
  if (!worker_.count_hit(hit, caller_.scheme(), head_->fields)) return false;
  const std::string_view name = worker_.setup().name;
  if (!writer_.write_head(&request, addressing, hit.head(), now - hit.page->born, {name, ee::Outcome::hit},
                          {}))
    return true;
  writer_.write_body_of(hit, read);
  if (is_tapped_) tap_hit(worker_.tap(), *hit.page, now, is_personal_);
  writer_.end_request(hit.head().status, hit.part().size(), ee::name_of(ee::Outcome::hit), name);
  return true;
}

// The node finds out for itself that a body is damaged, and then fetches the page.
void ClientExchange::on_body_read(const Hit& hit, const Bytes& body) {
  const auto transfer = close_transfer();
  if (body.size() != hit.part().size() ||
      !write_hit(*transfer->request, transfer->addressing, hit, worker_.loop().now(), body)) {
    http::Request request = *transfer->request;
    send_to_node(request, transfer->addressing, transfer->request->ruling.get());
  }
  transport_.on_progress();
}

void ClientExchange::send_to_node(http::Request& request, Addressing addressing, const http::Ruling* ruling) {
  caller_.vouch(head_->fields);
  if (ruling != nullptr) {
    request.ruling = std::make_shared<http::Ruling>(*ruling);
  } else if (client_.is_from_proxy) {
    request.ruling = std::make_shared<http::Ruling>(http::Ruling{.client = caller_.address()});
  }
  const io::HttpHead& head = *head_;
  http::Fields fields;
  if (const auto refusal = worker_.edge().forwarded_fields(head, client_.address, fields))
    return writer_.refuse(*refusal);
  const bool tunnel = !has_body_ && asks_for_tunnel(head);
  if (tunnel) fields.add("Upgrade", "websocket");
  if (has_body_ && head.fields.has("Expect")) writer_.write_interim({.status = 100, .reason = "Continue"});
  if (client_.pin == 0 && http::authenticates_connection(fields)) client_.pin = new_pin();

  Transfer& transfer = open_transfer(addressing);
  transfer.request = http::with_fields(request, std::move(fields));
  worker_.to_node(
      transfer.id,
      ee::Request{.http = transfer.request, .has_body = has_body_ || tunnel, .connection = client_.pin});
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
