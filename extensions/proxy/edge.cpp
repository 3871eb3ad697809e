#include "extensions/proxy/edge.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <random>

#include "http/date.hpp"
#include "http/overrides.hpp"
#include "http/target.hpp"
#include "io/http_writer.hpp"
#include "io/listener.hpp"

namespace hc::proxy {
namespace {

std::uint64_t whole_seconds(Duration duration) {
  return static_cast<std::uint64_t>(duration / std::chrono::seconds(1));
}

/// A structured field's token must start with a letter, so other names go as strings.
void write_name(Outbox& out, std::string_view name) {
  const char first = http::to_lower(name.empty() ? '-' : name.front());
  const bool quoted = first < 'a' || first > 'z';
  if (quoted) out.append("\"");
  out.append(name);
  if (quoted) out.append("\"");
}

/// Whether it says more than the "fwd" of Cache-Status does.
bool adds_to_forwarded(ee::Reason why) {
  using enum ee::Reason;
  return why != absent && why != expired && why != request && why != method && !ee::name_of(why).empty();
}

/// The overlay's own fields come last, as a rule, so all before the first of them is written in one piece.
void write_public_fields(Outbox& out, std::string_view wire) {
  const std::size_t found = wire.find(http::kOverlayPrefix);
  const std::size_t start = found == std::string_view::npos ? wire.size() : wire.rfind('\n', found) + 1;
  out.append(wire.substr(0, start));
  for (wire.remove_prefix(start); !wire.empty();) {
    const std::string_view line = wire.substr(0, wire.find('\n') + 1);
    if (!http::is_overlay_field(line.substr(0, line.find(':')))) out.append(line);
    wire.remove_prefix(line.size());
  }
}

/// Adds to a list field, and keeps it on one line, since many servers read only the first.
void append_member(http::Fields& fields, std::string_view name, std::string_view member) {
  std::string list;
  for (const http::Field field : fields) {
    if (http::same_name(field.name, name) && !field.value.empty()) list.append(field.value).append(", ");
  }
  fields.set(name, list.append(member));
}

/// RFC 9110, section 7.6.2.
std::optional<Refusal> count_down_forwards(const io::HttpHead& head, http::Fields& fields) {
  if (head.method != "OPTIONS" && head.method != "TRACE") return std::nullopt;
  const auto left = http::parse_digits(fields.find("Max-Forwards").value_or(""));
  if (left == 0)
    return Refusal{head.method == "OPTIONS" ? 200U : 501U, "Max-Forwards ends the request at this proxy"};
  if (left) fields.set("Max-Forwards", std::to_string(*left - 1));
  return std::nullopt;
}

}  // namespace

std::string cause_for_visitors(ee::Failure failure) {
  using enum ee::Failure;
  switch (failure) {
    case no_site:
      return "no site of this name is served here";
    case no_route:
    case link_lost:
    case budget_spent:
      return "there is no route to the site's server";
    case overloaded:
      return "the site cannot take this request now";
    case server_unreachable:
      return "the site's server cannot be reached";
    case server_timeout:
      return "the site's server did not answer in time";
    case bad_response:
      return "the site's server sent a bad response";
    case not_cached:
      return "no cache holds a fresh copy";
    case cannot_revalidate:
      return "the stored copy is stale, and the site's server cannot be reached";
    case cancelled:
    case fell_behind:
    case protocol:
      break;
  }
  return "the request failed on its way to the site's server";
}

bool asks_for_tunnel(const io::HttpHead& head) {
  return !head.upgrade.empty() && head.method == "GET" &&
         http::Fields{{"Upgrade", head.upgrade}}.has_member("Upgrade", "websocket");
}

Edge::Edge(const ProxySetup& setup)
    : name_(setup.name),
      mark_(fmt::format("(hopcache-{:08x})", std::random_device()())),
      via_line_(fmt::format("Via: 1.1 {}\r\n", setup.name)),
      via_line_for_1_0_(fmt::format("Via: 1.0 {}\r\n", setup.name)) {
  if (!setup.listener_is_default_site) return;
  for (const auto& [scheme, listener] :
       {std::pair(Scheme::http, setup.listen), std::pair(Scheme::https, setup.listen_securely)}) {
    if (!listener) continue;
    std::vector<std::string> hosts = io::hosts_of(*listener);
    hosts.emplace_back("localhost");
    hosts.insert(hosts.end(), setup.listener_aliases.begin(), setup.listener_aliases.end());
    for (const std::string& host : hosts)
      append_host(listener_names_.emplace_back(), Address{host, listener->port}.text(), scheme);
  }
}

bool Edge::names_listener(std::string_view host) const {
  return std::ranges::count(listener_names_, host) != 0;
}

std::optional<Refusal> Edge::address(const io::HttpHead& head, Scheme scheme, std::string_view default_host,
                                     http::Request& request, Addressing& addressing) const {
  if (!head.has_host && !head.is_http_1_0) return Refusal{400, "the request has no Host"};
  if (!head.host.empty() && !http::is_authority(head.host)) return Refusal{400, "the Host is malformed"};
  std::optional<http::Url> url;
  if (!head.target.starts_with('/') && (head.target != "*" || head.method != "OPTIONS")) {
    if (head.method == "CONNECT")
      return Refusal{403, "this proxy serves its own sites, and opens no tunnels with CONNECT"};
    url = http::parse_url(head.target);
    if (!url) return Refusal{400, "the target is neither a path nor a URL"};
    if (url->scheme != "http" && url->scheme != name_of(scheme))
      return Refusal{403, scheme == Scheme::http ? "this proxy serves only http:// URLs"
                                                 : "this proxy serves only http:// and https:// URLs"};
  }
  request.method = head.method;
  request.key.clear();
  append_host(request.key, url ? url->host : head.host, scheme);
  addressing = {url.has_value(), request.key.empty() || names_listener(request.key)};
  if (addressing.for_default_site) request.key = default_host;
  request.host_size = request.key.size();
  request.key += url ? url->target : head.target;
  request.key_hash = quick_hash(request.key);
  request.own_target.clear();
  request.ruling = nullptr;
  return std::nullopt;
}

std::optional<Refusal> Edge::forwarded_fields(const io::HttpHead& head, std::string_view peer,
                                              http::Fields& fields) const {
  fields = head.fields.filtered([](std::string_view name) { return !http::same_name(name, "Expect"); });
  for (const auto expectation : head.fields.members("Expect")) {
    if (!http::same_name(expectation, "100-continue"))
      return Refusal{417, "the only expectation supported is 100-continue"};
  }
  for (const auto recipient : fields.members("Via")) {
    if (recipient.ends_with(mark_))
      return Refusal{508, "the request has passed this proxy before; its server leads back to it"};
  }
  append_member(fields, "Via", fmt::format("{} {} {}", head.version(), name_, mark_));
  append_member(fields, "X-Forwarded-For", peer);
  if (head.length && (*head.length > 0 || !http::is_safe(head.method))) {
    fields.add("Content-Length", std::to_string(*head.length));
  }
  return count_down_forwards(head, fields);
}

void Edge::write_head(Outbox& out, const http::Response& response, const http::Fields& fields, Duration age,
                      const CacheStatus& status) const {
  const auto [answered_by, outcome, forwarded, collapsed, reason] = status;
  io::write_status_line(out, response.status, response.reason);
  response.terms.has_overlay_fields ? write_public_fields(out, fields.wire()) : out.append(fields.wire());
  out.append(response.terms.is_http_1_0 ? via_line_for_1_0_ : via_line_);
  out.append("Age: ");
  io::write_number(out, std::min(whole_seconds(age), std::uint64_t{1} << 31U));
  out.append("\r\nCache-Status: ");
  write_name(out, answered_by);
  if (outcome == ee::Outcome::hit || outcome == ee::Outcome::stale_hit) {
    out.append("; hit");
    if (const auto lifetime = response.terms.lifetime) {
      const auto left = std::chrono::floor<std::chrono::seconds>(*lifetime - age);
      out.append(left.count() < 0 ? "; ttl=-" : "; ttl=");
      io::write_number(out, whole_seconds(std::chrono::abs(left)));
    }
  } else {
    // An older node gives no reason, and only a copy can have been validated or served in place of an error.
    const bool had_copy = outcome != ee::Outcome::fetched && forwarded != ee::Forwarded::request;
    out.append("; fwd=");
    out.append(ee::name_of(had_copy ? ee::Forwarded::stale : forwarded));
    if (outcome == ee::Outcome::revalidated) out.append("; fwd-status=304");
    if (outcome == ee::Outcome::stale_on_error) out.append("; detail=stale-on-error");
    if (outcome != ee::Outcome::stale_on_error && adds_to_forwarded(reason)) {
      out.append(";detail=");  // the first release's `replay` looks for "fwd=" after the last space
      out.append(ee::name_of(reason));
    }
    if (collapsed) out.append("; collapsed");
  }
  out.append("\r\n");
}

void Edge::write_answer_head(Outbox& out, unsigned status, const http::Fields& fields,
                             std::string_view detail) const {
  io::write_status_line(out, status, io::reason_for(status));
  if (!fields.has("Date")) out.append("Date: " + http::format_date(io::date_now()) + "\r\n");
  out.append(fields.wire());
  out.append(via_line_);
  out.append("Cache-Status: ");
  write_name(out, name_);
  out.append(fmt::format("; detail={}\r\n", detail));
}

void Edge::write_refusal_head(Outbox& out, unsigned status) const {
  write_answer_head(out, status,
                    {{"Content-Type", "text/plain; charset=utf-8"},
                     {"X-Content-Type-Options", "nosniff"},
                     {"Cache-Control", "no-store"}},
                    status == 200 ? "edge" : "error");
}

}  // namespace hc::proxy
