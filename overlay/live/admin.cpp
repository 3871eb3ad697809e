#include "overlay/live/admin.hpp"

#include "base/error.hpp"
#include "overlay/credentials/token.hpp"
#include "overlay/mesh/frame.hpp"
#include "overlay/status/admin_replies.hpp"
#include "overlay/status/status.hpp"

namespace hc::live {
namespace {

io::Reply text(unsigned status, const std::string& message) {
  return {status,
          {{"Content-Type", "text/plain; charset=utf-8"}, {"X-Content-Type-Options", "nosniff"}},
          message + "\n"};
}

std::optional<io::Reply> refusal_for(ee::Heuristics::Authorisation verdict) {
  if (verdict == ee::Heuristics::Authorisation::accepted) return std::nullopt;
  return verdict == ee::Heuristics::Authorisation::not_signed
             ? text(403, "it lacks the signature of this testbed's operator")
             : text(409, "it is out of date: a replay, or another load overtook this one");
}

io::Reply json_reply(const std::string& body) {
  return {200, {{"Content-Type", "application/json"}, {"Cache-Control", "no-store"}}, body + "\n"};
}

io::Reply binary_reply(std::string body) {
  return {
      200, {{"Content-Type", "application/octet-stream"}, {"Cache-Control", "no-store"}}, std::move(body)};
}

/// A scheme's name has no case, and any number of spaces may follow it (RFC 9110, section 11.4).
std::string_view bearer_token(const http::Fields& fields) {
  const std::string_view value = fields.find("Authorization").value_or("");
  const auto space = value.find(' ');
  const auto token = value.find_first_not_of(' ', space);
  return token != std::string_view::npos && http::same_name(value.substr(0, space), "Bearer")
             ? value.substr(token)
             : "";
}

/// The body of a request is one frame, so that the overlay and the admin API share a format and its checks.
template <class Capsule>
Capsule capsule_in(const std::string& body) {
  mesh::Decoded decoded = mesh::decode(body);
  auto* capsule = decoded.capsule<Capsule>();
  if (capsule == nullptr) throw Error("the body is not the frame that this route takes. " + decoded.problem);
  return std::move(*capsule);
}

ee::Copies purge_all(mesh::Node& node, const ee::Purges& order) {
  ee::Copies total;
  for (const ee::Purge& purge : order.list) {
    for (const auto& [site, copies] : node.purge(purge)) total[site] += copies;
  }
  return total;
}

}  // namespace

Admin::Admin(io::Loop& loop, mesh::Node& node, const Identity& identity, const Address& listen,
             Controls controls)
    : node_(node),
      controls_(std::move(controls)),
      token_(identity.admin ? std::string() : identity.token),
      observatory_(node, controls_.status),
      recorders_due_(loop, [this] { forget_silent_recorders(); }),
      server_(
          loop, listen,
          [this](const io::HttpHead& head, const std::string& body) { return handle(head, body); },
          [this](const io::HttpHead& head) {
            auto reply = observatory_.open_route(head);
            if (!reply) reply = health(head);
            return reply ? reply : check_authorization(head);
          }) {
  if (!identity.admin) return;
  server_.secure(identity.admin, [&counters = node.context().counters](io::TlsPeer::Failure failure,
                                                                       const std::string& why) {
    counters.report(failure == io::TlsPeer::Failure::its_certificate ? ee::Counter::certificates_refused
                                                                     : ee::Counter::admin_refused,
                    why);
  });
}

std::optional<io::Reply> Admin::check_authorization(const io::HttpHead& head) const {
  if (token_.empty()) {
    // A browser shows its certificate for any site's page, but lets no other site set this field.
    if (head.fields.has("Authorization") || (head.method == "GET" && head.target == "/metrics"))
      return std::nullopt;
    node_.context().counters.report(ee::Counter::admin_refused, "a request without Authorization");
    io::Reply reply = text(401, "beside the certificate, this needs an Authorization header, of any value");
    reply.fields.add("WWW-Authenticate", "Bearer");
    return reply;
  }
  if (credentials::same_secret(bearer_token(head.fields), token_)) return std::nullopt;
  node_.context().counters.report(ee::Counter::admin_refused, "a request without this node's token");
  io::Reply reply =
      text(401, "this needs Authorization: Bearer, with the token that the node was started with");
  reply.fields.add("WWW-Authenticate", "Bearer");
  return reply;
}

std::optional<io::Reply> Admin::health(const io::HttpHead& head) const {
  if (std::string_view(head.target).substr(0, head.target.find('?')) != "/healthz") return std::nullopt;
  return controls_.is_draining() ? text(503, "draining") : text(200, "ok");
}

io::Reply Admin::take_program(const io::HttpHead& head, const std::string& body, bool is_rules) {
  const ee::CodePtr code = capsule_in<ee::CodeReply>(body).code;
  if (!code) throw Error("the program is empty");
  const auto endorsement = ee::endorsement_from(head.fields.find(ee::kEndorsementField).value_or(""));
  if (auto refusal = refusal_for(node_.heuristics().judge(*code, endorsement))) return std::move(*refusal);
  return text(200, is_rules ? node_.site_rules().check(code) : node_.heuristics().check(code));
}

io::Reply Admin::handle(const io::HttpHead& head, const std::string& body) {
  if (auto reply = observatory_.guarded_route(head)) return std::move(*reply);
  const std::string route = head.method + " " + head.target;
  if (route == "GET /features") return json_reply(status::features_json(ee::kAllFeatures));
  try {
    if (route == "POST /programs" || route == "POST /rules")
      return take_program(head, body, route == "POST /rules");
    if (route == "POST /recording") return serve_recorder(body);
    if (route == "GET /heuristic") return heuristic_in_force();
    if (route == "POST /reload") return json_reply(status::reload_reply_json(controls_.reload()));
    if (route == "PUT /deployment") {
      if (auto refusal = refusal_for(node_.heuristics().activate(capsule_in<ee::Deployment>(body))))
        return std::move(*refusal);
    } else if (route == "POST /purges") {
      return take_purges(capsule_in<ee::Purges>(body));
    } else if (route != "GET /status") {
      return text(
          404,
          "the routes are GET /, /overlay, /status, /features, /heuristic, /metrics and /healthz, POST "
          "/programs, /rules, /purges, /reload and /recording, and PUT /deployment");
    }
  } catch (const Error& error) {
    return text(422, error.what());
  }
  return json_reply(status::to_json(controls_.status()));
}

io::Reply Admin::heuristic_in_force() const {
  const ee::CodePtr& code = node_.heuristics().for_site({})->code;
  return binary_reply(mesh::frame_of(ee::CodeReply{code->fingerprint(), code}));
}

io::Reply Admin::serve_recorder(const std::string& body) {
  const pages::TapOrder order = pages::TapOrder::decode(body);
  const pages::TapReply reply = node_.hit_path().taps.fetch(order, node_.context().clock.now());
  node_.context().counters.count(ee::Counter::recorded_lines_dropped, reply.lost);
  recorders_due_.ring_within(pages::Taps::kLongestSilence);
  return binary_reply(reply.encode());
}

void Admin::forget_silent_recorders() {
  if (node_.hit_path().taps.forget_silent(node_.context().clock.now() - pages::Taps::kLongestSilence))
    recorders_due_.ring_within(std::chrono::minutes(1));
}

io::Reply Admin::take_purges(ee::Purges order) {
  // The count of copies is whole only after the sweep, but the command that asks does not wait for ever.
  constexpr Duration kLongestWait = std::chrono::seconds(7);
  const ee::Copies taken_at_once = purge_all(node_, order);
  const capsules::Sweeper& sweeper = node_.cache().sweeper();
  const bool is_counted = sweeper.finished() == sweeper.begun();
  std::erase_if(order.list, [](const ee::Purge& purge) { return purge.id == 0; });
  const Time deadline = node_.context().clock.now() + kLongestWait;
  // A node acts once on each id, so giving it the order again only asks for the count.
  const auto reply = [=, this, order = std::make_shared<const ee::Purges>(std::move(order))] {
    const ee::Copies copies = is_counted ? taken_at_once : purge_all(node_, *order);
    return json_reply(status::purge_reply_json(controls_.status(), copies));
  };
  return {.later = [this, reply, deadline, last = sweeper.begun()](const auto& answer) {
    node_.keep_purges(lifeline_.guarded([=, this](bool is_kept) {
      if (!is_kept) return answer(text(500, std::string(ee::kPurgeNotKept)));
      when_swept(last, deadline, [=] { answer(reply()); });
    }));
  }};
}

void Admin::when_swept(std::uint64_t purges, Time deadline, const std::function<void()>& action) {
  constexpr Duration kPause = std::chrono::milliseconds(10);
  Clock& clock = node_.context().clock;
  if (node_.cache().sweeper().finished() >= purges || clock.now() >= deadline) return action();
  clock.call_at(clock.now() + kPause, lifeline_.guarded([=, this] { when_swept(purges, deadline, action); }));
}

}  // namespace hc::live
