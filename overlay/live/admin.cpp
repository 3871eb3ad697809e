#include "overlay/live/admin.hpp"

#include "overlay/credentials/token.hpp"

namespace hc::live {
namespace {

/// A scheme's name has no case, and any number of spaces may follow it (RFC 9110, section 11.4).
std::string_view bearer_token(const http::Fields& fields) {
  const std::string_view value = fields.find("Authorization").value_or("");
  const auto space = value.find(' ');
  const auto token = value.find_first_not_of(' ', space);
  return token != std::string_view::npos && http::same_name(value.substr(0, space), "Bearer")
             ? value.substr(token)
             : "";
}

}  // namespace

Admin::Admin(io::Loop& loop, ee::Counters& counters, const Identity& identity, const Address& listen,
             io::HttpServer::Handler handler, std::function<bool()> is_draining)
    : counters_(counters),
      is_draining_(std::move(is_draining)),
      token_(identity.admin ? std::string() : identity.token),
      server_(loop, listen, std::move(handler), [this](const io::HttpHead& head) {
        auto reply = Observatory::open_route(head);
        if (!reply) reply = health(head);
        return reply ? reply : check_authorization(head);
      }) {
  if (identity.admin) set_tls(identity.admin);
}

void Admin::set_tls(io::TlsPtr tls) {
  server_.secure(std::move(tls), [this](io::TlsPeer::Failure failure, const std::string& why) {
    counters_.report(counter_for(failure, ee::Counter::admin_refused), why);
  });
}

std::optional<io::Reply> Admin::check_authorization(const io::HttpHead& head) const {
  if (token_.empty()) {
    // A browser shows its certificate for any site's page, but lets no other site set this field.
    if (head.fields.has("Authorization") || (head.method == "GET" && head.target == "/metrics"))
      return std::nullopt;
    counters_.report(ee::Counter::admin_refused, "a request without Authorization");
    io::Reply reply =
        text_reply(401, "beside the certificate, this needs an Authorization header, of any value");
    reply.fields.add("WWW-Authenticate", "Bearer");
    return reply;
  }
  if (credentials::same_secret(bearer_token(head.fields), token_)) return std::nullopt;
  counters_.report(ee::Counter::admin_refused, "a request without this node's token");
  io::Reply reply =
      text_reply(401, "this needs Authorization: Bearer, with the token that the node was started with");
  reply.fields.add("WWW-Authenticate", "Bearer");
  return reply;
}

std::optional<io::Reply> Admin::health(const io::HttpHead& head) const {
  if (std::string_view(head.target).substr(0, head.target.find('?')) != "/healthz") return std::nullopt;
  return is_draining_() ? text_reply(503, "draining") : text_reply(200, "ok");
}

}  // namespace hc::live
