#include "overlay/live/admin_routes.hpp"

#include "base/error.hpp"
#include "overlay/mesh/frame.hpp"
#include "overlay/status/admin_replies.hpp"
#include "overlay/status/status.hpp"

namespace hc::live {
namespace {

std::optional<io::Reply> refusal_for(ee::Heuristics::Authorisation verdict) {
  if (verdict == ee::Heuristics::Authorisation::accepted) return std::nullopt;
  return verdict == ee::Heuristics::Authorisation::not_signed
             ? text_reply(403, "it lacks the signature of this testbed's operator")
             : text_reply(409, "it is out of date: a replay, or another load overtook this one");
}

io::Reply json_reply(const std::string& body) {
  return {200, {{"Content-Type", "application/json"}, {"Cache-Control", "no-store"}}, body + "\n"};
}

io::Reply binary_reply(std::string body) {
  return {
      200, {{"Content-Type", "application/octet-stream"}, {"Cache-Control", "no-store"}}, std::move(body)};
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

io::Reply text_reply(unsigned status, const std::string& message) {
  return {status,
          {{"Content-Type", "text/plain; charset=utf-8"}, {"X-Content-Type-Options", "nosniff"}},
          message + "\n"};
}

AdminRoutes::AdminRoutes(mesh::Node& node, Controls controls)
    : node_(node),
      controls_(std::move(controls)),
      observatory_(node, controls_.status),
      recorders_due_(node.context().clock, [this] { forget_silent_recorders(); }) {}

io::Reply AdminRoutes::explain(ee::Request request) {
  return {.later = [this, request = std::move(request.http)](const auto& answer) {
    if (!tracer_) tracer_.emplace(node_);
    tracer_->ask(request,
                 [answer](ee::Capsule outcome) { answer(binary_reply(mesh::frame_of(std::move(outcome)))); });
  }};
}

io::Reply AdminRoutes::take_program(const io::HttpHead& head, const std::string& body, bool is_rules) {
  const ee::CodePtr code = capsule_in<ee::CodeReply>(body).code;
  if (!code) throw Error("the program is empty");
  const auto endorsement = ee::endorsement_from(head.fields.find(ee::kEndorsementField).value_or(""));
  if (auto refusal = refusal_for(node_.heuristics().judge(*code, endorsement))) return std::move(*refusal);
  return text_reply(200, is_rules ? node_.site_rules().check(code) : node_.heuristics().check(code));
}

io::Reply AdminRoutes::handle(const io::HttpHead& head, const std::string& body) {
  if (auto reply = observatory_.guarded_route(head)) return std::move(*reply);
  const std::string route = head.method + " " + head.target;
  if (route == "GET /features") return json_reply(status::features_json(ee::kAllFeatures));
  try {
    if (route == "POST /programs" || route == "POST /rules")
      return take_program(head, body, route == "POST /rules");
    if (route == "POST /recording") return serve_recorder(body);
    if (route == "GET /setup") return json_reply(status::to_json(controls_.description()));
    if (route == "POST /explain") return explain(capsule_in<ee::Request>(body));
    if (route == "GET /heuristic") return heuristic_in_force();
    if (route == "POST /reload") return json_reply(status::reload_reply_json(controls_.reload()));
    if (route == "PUT /deployment") {
      if (auto refusal = refusal_for(node_.heuristics().activate(capsule_in<ee::Deployment>(body))))
        return std::move(*refusal);
    } else if (route == "POST /purges") {
      return take_purges(capsule_in<ee::Purges>(body));
    } else if (route != "GET /status") {
      return text_reply(404,
                        "the routes are GET /, /overlay, /status, /setup, /features, /heuristic, /metrics "
                        "and /healthz, POST "
                        "/programs, /rules, /purges, /reload, /explain and /recording, and PUT /deployment");
    }
  } catch (const Error& error) {
    return text_reply(422, error.what());
  }
  return json_reply(status::to_json(controls_.status()));
}

io::Reply AdminRoutes::heuristic_in_force() const {
  const ee::CodePtr& code = node_.heuristics().for_site({})->code;
  return binary_reply(mesh::frame_of(ee::CodeReply{code->fingerprint(), code}));
}

io::Reply AdminRoutes::serve_recorder(const std::string& body) {
  const pages::TapOrder order = pages::TapOrder::decode(body);
  const pages::TapReply reply = node_.hit_path().taps.fetch(order, node_.context().clock.now());
  node_.context().counters.count(ee::Counter::recorded_lines_dropped, reply.lost);
  recorders_due_.ring_within(pages::Taps::kLongestSilence);
  return binary_reply(reply.encode());
}

void AdminRoutes::forget_silent_recorders() {
  if (node_.hit_path().taps.forget_silent(node_.context().clock.now() - pages::Taps::kLongestSilence))
    recorders_due_.ring_within(std::chrono::minutes(1));
}

io::Reply AdminRoutes::take_purges(ee::Purges order) {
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
      if (!is_kept) return answer(text_reply(500, std::string(ee::kPurgeNotKept)));
      when_swept(last, deadline, [=] { answer(reply()); });
    }));
  }};
}

void AdminRoutes::when_swept(std::uint64_t purges, Time deadline, const std::function<void()>& action) {
  constexpr Duration kPause = std::chrono::milliseconds(10);
  Clock& clock = node_.context().clock;
  if (node_.cache().sweeper().finished() >= purges || clock.now() >= deadline) return action();
  clock.call_at(clock.now() + kPause, lifeline_.guarded([=, this] { when_swept(purges, deadline, action); }));
}

}  // namespace hc::live
