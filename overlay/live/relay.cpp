#include "overlay/live/relay.hpp"

#include "base/error.hpp"
#include "base/packing.hpp"

namespace hc::live {
namespace {

constexpr std::size_t kLongestMessage = 64 * kMiB;
constexpr Duration kCheckPause = std::chrono::milliseconds(100);

http::Fields fields_in(Unpacker& in) {
  auto fields = http::Fields::from_wire(std::string(in.text()));
  if (!fields) throw Error("bad header fields");
  return std::move(*fields);
}

}  // namespace

// An answer may still come for a call of the process that this one has taken over from.
Relay::Relay(mesh::Node& node, AdminRoutes& routes)
    : node_(node),
      routes_(routes),
      last_call_(node.context().random() / 2),
      check_due_(node.context().clock, [this] { forget_lost(); }) {
  node_.inquiries().on_call = [this](const ee::Inquiry& piece) { on_piece(piece); };
}

io::Reply Relay::handle(const io::HttpHead& head, const std::string& body) {
  const ee::Context& context = node_.context();
  const ee::NodeName replica(head.fields.find(status::kReplicaField).value_or(context.name));
  if (replica == context.name) return routes_.handle(head, body);
  const ee::FaceId face = context.faces.neighbour(replica);
  if (face == ee::FaceId::none) return text_reply(502, context.name + " has no link to it");
  std::string message;
  pack_all(message, head.method, head.target, head.fields.wire(), body);
  return {.later = [this, replica, face, message = std::move(message)](const auto& answer) {
    calls_[++last_call_] = {replica, face, answer};
    check_due_.ring_within(kCheckPause);
    send(replica, last_call_, false, message);
  }};
}

void Relay::send(const ee::NodeName& to, std::uint64_t call, bool is_answer, std::string_view message) {
  while (!message.empty()) {
    const std::string_view piece = message.substr(0, mesh::Inquiries::kLongestText);
    message.remove_prefix(piece.size());
    node_.inquiries().pass_on(
        {node_.context().name, to, 1, is_answer, std::string(piece), call, !message.empty()});
  }
}

void Relay::on_piece(const ee::Inquiry& piece) try {
  const ee::FaceId face = node_.context().faces.neighbour(piece.source);
  std::string message = std::move(arriving_[face].append(piece.text));
  arriving_.erase(face);
  if (message.size() > kLongestMessage) throw Error("it is too long");
  if (piece.has_more) {
    arriving_[face] = std::move(message);
    return check_due_.ring_within(kCheckPause);
  }
  if (!piece.is_answer) return serve(piece.source, piece.call, message);
  Unpacker in(message);
  io::Reply reply{in.as<std::uint16_t>(), fields_in(in), std::string(in.text())};
  if (const auto call = calls_.extract(piece.call)) call.mapped().answer(std::move(reply));
} catch (const Error& error) {
  node_.context().counters.report(ee::Counter::capsules_refused,
                                  "an admin call from " + piece.source + ": " + error.what());
}

void Relay::serve(const ee::NodeName& from, std::uint64_t call, std::string_view message) {
  Unpacker in(message);
  const io::HttpHead head{
      .method = std::string(in.text()), .target = std::string(in.text()), .fields = fields_in(in)};
  const auto answer = lifeline_.guarded([this, from, call](const io::Reply& reply) {
    std::string packed;
    pack_all(packed, std::uint64_t{reply.status}, reply.fields.wire(), reply.body);
    send(from, call, true, packed);
  });
  // A reload may end links, which must not happen while one is being read.
  Clock& clock = node_.context().clock;
  clock.call_at(clock.now(), lifeline_.guarded([this, head, body = std::string(in.text()), answer] {
    const io::Reply reply = routes_.handle(head, body);
    reply.later ? reply.later(answer) : answer(reply);
  }));
}

void Relay::forget_lost() {
  const ee::Context& context = node_.context();
  std::erase_if(arriving_, [&](const auto& entry) { return context.faces.find(entry.first) == nullptr; });
  std::erase_if(calls_, [&](const auto& entry) {
    const Call& call = entry.second;
    if (context.faces.neighbour(call.replica) == call.face) return false;
    call.answer(text_reply(502, context.name + " has lost its link to it"));
    return true;
  });
  if (!calls_.empty() || !arriving_.empty()) check_due_.ring_within(kCheckPause);
}

}  // namespace hc::live
