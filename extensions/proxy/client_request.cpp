// From the head of a client's request to a hit, an answer of the edge's own, or a transfer with the node.
#include <random>

#include "base/error.hpp"
#include "extensions/proxy/client_connection.hpp"
#include "extensions/proxy/purge_request.hpp"

namespace hopcache::proxy {
namespace {

std::uint64_t new_identity() {
  std::random_device device;
  return std::uniform_int_distribution<std::uint64_t>(1)(device);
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

void ClientConnection::take_request() {
  io::HttpHead& head = parser_.head();
  const ProxySetup& setup = worker_.setup();
  is_last_ = !head.keep_alive;
  if (is_from_proxy_)
    caller_ =
        setup.trusted_proxies.empty() ? peer_ : caller_behind(peer_, head.fields, setup.trusted_proxies);
  http::Request& request = worker_.scratch();
  Addressing addressing;
  if (const auto refusal =
          worker_.edge().address(head, caller_.scheme, worker_.default_host(), request, addressing)) {
    is_last_ = true;
    return refuse(*refusal);
  }
  if ((is_from_proxy_ || setup.purge_from) && answers_itself(request, addressing)) return;

  const auto& [rules, is_lacking] = worker_.rules_for(request.host());
  rules_ = rules && rules->has(rules::Hook::client_response) ? rules : nullptr;
  const bool is_marked = rules || setup.https == ProxySetup::Https::somewhere;
  if (is_marked) mark_scheme(head.fields, caller_.scheme);
  const http::Ruling* ruling = rules ? apply_rules(request, *rules) : nullptr;
  if (rules && ruling == nullptr) return;
  if (!is_lacking && (ruling == nullptr || !ruling->passes) && try_hit(request, addressing, ruling)) return;
  send_to_node(request, addressing, ruling);
}

void ClientConnection::send_to_node(http::Request& request, Addressing addressing,
                                    const http::Ruling* ruling) {
  if (ruling == nullptr) mark_scheme(parser_.head().fields, caller_.scheme);
  if (ruling != nullptr) {
    request.ruling = std::make_shared<http::Ruling>(*ruling);
  } else if (is_from_proxy_) {
    request.ruling = std::make_shared<http::Ruling>(http::Ruling{.client = caller_.address});
  }
  begin_exchange(request, addressing);
}

bool ClientConnection::answers_itself(const http::Request& request, Addressing addressing) {
  const ProxySetup& setup = worker_.setup();
  // Only a balancer's own question, since a site may have a page of this name.
  if (is_from_proxy_ && request.target() == "/healthz" && !parser_.head().fields.has("X-Forwarded-For") &&
      is_within(peer_.address, setup.trusted_proxies)) {
    refuse(worker_.is_draining() ? Refusal{503, "draining"} : Refusal{200, "ok"});
    return true;
  }
  if (!setup.purge_from || request.method != "PURGE") return false;
  if (is_within(caller_.address, *setup.purge_from)) {
    begin_purge(request, addressing);
  } else {
    setup.counters.report(ee::Counter::purges_refused, caller_.address + " is not in purge_from");
    refuse({403, "the address " + caller_.address + " may not purge"});
  }
  return true;
}

void ClientConnection::begin_purge(const http::Request& request, Addressing addressing) {
  try {
    std::vector<ee::Purge> purges = purges_for(request, parser_.head().fields);
    exchange_ =
        std::make_unique<Exchange>(Exchange{.id = worker_.begin_transfer(*this), .addressing = addressing});
    worker_.purge(exchange_->id, std::string(request.host()), std::move(purges));
  } catch (const Error& error) {
    refuse({400, error.what()});
  }
}

const http::Ruling* ClientConnection::apply_rules(http::Request& request, rules::Rules& rules) {
  try {
    const rules::Verdict& verdict = [&]() -> const rules::Verdict& {
      const LentFields lent(parser_.head(), request);
      return rules.on_client_request(request, caller_.address);
    }();
    if (!verdict.answer) return &verdict.ruling;
    request.fields = parser_.head().fields;
    worker_.setup().counters.report(ee::Counter::rules_answers, request.key);
    write_answer(request, *verdict.answer);
  } catch (const Error& error) {
    refuse_for_fault(error.what());
  }
  return nullptr;
}

bool ClientConnection::try_hit(http::Request& request, Addressing addressing, const http::Ruling* ruling) {
  if (!request.is_get() || !parser_.is_done() || asks_for_tunnel(parser_.head()) || identity_ != 0)
    return false;
  const Time now = worker_.loop().now();
  pages::PagePtr page;
  {
    const LentFields lent(parser_.head(), request);
    request.rules = http::request_rules(request.fields);
    page = worker_.take_hit(request, now);
  }
  if (!page) return false;
  last_progress_ = now;
  if (rules_) request.fields = parser_.head().fields;
  const Bytes body = page->is_in_memory() ? Bytes() : page->source()->read_now(0, page->size());
  if (page->is_in_memory() || !body.empty()) {
    write_hit(request, *page, worker_.counted(body));
    return true;
  }
  exchange_ = std::make_unique<Exchange>(Exchange{.id = worker_.begin_transfer(*this),
                                                  .addressing = addressing,
                                                  .request = ruling != nullptr
                                                                 ? http::with_ruling(request, *ruling)
                                                                 : std::make_shared<http::Request>(request)});
  worker_.read_aside(exchange_->id, page);
  return true;
}

// The node finds out for itself that a body is damaged, and then fetches the page.
void ClientConnection::on_body_read(const pages::Page& page, const Bytes& body) {
  const auto exchange = std::move(exchange_);
  worker_.end_transfer(exchange->id);
  last_progress_ = worker_.loop().now();
  if (body.empty()) {
    http::Request request = *exchange->request;
    send_to_node(request, exchange->addressing, exchange->request->ruling.get());
  } else {
    write_hit(*exchange->request, page, body);
  }
  was_sent_more_ |= input_ended_ && !channel_.output().empty();
  advance();
}

void ClientConnection::begin_exchange(const http::Request& addressed, Addressing addressing) {
  const io::HttpHead& head = parser_.head();
  http::Fields fields;
  if (const auto refusal = worker_.edge().forwarded_fields(head, peer_.address, fields))
    return refuse(*refusal);
  const bool has_body = !parser_.is_done();
  const bool tunnel = !has_body && asks_for_tunnel(head);
  if (tunnel) fields.add("Upgrade", "websocket");
  if (has_body && !head.is_http_1_0 && head.fields.has("Expect"))
    channel_.output().append("HTTP/1.1 100 Continue\r\n\r\n");
  if (identity_ == 0 && http::authenticates_connection(fields)) identity_ = new_identity();

  exchange_ = std::make_unique<Exchange>(
      Exchange{.id = worker_.begin_transfer(*this),
               .addressing = addressing,
               .canonical_host = std::string(addressing.for_default_site ? addressed.host() : ""),
               .request = http::with_fields(addressed, std::move(fields))});
  if (has_body) exchange_->upload.emplace();
  worker_.to_node(
      exchange_->id,
      ee::Request{.http = exchange_->request, .has_body = has_body || tunnel, .connection = identity_});
}

}  // namespace hopcache::proxy
