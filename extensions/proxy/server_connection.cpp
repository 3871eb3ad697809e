#include "extensions/proxy/server_connection.hpp"

#include <fmt/core.h>

#include "base/descriptors.hpp"
#include "extensions/proxy/scheme.hpp"
#include "http/date.hpp"
#include "http/freshness.hpp"
#include "http/intermediary.hpp"
#include "http/overrides.hpp"
#include "http/validation.hpp"
#include "io/http_writer.hpp"

namespace hc::proxy {
namespace {

using ee::Failure;

constexpr std::size_t kServerBacklog = 64 * kKiB;
constexpr int kMostInterimResponses = 31;
/// A client that leaves sooner than this says nothing about the server.
constexpr Duration kSuspiciousWait = std::chrono::milliseconds(500);

/// The next address is dialled every 250 ms, so the last still gets half of `connect_timeout`. Chunks go only
/// to the server that is known to read them.
std::vector<BackendPtr> siblings_to_dial(ServerPool& pool, const ServerExchange& exchange) {
  if (exchange.is_chunked()) return {};
  const auto most = pool.setup().limits.connect_timeout / std::chrono::milliseconds(500);
  return pool.backends().siblings_of(*exchange.backend, exchange.tried, static_cast<std::size_t>(most));
}

std::vector<std::string> dialled_hosts(const std::vector<BackendPtr>& backends) {
  std::vector<std::string> hosts;
  hosts.reserve(backends.size());
  for (const BackendPtr& backend : backends) hosts.push_back(backend->host);
  return hosts;
}

}  // namespace

ServerConnection::ServerConnection(ServerPool& pool, const ServerExchange& first)
    : pool_(pool),
      backend_(first.backend),
      siblings_(siblings_to_dial(pool, first)),
      limits_(pool.setup().limits),
      parser_(io::HttpParser::Kind::response, limits_.header_size, 0),
      channel_(pool.setup().loop, *this, limits_.header_size + kServerBacklog, server_.address,
               server_.secured, dialled_hosts(siblings_)),
      keep_alive_(pool.setup().loop.now()) {}

// A connection that one client has authenticated is kept for as long as the server allows.
bool ServerConnection::can_take(const ServerExchange& exchange, Time now) const {
  if (now >= deadline()) return false;
  const bool is_short =
      !exchange.has_body || (exchange.length && *exchange.length <= ServerExchange::kLargestReplay);
  return pin_ != 0 || (is_short && http::is_idempotent(exchange.request->method)) ||
         now < keep_alive_.end_for_unrepeatable();
}

void ServerConnection::start(ServerExchange&& exchange) {
  last_progress_ = pool_.setup().loop.now();
  attempt_ = std::make_unique<Attempt>(std::move(exchange), last_progress_);
  ++backend_->in_flight;
  pin_ = attempt_->exchange.pin;
  parser_.next_message(attempt_->exchange.request->is_head());
  write_head();
  for (const ee::Body& body : attempt_->exchange.upload.pieces()) write_body(body);
  channel_.flush();
  give_upload_credit();
}

void ServerConnection::write_head() {
  const http::Request& request = *attempt_->exchange.request;
  const bool has_body = attempt_->exchange.has_body;
  Outbox& out = channel_.output();
  out.append(fmt::format("{} {} HTTP/1.1\r\nHost: {}\r\n", request.method, request.target(),
                         server_.host.empty() ? request.host() : server_.host));
  // The framing is written here alone, whatever fields a capsule carries.
  for (const auto [name, value] : request.fields) {
    if (http::is_hop_by_hop(name) || http::same_name(name, "Host") || http::same_name(name, "Content-Length"))
      continue;
    for (const std::string_view piece : {name, std::string_view(": "), value, std::string_view("\r\n")})
      out.append(piece);
  }
  attempt_->is_tunnel = attempt_->exchange.is_tunnel();
  attempt_->upload_left = attempt_->exchange.length;
  attempt_->upload_done = !has_body;
  if (attempt_->is_tunnel) {
    out.append("Connection: Upgrade\r\nUpgrade: websocket\r\n");
  } else if (const auto length = attempt_->upload_left) {
    io::write_content_length(out, *length);
  } else if (has_body) {
    out.append("Transfer-Encoding: chunked\r\n");
  }
  out.append("\r\n");
}

/// Returns false for a piece that does not belong to the request as it was declared.
bool ServerConnection::write_body(const ee::Body& body) {
  Attempt& attempt = *attempt_;
  Outbox& out = channel_.output();
  if (attempt.upload_done) return false;
  if (attempt.is_tunnel) {
    if (!attempt.download || parser_.head().status != 101) return false;
    out.append(body.bytes);
    if (body.last) channel_.end_output();
  } else if (auto& left = attempt.upload_left) {
    if (body.bytes.size() > *left || (body.last && body.bytes.size() != *left)) return false;
    *left -= body.bytes.size();
    out.append(body.bytes);
  } else {
    io::write_chunk(out, body.bytes);
    if (body.last) io::write_last_chunk(out, http::harmless_trailers(body.trailers));
  }
  attempt.upload_done = body.last;
  return true;
}

void ServerConnection::on_capsule(ee::Capsule&& capsule) {
  last_progress_ = pool_.setup().loop.now();
  if (const auto* credit = std::get_if<ee::Credit>(&capsule)) {
    if (!attempt_->download) return;  // a node gives none before the head
    attempt_->download->add_credit(credit->bytes);
    return read_response();
  }
  auto* body = std::get_if<ee::Body>(&capsule);
  if (body == nullptr) {
    if (!attempt_->heard_from_server && last_progress_ - attempt_->sent >= kSuspiciousWait)
      pool_.backends().note_abandoned(*backend_);
    return close();
  }
  if (!write_body(*body))
    return fail(Failure::protocol, "was not sent a body that broke its declared length");
  Upload& upload = attempt_->exchange.upload;
  upload.add(*body);
  if (upload.size() > ServerExchange::kLargestReplay) upload.stop_keeping();
  if (upload.size() > kServerBacklog) channel_.pace_output();
  channel_.flush();
  give_upload_credit();
}

// There is none before the server has been reached, so that the body can still go to another.
void ServerConnection::give_upload_credit() {
  if (!connected_ || attempt_->upload_done || channel_.output().size() > kServerBacklog) return;
  ServerExchange& exchange = attempt_->exchange;
  if (const ByteCount credit = exchange.upload.take_credit()) pool_.to_node(exchange.id, ee::Credit{credit});
}

/// If a sibling has taken the connection, the request is that server's from now on.
void ServerConnection::adopt_sibling_reached() {
  const std::vector<BackendPtr> siblings = std::exchange(siblings_, {});
  const auto reached = channel_.spare_reached();
  if (!reached || siblings.empty()) return;
  pool_.backends().note_failure(*backend_, "took no connection before another address of its name did");
  ServerExchange& exchange = attempt_->exchange;
  exchange.tried.push_back(backend_);
  --backend_->in_flight;
  exchange.backend = backend_ = siblings.at(*reached);
  ++backend_->in_flight;
  pool_.backends().note_request(*backend_);
}

void ServerConnection::on_connected() {
  connected_ = true;
  adopt_sibling_reached();
  // The request leaves only now, so the time to connect is no part of the answer's age.
  attempt_->sent = pool_.setup().loop.now();
  if (attempt_->exchange.upload.size() > kServerBacklog) channel_.pace_output();
  on_written();
}

void ServerConnection::on_written() {
  last_progress_ = pool_.setup().loop.now();
  if (attempt_) give_upload_credit();
}

void ServerConnection::on_input() {
  if (!attempt_) return close();  // nothing was asked
  last_progress_ = pool_.setup().loop.now();
  attempt_->heard_from_server = true;
  read_response();
}

void ServerConnection::on_input_ended() {
  input_ended_ = true;
  if (!attempt_ || !attempt_->heard_from_server)
    return lose_connection("closed the connection without answering");
  read_response();
}

// What has been read may be a whole response that only waits for credit. A reset never completes one.
void ServerConnection::on_error(std::string_view reason) {
  broken_ = reason;
  if (!attempt_ || !attempt_->heard_from_server) {
    return lose_connection(
        fmt::format("{}: {}", connected_ ? "broke the connection" : "cannot be reached", reason));
  }
  read_response();
}

void ServerConnection::read_response() {
  std::optional<ee::Data> data;
  if (!attempt_->download) {
    if (!attempt_->held_head && !read_head()) return;
    if (holds_head()) {
      if (input_ended_ || !broken_.empty()) fail(Failure::bad_response, "broke off its response");
      return;
    }
    data.swap(attempt_->held_head);
    attempt_->download.emplace();
    attempt_->exchange.upload.stop_keeping();
    if (data) pool_.backends().note_answer(*backend_, *attempt_->exchange.request, *data->http);
  }
  const ee::TransferId id = attempt_->exchange.id;
  BodyFeed& download = *attempt_->download;  // NOLINT(*-unchecked-optional-access): read_head has set it
  io::HttpParser* parser = parser_.head().status == 101 ? nullptr : &parser_;
  const auto next = [&] { return download.next(channel_, parser, input_ended_); };

  auto body = next();
  if (data && !parser_.has_problem()) {
    if (body && body->trailers.empty()) {
      data->body = std::move(body->bytes);
      data->last = body->last;
      body = next();
    }
    pool_.to_node(id, std::move(*data));
  }
  for (; body; body = next()) pool_.to_node(id, std::move(*body));

  channel_.throttle_input(download.appetite());
  if (download.is_finished()) return finish();
  if (parser_.has_problem()) {
    return fail(Failure::bad_response, "sent a bad body: " + parser_.problem_text());
  }
  if (!broken_.empty() && download.awaits_input())
    fail(Failure::bad_response, "broke off its response: " + broken_);
}

/// Passes on interim responses. Returns true once there is a final head; otherwise it may have failed.
bool ServerConnection::read_head() {
  for (;;) {
    channel_.consume(parser_.read_head(channel_.input()));
    if (!parser_.has_head()) {
      if (input_ended_ || !broken_.empty()) parser_.end_of_input();
      if (parser_.has_problem())
        fail(Failure::bad_response,
             "sent a bad header: " + parser_.problem_text() + (broken_.empty() ? "" : "; " + broken_));
      return false;
    }
    const io::HttpHead& head = parser_.head();
    if ((head.status == 101 && !attempt_->is_tunnel) || attempt_->interim_responses > kMostInterimResponses) {
      fail(Failure::bad_response, "switched protocols unasked, or sent too many interim responses");
      return false;
    }
    if (!http::is_interim(head.status)) break;
    ++attempt_->interim_responses;
    // The edge has answered Expect already.
    if (head.status != 100) {
      pool_.to_node(attempt_->exchange.id,
                    ee::Data{.http = http::make_response(head.status, head.reason, head.fields, {})});
    }
    parser_.next_message(attempt_->exchange.request->is_head());
  }
  const io::HttpHead& head = parser_.head();
  backend_->note_version(head.is_http_1_0);
  keep_alive_.note_response(head.keep_alive_terms, last_progress_);
  if (sends_again_after(head) || asks_twin_after(head)) return false;
  attempt_->held_head = data_from_head();
  return true;
}

/// Two answers refuse only the way in which the request was sent: a 411 for chunks, and the 408 with which
/// some servers close an idle connection. Returns true if the request has gone again, and this is destroyed.
bool ServerConnection::sends_again_after(const io::HttpHead& head) {
  ServerExchange& exchange = attempt_->exchange;
  if (!exchange.upload.is_kept()) return false;
  if (head.status == 408 && !head.keep_alive && reused_ && http::is_idempotent(exchange.request->method)) {
    lose_connection("closed an idle connection");
    return true;
  }
  if (head.status != 411 || !exchange.is_chunked()) return false;
  exchange.needs_length = true;
  pool_.setup().counters.report(ee::Counter::server_retries, exchange.request->key);
  pool_.send(take_exchange());
  close();
  return true;
}

/// After a restart, or a change of origin node, it is not known which server's ETag a page has, so each is
/// asked in turn for the rest. Returns true if the request has gone to the next, and this is destroyed.
bool ServerConnection::asks_twin_after(const io::HttpHead& head) {
  ServerExchange& exchange = attempt_->exchange;
  const auto version = exchange.resumes ? exchange.request->fields.find("If-Range") : std::nullopt;
  if (!version || head.status != 200 || version == http::strong_validator({.fields = head.fields}) ||
      !pool_.backends().may_have_version_elsewhere(*backend_, *exchange.request, exchange.tried))
    return false;
  exchange.tried.push_back(backend_);
  pool_.setup().counters.report(ee::Counter::server_retries, exchange.request->key);
  ServerExchange next = take_exchange();
  if (!pool_.dispatch(next))
    pool_.to_node(next.id,
                  ee::Abort{Failure::server_unreachable, pool_.setup().name + ": the servers have changed"});
  close();
  return true;
}

bool ServerConnection::holds_head() const {
  const io::HttpHead& head = parser_.head();
  const http::Request& request = *attempt_->exchange.request;
  return backend_->has_alternative && request.is_get() && !parser_.is_done() && head.length &&
         *head.length <= kServerBacklog && channel_.input().size() < *head.length;
}

ee::Data ServerConnection::data_from_head() {
  const io::HttpHead& head = parser_.head();
  const Duration age = http::initial_age(head.fields, last_progress_ - attempt_->sent);
  http::Fields fields = head.fields.filtered(
      [](std::string_view name) { return !http::same_name(name, "Age") && !http::is_overlay_field(name); });
  if (!http::date_field(fields, "Date")) fields.set("Date", http::format_date(io::date_now()));
  const http::Request& request = *attempt_->exchange.request;
  const Scheme scheme = scheme_of(request.fields);
  if (!server_.host.empty()) {
    rebase_locations(fields, {server_.secured.tls ? Scheme::https : Scheme::http, server_.host},
                     {scheme, request.host()}, request.target());
  }
  keep_schemes_apart(fields, head.status, scheme, pool_.setup().https);
  if (head.status == 101) fields.add("Upgrade", head.upgrade);
  const auto length = http::status_has_body(head.status) ? head.length : std::nullopt;
  return {.http = http::make_response({head.status, head.reason, std::move(fields), length, {}},
                                      head.is_http_1_0),
          .age = age};
}

/// Whether the server may now take every request on this connection for one user's (RFC 4559, section 6).
bool ServerConnection::is_trusted_as_a_user() const {
  const http::Request& request = *attempt_->exchange.request;
  return (request.terms.authorized && http::authenticates_connection(request.fields)) ||
         parser_.head().fields.has_member("Persistent-Auth", "true");
}

void ServerConnection::finish() {
  const bool reusable = parser_.head().keep_alive && attempt_->upload_done && !attempt_->is_tunnel &&
                        !input_ended_ && broken_.empty() && channel_.input().empty() &&
                        channel_.output().empty();
  if (!reusable || (pin_ == 0 && is_trusted_as_a_user())) return close();
  take_exchange();
  reused_ = true;
  pool_.keep_idle(*this);
}

/// The server may have closed an idle connection just as the request left. Whether it acted on the
/// request cannot be known, so only an idempotent one is sent again (RFC 9112, section 9.3.1).
void ServerConnection::lose_connection(std::string_view reason) {
  if (!attempt_) return close();
  ServerExchange& exchange = attempt_->exchange;
  if (!reused_ || !http::is_idempotent(exchange.request->method) || !exchange.upload.is_kept()) {
    return fail(Failure::server_unreachable, reason);
  }
  pool_.setup().counters.report(ee::Counter::server_retries, exchange.request->key);
  pool_.start_on_new_connection(take_exchange());
  close();
}

Time ServerConnection::deadline() const {
  if (!attempt_ && backend_->is_retired) return last_progress_;
  if (!attempt_)
    return pin_ != 0 ? std::min(last_progress_ + limits_.idle_timeout, keep_alive_.announced_end())
                     : keep_alive_.end();
  if (!connected_) return attempt_->sent + limits_.connect_timeout;
  // While the client is the slow one, it is for the edge to give up.
  const auto& download = attempt_->download;
  const bool awaits_client =
      download ? !download->awaits_input()
               : !attempt_->upload_done && !attempt_->is_tunnel && channel_.output().empty();
  return awaits_client ? Time::max() : last_progress_ + limits_.server_timeout;
}

void ServerConnection::time_out() {
  if (!attempt_) return close();
  if (const Duration still = channel_.output_standstill(); connected_ && still < limits_.server_timeout) {
    // It is still reading the request, which the edge must hear of too.
    last_progress_ = pool_.setup().loop.now() - still;
    if (attempt_->exchange.has_body) pool_.to_node(attempt_->exchange.id, ee::Credit{0});
    return;
  }
  if (channel_.is_resolving()) {
    return fail(Failure::server_timeout, fmt::format("cannot be reached: DNS gave no address in {:g} s",
                                                     to_seconds(limits_.connect_timeout)));
  }
  const Duration waited = connected_ ? limits_.server_timeout : limits_.connect_timeout;
  fail(Failure::server_timeout,
       fmt::format("{} for {:g} s", connected_ ? "was silent" : "took no connection", to_seconds(waited)));
}

/// On another server. One that was never reached cannot have acted on the request, whatever its method.
bool ServerConnection::can_be_sent_again() const {
  const ServerExchange& exchange = attempt_->exchange;
  return exchange.upload.is_kept() &&
         (!connected_ || (backend_->has_alternative && http::is_idempotent(exchange.request->method)));
}

ServerExchange ServerConnection::take_exchange() {
  --backend_->in_flight;
  pool_.end_transfer(attempt_->exchange.id);
  return std::move(std::exchange(attempt_, nullptr)->exchange);
}

void ServerConnection::fail(Failure failure, std::string_view why) {
  if (channel_.has_connected()) adopt_sibling_reached();
  const std::string text =
      fmt::format("the server at {} {}", backend_->description(), with_descriptor_limit(why));
  // This node's own lack of descriptors or memory must not eject a server.
  const bool is_servers = failure != Failure::protocol && !blames_shortage(why);
  const bool may_go_again = is_servers && can_be_sent_again();
  // The edge takes a lost link for a reason to ask for the rest of a body.
  if (is_servers && attempt_->download && backend_->has_alternative &&
      http::strong_validator({.fields = parser_.head().fields}))
    failure = Failure::link_lost;
  ServerExchange exchange = take_exchange();
  // The edge may send any request to another origin node if it has found no route to a server.
  const auto site = pool_.setup().sites.find(exchange.site);
  if (may_go_again && !http::is_idempotent(exchange.request->method) && site != pool_.setup().sites.end() &&
      site->second.has_other_origins)
    failure = Failure::no_route;
  // The siblings that are left have been dialled in vain too.
  siblings_.push_back(backend_);
  for (const BackendPtr& failed : siblings_) {
    if (is_servers) pool_.backends().note_failure(*failed, why);
    exchange.tried.push_back(failed);
  }
  const ee::TransferId id = exchange.id;
  if (may_go_again && pool_.dispatch(exchange)) {
    pool_.setup().counters.report(ee::Counter::server_retries, text);
  } else {
    pool_.setup().counters.report(ee::Counter::failed_server, text);
    pool_.to_node(id, ee::Abort{failure, pool_.setup().name + ": " + text});
  }
  close();
}

void ServerConnection::close() {
  if (attempt_) take_exchange();
  pool_.close(*this);
}

}  // namespace hc::proxy
