// From the head of a client's request to a hit, an answer of the edge's own, or a transfer with the node.
#include <array>
#include <random>

#include "base/error.hpp"
#include "extensions/proxy/client_exchange.hpp"
#include "extensions/proxy/purge_request.hpp"
#include "extensions/proxy/tapping.hpp"
#include "http/vary.hpp"

namespace hc::proxy {
namespace {

std::uint64_t new_identity() {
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
  is_personal_ = is_vouched_for_ = false;
  const ProxySetup& setup = worker_.setup();
  if (client_.is_from_proxy) {
    is_trusted_ = is_within(client_.peer.address, setup.trusted_proxies);
    caller_ = is_trusted_ ? caller_behind(client_.peer, head.fields, setup.trusted_proxies) : client_.peer;
  }
  http::Request& request = worker_.scratch();
  Addressing addressing;
  if (const auto refusal =
          worker_.edge().address(head, caller_.scheme, worker_.default_host(), request, addressing)) {
    head.keep_alive = false;
    return refuse(*refusal);
  }
  if ((is_trusted_ || setup.purge_from) && answers_itself(request, addressing)) return;

  const auto& [rules, is_lacking] = worker_.rules_for(request.host());
  rules_ = rules && rules->has(rules::Hook::client_response) ? rules : nullptr;
  if (rules || setup.https == ProxySetup::Https::somewhere) vouch_for_caller();
  const http::Ruling* ruling = rules ? apply_rules(request, *rules) : nullptr;
  if (rules && ruling == nullptr) return;
  if (!is_lacking && (ruling == nullptr || !ruling->passes) && try_hit(request, addressing, ruling)) return;
  send_to_node(request, addressing, ruling);
}

void ClientExchange::vouch_for_caller() {
  if (std::exchange(is_vouched_for_, true)) return;
  is_relayed_ = has_forwarded_fields(head_->fields);
  if (is_relayed_ && !is_trusted_) drop_claims(head_->fields);
  mark_scheme(head_->fields, caller_.scheme);
}

// A proxy on this machine may have brought a request from anywhere.
bool ClientExchange::is_from_this_machine() const {
  const bool names_its_client = is_trusted_ && head_->fields.has("X-Forwarded-For");
  static const std::array kLoopback{parse_subnet("127.0.0.0/8"), parse_subnet("::1")};
  return is_within(client_.peer.address, kLoopback) &&
         (names_its_client ? is_within(caller_.address, kLoopback) : !is_relayed_);
}

void ClientExchange::send_to_node(http::Request& request, Addressing addressing, const http::Ruling* ruling) {
  vouch_for_caller();
  if (ruling != nullptr) {
    request.ruling = std::make_shared<http::Ruling>(*ruling);
  } else if (client_.is_from_proxy) {
    request.ruling = std::make_shared<http::Ruling>(http::Ruling{.client = caller_.address});
  }
  const io::HttpHead& head = *head_;
  http::Fields fields;
  if (const auto refusal = worker_.edge().forwarded_fields(head, client_.peer.address, fields))
    return refuse(*refusal);
  const bool tunnel = !has_body_ && asks_for_tunnel(head);
  if (tunnel) fields.add("Upgrade", "websocket");
  if (has_body_ && head.fields.has("Expect")) write_interim({.status = 100, .reason = "Continue"});
  if (client_.identity == 0 && http::authenticates_connection(fields)) client_.identity = new_identity();

  Transfer& transfer = open_transfer(addressing);
  transfer.request = http::with_fields(request, std::move(fields));
  worker_.to_node(
      transfer.id,
      ee::Request{.http = transfer.request, .has_body = has_body_ || tunnel, .connection = client_.identity});
}

bool ClientExchange::answers_itself(const http::Request& request, Addressing addressing) {
  const ProxySetup& setup = worker_.setup();
  // Only a balancer's own question, since a site may have a page of this name.
  if (is_trusted_ && request.target() == "/healthz" && !head_->fields.has("X-Forwarded-For")) {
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

void ClientExchange::begin_purge(const http::Request& request, Addressing addressing) {
  try {
    std::vector<ee::Purge> purges = purges_for(request, head_->fields);
    worker_.purge(open_transfer(addressing).id, std::string(request.host()), std::move(purges));
  } catch (const Error& error) {
    refuse({400, error.what()});
  }
}

const http::Ruling* ClientExchange::apply_rules(http::Request& request, rules::Rules& rules) {
  const std::string cookies = is_tapped_ ? cookies_in(head_->fields) : std::string();
  try {
    const rules::Verdict& verdict = [&]() -> const rules::Verdict& {
      const LentFields lent(*head_, request);
      return rules.on_client_request(request, caller_.address);
    }();
    is_personal_ = is_tapped_ && has_personal_key(request, verdict.ruling, cookies, caller_.address);
    if (!verdict.answer) return &verdict.ruling;
    request.fields = head_->fields;
    worker_.setup().counters.report(ee::Counter::rules_answers, request.key);
    write_answer(request, *verdict.answer);
  } catch (const Error& error) {
    refuse_for_fault(error.what());
  }
  return nullptr;
}

bool ClientExchange::try_hit(http::Request& request, Addressing addressing, const http::Ruling* ruling) {
  if (has_body_ || asks_for_tunnel(*head_) || client_.identity != 0) return false;
  const Time now = worker_.loop().now();
  const std::optional<Hit> hit = [&] {
    const LentFields lent(*head_, request);
    request.rules = http::request_rules(request.fields);
    return worker_.find_hit(request, now);
  }();
  // Such a variant is chosen by fields that the edge has yet to write, and that a client could imitate.
  if (!hit || http::selects_by(hit->page->selector(), is_vouched_for_ ? lists_the_way : is_forwarded_field))
    return false;
  if (rules_) request.fields = head_->fields;
  const http::ByteRange part = hit->part();
  const Bytes body = hit->must_be_read() ? hit->page->source()->read_now(part.first, part.size()) : Bytes();
  if (!hit->must_be_read() || body.size() == part.size())
    return write_hit(request, addressing, *hit, now, worker_.counted(body));
  open_transfer(addressing).request =
      ruling != nullptr ? http::with_ruling(request, *ruling) : std::make_shared<http::Request>(request);
  worker_.read_aside(transfer_->id, *hit);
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
  carrier_.on_progress();
}

ClientExchange::Transfer& ClientExchange::open_transfer(Addressing addressing) {
  transfer_ =
      std::make_unique<Transfer>(Transfer{.id = worker_.begin_transfer(*this), .addressing = addressing});
  return *transfer_;
}

}  // namespace hc::proxy
