#include "overlay/mesh/session.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "overlay/credentials/token.hpp"

namespace hc::mesh {
namespace {

using ee::Counter;

constexpr std::size_t kLargestHello = 512;
constexpr std::size_t kOneWrite = 256 * kKiB;
constexpr std::size_t kCongested = kMiB;
constexpr std::size_t kOverrun = 256 * kMiB;
constexpr std::size_t kLargestUrgentBody = 4 * kKiB;
constexpr std::size_t kMostDelayedFrames = 1'000'000;
/// Silence is counted in ticks and not in time, so a node that was itself stalled blames no neighbour.
constexpr int kTicksToTimeOut = 6;
/// How a TLS handshake starts. As a frame's length it would be over any limit.
constexpr std::string_view kTlsStart = "\x16\x03";

/// More than any path round a link of this cost is likely to have.
double cost_of_leaving(double cost) { return std::max(1000 * cost, 1e9); }

Duration tick_time(const ee::Context& context) { return context.limits.link_timeout / kTicksToTimeOut; }

std::string describe(std::string_view name) {
  return name.empty() ? "a client" : fmt::format("node '{}'", name);
}

}  // namespace

Session::Session(Node& node, std::string token, Connection& connection, std::optional<Neighbour> dialled,
                 Introduction own)
    : node_(node),
      context_(node.context()),
      token_(std::move(token)),
      connection_(connection),
      dialling_(dialled.has_value()),
      own_(std::move(own)),
      peer_(std::move(dialled).value_or(Neighbour{})),
      delay_due_(context_.clock, [this] { release_delayed(); }),
      tick_due_(context_.clock, [this] { tick(); }) {
  if (dialling_) say_hello(peer_.name);
  plan_tick();
}

Session::~Session() {
  if (is_established()) node_.detach(face_);
}

void Session::say_hello(std::string_view to) {
  queue(Hello{.sender = {context_.name, peer_.cost, peer_.delay},
              .proof = credentials::proof_of_token(token_, dialling_, context_.name, to),
              .replica = own_});
}

/// A replica has proved the cluster's secret by TLS, and may go by any name that is free.
bool Session::is_genuine(const Hello& hello) {
  const ee::NodeName& name = hello.sender.name;
  if (context_.is_replica && !name.empty()) {
    own_.refusal = connection_.judge(hello);
    if (own_.refusal == Introduction::Refusal::none) return true;
    if (!dialling_) say_hello(name);
    end({});
  } else if (const auto certified = connection_.certified_name(); certified && *certified != name) {
    refuse(Counter::certificates_refused,
           fmt::format("{} has the certificate of {}", describe(name), describe(*certified)));
  } else if (!credentials::same_secret(view(hello.proof), view(credentials::proof_of_token(
                                                              token_, !dialling_, name, context_.name))) ||
             name == context_.name || (dialling_ && name != peer_.name)) {
    refuse(Counter::links_refused, fmt::format("'{}' has another token, or wants another node", name));
  }
  return !ended_;
}

void Session::on_hello(const Hello& hello) {
  const ee::NodeName& name = hello.sender.name;
  if (hello.protocol != kProtocolVersion) {
    // The caller is told this side's version, so that it can say what is wrong too.
    if (!dialling_) queue(Hello{.sender = {context_.name}});
    return refuse(Counter::protocol_mismatches,
                  fmt::format("{} speaks protocol version {}, and this node version {}; upgrade the older",
                              describe(name), hello.protocol, kProtocolVersion));
  }
  if (!is_genuine(hello)) return;
  if (name.empty()) {
    say_hello(name);
    face_ = node_.attach(*this, ee::FaceKind::application);
    return;
  }
  const auto admitted = connection_.admit(hello.sender);
  if (!admitted) return end({});
  peer_ = *admitted;
  if (!dialling_) say_hello(name);
  context_.counters.log(ee::Level::info, "link to " + name + " is up");
  if ((hello.features & ee::feature_named("link-windows")) != 0) window_.emplace(peer_.conditions());
  incoming_ = EmulatedLink(peer_.conditions().reversed(), peer_.emulated ? context_.random() : 0);
  peers_window_ = std::min(guessed_window(peer_.conditions().reversed()),
                           window_ ? ee::kLargestCredit : ee::kLargestCreditOfOlderNodes);
  face_ = node_.add_neighbour(*this, peer_, hello.features & ee::kAllFeatures);
  if (context_.is_replica) queue(connection_.peers());
  if (window_) send_mark();  // the link is still empty, so this shows its own round trip
}

std::size_t Session::receive(std::string_view input, const Bytes& shared) {
  if (is_established()) silent_ticks_ = 0;
  if (!is_established() && !ended_ && input.starts_with(kTlsStart)) {
    queue(Hello{.sender = {context_.name}});
    refuse(Counter::links_refused, "a caller speaks TLS, and this node was started without credentials");
  }
  std::size_t taken = 0;
  while (!ended_) {
    Decoded decoded = decode(input.substr(taken), is_established() ? kLargestFrame : kLargestHello,
                             taken == 0 ? shared : Bytes());
    switch (decoded.status) {
      case Decoded::Status::incomplete:
        next_frame_ = decoded.size;
        return taken;
      case Decoded::Status::oversized:
        refuse(Counter::frames_oversized, fmt::format("a frame of {} bytes", decoded.size));
        return taken;
      case Decoded::Status::malformed:
        refuse(Counter::frames_malformed, decoded.problem);
        return taken;
      case Decoded::Status::unknown:
        context_.counters.report(Counter::frames_unknown, "dropped one from '" + peer_.name + "'");
        break;
      case Decoded::Status::frame:
        on_frame(std::move(decoded.frame), decoded.size);
    }
    taken += decoded.size;
  }
  return taken;
}

void Session::on_frame(Frame&& frame, ByteCount size) {
  const auto* hello = std::get_if<Hello>(&frame);
  if ((hello != nullptr) == is_established()) return refuse(Counter::frames_malformed, "a frame out of turn");
  if (hello != nullptr) return on_hello(*hello);
  if (incoming_.is_ideal() && delayed_.empty()) return dispatch(std::move(frame));
  if (delayed_.size() == kMostDelayedFrames || delayed_bytes_ > 2 * kOverrun)
    return refuse(Counter::links_overrun, "too many delayed frames");
  const auto* envelope = std::get_if<ee::Envelope>(&frame);
  const auto due =
      incoming_.carry(context_.clock.now(), size, envelope != nullptr ? &envelope->capsule : nullptr);
  if (!due) return context_.counters.report(Counter::capsules_lost, peer_.name);
  delayed_.push_back({*due, size, std::move(frame)});
  delayed_bytes_ += size;
  delay_due_.ring_by(delayed_.front().due);
}

void Session::dispatch(Frame&& frame) {
  if (auto* envelope = std::get_if<ee::Envelope>(&frame)) node_.receive(face_, std::move(*envelope));
  if (const auto* heartbeat = std::get_if<Heartbeat>(&frame)) on_heartbeat(*heartbeat);
  if (const auto* peers = std::get_if<Peers>(&frame)) connection_.on_peers(*peers);
  auto* advert = is_retired_ ? nullptr : std::get_if<Advert>(&frame);
  if (advert != nullptr && advert->node == peer_.name) {
    const auto link = std::ranges::find(advert->links, context_.name, &Neighbour::name);
    peer_is_leaving_ = advert->share
                           ? advert->share->is_leaving
                           : link != advert->links.end() && link->cost == cost_of_leaving(peer_.cost);
  }
  // The node would take the echo of its altered advert for one from before a restart, and outnumber it.
  if (advert != nullptr && (!discouraged_ || advert->node != context_.name))
    node_.receive(face_, std::move(*advert));
}

void Session::on_heartbeat(const Heartbeat& heartbeat) {
  if (!window_) return;
  if (heartbeat.mark != 0) {
    peers_window_ = std::min(heartbeat.window, ee::kLargestCredit);
    queue(Heartbeat{.echo = heartbeat.mark});
  }
  if (heartbeat.echo == 0) return;
  window_->on_echo(heartbeat.echo, context_.clock.now());
  if (window_->wants_mark()) send_mark();
  review_congestion();
}

void Session::send_mark() {
  if (!window_) return queue(Heartbeat{});
  queue(Heartbeat{.mark = window_->add_mark(context_.clock.now()), .window = window_->transit()}, true);
}

ByteCount Session::turn() const {
  if (congested_) return 0;
  return window_ ? window_->turn() : ee::kLargestPiece;
}

void Session::review_congestion() {
  if (!congested_ || bulk_bytes_ >= kCongested / 2 || (window_ && window_->is_full())) return;
  congested_ = false;
  node_.drained(face_);
}

void Session::on_closed(std::string_view why) {
  while (!ended_ && !delayed_.empty()) release_first();
  end(why);
}

void Session::change_link(const Neighbour& link) {
  if (window_ && link.conditions() != peer_.conditions()) window_->forget(link.conditions());
  incoming_.change(link.conditions().reversed());
  peer_ = link;
  if (is_established()) node_.change_link(link);
}

void Session::retire() {
  is_retired_ = true;
  node_.retire(face_);
}

void Session::discourage_use() {
  discouraged_ = true;
  if (context_.is_replica) return;  // its share says so
  const Advert* own = node_.map().find(context_.name);
  if (own != nullptr && is_established() && !peer_.name.empty()) send_advert(*own);
}

void Session::send_advert(const Advert& advert) {
  if (!discouraged_ || advert.node != context_.name || advert.share) return queue(advert);
  Advert costly = advert;
  ++costly.sequence;
  for (Neighbour& link : costly.links) link.cost = cost_of_leaving(link.cost);
  queue(costly);
}

void Session::release_first() {
  dispatch(std::move(delayed_.front().frame));
  delayed_bytes_ -= delayed_.front().size;
  delayed_.pop_front();
}

void Session::release_delayed() {
  while (!delayed_.empty() && delayed_.front().due <= context_.clock.now()) release_first();
  if (!delayed_.empty()) delay_due_.ring_by(delayed_.front().due);
}

void Session::send(ee::Envelope&& envelope) {
  // Every Body takes the slow queue, or it could overtake an earlier one of its own transfer.
  const auto* data = std::get_if<ee::Data>(&envelope.capsule);
  const auto* body = std::get_if<ee::Body>(&envelope.capsule);
  if (body == nullptr && (data == nullptr || data->body.size() <= kLargestUrgentBody))
    return queue(std::move(envelope));
  if (window_) window_->note_sent(body != nullptr ? body->bytes.size() : data->body.size());
  has_carried_ = true;
  queue(std::move(envelope), true);
  if (!window_) return;
  if (window_->wants_mark()) send_mark();
  congested_ |= window_->is_full();
  if (congested_) window_->note_held_up();
}

void Session::queue(const Frame& frame, bool is_bulk) {
  overrun_ |= bulk_bytes_ + connection_.output().size() > kOverrun;
  if (ended_ || overrun_) return;  // the next tick ends it, since this must not call the node
  EncodedFrame encoded = encode(frame);
  if (is_bulk) {
    bulk_bytes_ += encoded.head.size() + encoded.body.size();
    bulk_.push_back(std::move(encoded));
    congested_ |= bulk_bytes_ > kCongested;
  } else {
    connection_.output().append(encoded.head);
    connection_.output().append(encoded.body);
  }
  connection_.write_soon();
}

bool Session::fill() {
  Outbox& output = connection_.output();
  for (; !bulk_.empty() && output.size() < kOneWrite; bulk_.pop_front()) {
    const auto& [head, body] = bulk_.front();
    output.append(head);
    output.append(body);
    bulk_bytes_ -= head.size() + body.size();
  }
  review_congestion();
  return !bulk_.empty();
}

void Session::tick() {
  if (ended_) return;
  if (overrun_)
    return refuse(Counter::links_overrun, "'" + peer_.name + "' does not take what is sent to it");
  const bool is_shim = is_established() && peer_.name.empty();
  if (!is_shim && ++silent_ticks_ > kTicksToTimeOut) return end("it has fallen silent");
  plan_tick();
  if (!is_established() || is_shim) return;
  // A replica has many links, so on an idle one it says no more than it must.
  if (std::exchange(has_carried_, false) || !context_.is_replica) return send_mark();
  if (context_.clock.now().time_since_epoch() / tick_time(context_) % 2 == 0) queue(Heartbeat{});
}

// All a replica's links tick together, so that it wakes once for them.
void Session::plan_tick() {
  const Duration tick = tick_time(context_);
  tick_due_.ring_within(context_.is_replica ? tick - context_.clock.now().time_since_epoch() % tick : tick);
}

void Session::refuse(Counter counter, std::string_view why) {
  context_.counters.report(counter, why);
  end(why);
}

void Session::end(std::string_view why) {
  if (std::exchange(ended_, true)) return;
  if (is_established()) {
    if (peer_is_leaving_) {
      context_.counters.log(ee::Level::info, peer_.name + " has left");
    } else if (!peer_.name.empty() && !discouraged_) {
      context_.counters.report(Counter::links_lost, fmt::format("{}: {}", peer_.name, why));
    }
    node_.detach(std::exchange(face_, ee::FaceId::none));
  }
  connection_.ended();
}

}  // namespace hc::mesh
