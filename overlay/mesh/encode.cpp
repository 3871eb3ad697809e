#include <fmt/core.h>

#include "base/overloaded.hpp"
#include "overlay/mesh/frame.hpp"
#include "overlay/mesh/scratch_frame.hpp"

namespace hc::mesh {
namespace {

std::string text(const Digest& digest) { return std::string(view(digest)); }

std::string site_text(const std::string& site) {
  return site.starts_with("*.") ? "~" + site.substr(1) : site;
}

void write(const ee::Value& value, wire::Value& out) {
  std::visit(Overloaded{[](std::monostate) {}, [&](bool boolean) { out.set_boolean(boolean); },
                        [&](std::int64_t integer) { out.set_integer(integer); },
                        [&](double number) { out.set_number(number); },
                        [&](const std::string& string) { out.set_text(string); },
                        [&](const ee::Value::Table& table) {
                          auto& entries = *out.mutable_table();
                          for (const auto& entry : table) {
                            write(entry.key, *entries.add_keys());
                            write(entry.value, *entries.add_values());
                          }
                        }},
             value.content);
}

template <class Message>
void write_notes(const ee::Value& notes, Message& out) {
  if (!notes.is_nil()) write(notes, *out.mutable_notes());
}

/// Fills in a frame's message, and notes its body bytes.
struct Writer {
  wire::Frame& frame;
  Bytes& body;

  void operator()(const Hello& hello) const {
    auto& out = *frame.mutable_hello();
    out.set_protocol(hello.protocol);
    out.set_name(hello.sender.name);
    out.set_cost(hello.sender.cost);
    out.set_delay(hello.sender.delay.count());
    out.set_proof(text(hello.proof));
    out.set_features(hello.features);
    if (hello.replica.life == 0) return;
    out.set_life(hello.replica.life);
    out.set_address(hello.replica.address.text());
    out.set_refusal(static_cast<std::uint32_t>(hello.replica.refusal));
  }

  void operator()(const Peers& peers) const {
    auto& out = *frame.mutable_peers();
    for (const Address& address : peers.addresses) out.add_addresses(address.text());
  }

  void operator()(const Heartbeat& heartbeat) const {
    auto& out = *frame.mutable_heartbeat();
    out.set_mark(heartbeat.mark);
    out.set_echo(heartbeat.echo);
    out.set_window(heartbeat.window);
  }

  void operator()(const Advert& advert) const {
    auto& out = *frame.mutable_advert();
    out.set_node(advert.node);
    out.set_sequence(advert.sequence);
    out.set_can_cache(advert.can_cache);
    if (advert.share) {
      out.mutable_share()->set_room(advert.share->room);
      out.mutable_share()->set_fill(advert.share->fill);
      out.mutable_share()->set_is_leaving(advert.share->is_leaving);
    }
    for (const Neighbour& neighbour : advert.links) {
      auto& link = *out.add_links();
      link.set_neighbour(neighbour.name);
      link.set_cost(neighbour.cost);
      link.set_delay(neighbour.delay.count());
    }
    for (const AdvertisedSite& announced : advert.sites) {
      auto& site = *out.add_sites();
      site.set_name(site_text(announced.name));
      site.set_canonical_host(announced.canonical_host);
      site.set_consistency(static_cast<std::uint32_t>(announced.policy.consistency));
      site.set_lease(announced.policy.lease.count());
      site.set_poll(announced.policy.poll.count());
      if (announced.rules != Digest{}) site.set_rules(text(announced.rules));
      site.set_rules_choice(announced.rules_choice);
      site.set_is_down(announced.is_down);
    }
  }

  void operator()(const ee::Envelope& envelope) const {
    frame.set_transfer(static_cast<std::uint64_t>(envelope.transfer));
    frame.set_towards_client(envelope.direction == ee::Direction::towards_client);
    std::visit(*this, envelope.capsule);
  }

  void operator()(const ee::Request& request) const {
    auto& out = *frame.mutable_request();
    out.set_method(request.http->method);
    out.set_host(request.http->host().data(), request.http->host().size());
    out.set_target(request.http->target().data(), request.http->target().size());
    out.set_fields(request.http->fields.wire());
    out.set_site(site_text(request.site));
    out.set_destination(request.destination);
    out.set_program(request.program.data(), request.program.size());
    out.set_budget(request.budget);
    out.set_hops(request.hops);
    out.set_caches_passed(request.caches_passed);
    out.set_has_body(request.has_body);
    out.set_renewal(request.renewal);
    out.set_alone(request.alone);
    out.set_traced(request.traced);
    out.set_bypass(request.bypass);
    out.set_resumes(request.resumes);
    out.set_nonce(request.nonce);
    if (!request.vary.empty()) out.set_vary(request.vary);
    if (!request.via.empty()) out.set_via(request.via);
    out.set_leg(static_cast<std::uint32_t>(request.leg));
    out.set_interest(static_cast<std::uint32_t>(request.interest));
    out.set_connection(request.connection);
    if (!request.http->own_target.empty()) out.set_keyed(std::string(request.http->keyed()));
    if (const auto& ruling = request.http->ruling) {
      out.set_rules(ruling->rules);
      out.set_passes(ruling->passes);
      out.set_compresses(ruling->compresses);
      out.set_servers(ruling->servers);
      out.set_clients_target(ruling->clients_target);
    }
    for (const ee::NodeName& node : request.trail.nodes) out.add_trail(node);
    out.set_climbs(request.trail.climbs);
    write_notes(request.notes, out);
  }

  void operator()(const ee::Data& data) const {
    auto& out = *frame.mutable_data();
    out.set_status(data.http->status);
    out.set_reason(data.http->reason);
    out.set_fields(data.http->fields.wire());
    if (const auto length = data.http->length) out.set_length(*length);
    out.set_age(data.age.count());
    out.set_held(data.held.count());
    out.set_answered_by(data.answered_by);
    out.set_outcome(static_cast<std::uint32_t>(data.outcome));
    out.set_hops(data.hops);
    out.set_caches_passed(data.caches_passed);
    out.set_cost(data.cost);
    out.set_delay(data.delay.count());
    out.set_delivery_cost(data.delivery_cost);
    out.set_lease(data.lease.count());
    out.set_last(data.last);
    out.set_collapsed(data.collapsed);
    out.set_forwarded(static_cast<std::uint32_t>(data.forwarded));
    out.set_is_http_1_0(data.http->terms.is_http_1_0);
    out.set_why(static_cast<std::uint32_t>(data.reason));
    write_notes(data.notes, out);
    for (const ee::TraceHop& step : data.trace) {
      auto& hop = *out.add_trace();
      hop.set_node(step.node);
      hop.set_role(static_cast<std::uint32_t>(step.role));
      hop.set_elapsed(step.elapsed.count());
    }
    for (const auto& [node, words] : data.account) {
      auto& sentence = *out.add_account();
      sentence.set_node(node);
      sentence.set_text(words);
    }
    body = data.body;
  }

  void operator()(const ee::Body& more) const {
    frame.mutable_body()->set_last(more.last);
    if (!more.trailers.empty()) frame.mutable_body()->set_trailers(more.trailers.wire());
    body = more.bytes;
  }

  void operator()(const ee::Credit& credit) const { frame.mutable_credit()->set_bytes(credit.bytes); }

  void operator()(const ee::Abort& abort) const {
    frame.mutable_abort()->set_failure(static_cast<std::uint32_t>(abort.failure));
    frame.mutable_abort()->set_detail(abort.detail);
  }

  void operator()(const ee::Unshared& unshared) const { frame.mutable_unshared()->set_vary(unshared.vary); }

  void operator()(const ee::Push& push) const {
    auto& out = *frame.mutable_push();
    out.set_program(text(push.program));
    out.set_site(site_text(push.site));
    out.set_key(push.key);
    out.set_budget(push.budget);
    out.set_hops(push.hops);
    write_notes(push.notes, out);
  }

  void operator()(const ee::Holding& notice) const {
    auto& out = *frame.mutable_holding();
    out.set_program(text(notice.program));
    out.set_site(site_text(notice.site));
    out.set_key(notice.key);
    out.set_held(notice.held);
    out.set_covered(notice.covered);
  }

  void operator()(const ee::Custom& custom) const {
    auto& out = *frame.mutable_custom();
    out.set_program(text(custom.program));
    out.set_type(custom.type);
    out.set_site(site_text(custom.site));
    out.set_source(custom.source);
    out.set_destination(custom.destination);
    out.set_budget(custom.budget);
    out.set_hops(custom.hops);
    out.set_broadcast(custom.broadcast);
    out.set_application_node(custom.application_node);
    out.set_application(static_cast<std::uint64_t>(custom.application));
    out.set_fault(custom.fault);
    out.set_reserve(custom.reserve.id);
    out.set_spare(custom.reserve.spare);
    write_notes(custom.notes, out);
  }

  void operator()(const ee::CodeRequest& request) const {
    frame.mutable_code_request()->set_program(text(request.program));
  }

  void operator()(const ee::CodeReply& reply) const {
    auto& out = *frame.mutable_code();
    out.set_program(text(reply.program));
    if (!reply.code) return;
    out.set_file(reply.code->file());
    for (const auto& [name, value] : reply.code->wire_parameters()) {
      auto& parameter = *out.add_parameters();
      parameter.set_name(name);
      parameter.set_value(value);
    }
    body = reply.code->wire_bytes();
  }

  void operator()(const ee::Referral& referral) const { frame.mutable_referral()->set_to(referral.to); }

  void operator()(const ee::Offer& offer) const {
    auto& out = *frame.mutable_offer();
    out.set_host(std::string(offer.http->host()));
    out.set_target(std::string(offer.http->target()));
    out.set_fields(offer.http->fields.wire());
    out.set_site(site_text(offer.site));
    if (offer.program != ee::Fingerprint{}) out.set_program(text(offer.program));
    out.set_budget(offer.budget);
    out.set_purges(offer.purges);
    if (!offer.http->own_target.empty()) out.set_keyed(std::string(offer.http->keyed()));
  }

  void operator()(const ee::Purges& purges) const {
    auto& out = *frame.mutable_purges();
    out.set_era(purges.era);
    for (const ee::Purge& purge : purges.list) {
      auto& entry = *out.add_list();
      entry.set_scope(static_cast<std::uint32_t>(purge.scope));
      entry.set_strength(static_cast<std::uint32_t>(purge.strength));
      entry.set_site(site_text(purge.site));
      entry.set_subject(purge.subject);
      entry.set_id(purge.id);
      entry.set_issuer(purge.issuer);
      entry.set_number(purge.number);
    }
  }

  void operator()(const ee::Subscribe& subscribe) const {
    auto& out = *frame.mutable_subscribe();
    out.set_site(site_text(subscribe.site));
    out.set_key(subscribe.key);
    out.set_interest(static_cast<std::uint32_t>(subscribe.interest));
  }

  void operator()(const ee::Notice& notice) const {
    auto& out = *frame.mutable_notice();
    out.set_site(site_text(notice.site));
    out.set_key(notice.key);
  }

  void operator()(const ee::Lease& lease) const {
    auto& out = *frame.mutable_lease();
    out.set_site(site_text(lease.site));
    out.set_asked(lease.asked.time_since_epoch().count());
    out.set_granted(lease.granted.count());
  }

  void operator()(const ee::Inquiry& inquiry) const {
    auto& out = *frame.mutable_inquiry();
    out.set_source(inquiry.source);
    out.set_destination(inquiry.destination);
    out.set_budget(inquiry.budget);
    out.set_is_answer(inquiry.is_answer);
    out.set_text(inquiry.text);
    out.set_call(inquiry.call);
    out.set_has_more(inquiry.has_more);
  }

  void operator()(const ee::Deployment& deployment) const {
    auto& out = *frame.mutable_deployment();
    out.set_version(deployment.version);
    out.set_signature(deployment.signature);
    for (const ee::Assignment& assignment : deployment.history) {
      auto& choices = *out.add_history();
      for (const auto& [site, program] : ee::to_wire(assignment)) {
        auto& choice = *choices.add_choices();
        choice.set_site(site_text(site));
        choice.set_program(text(program));
      }
    }
  }
};

constexpr std::size_t kLengthSize = 4;

void put_length(std::string& out, std::size_t offset, std::size_t length) {
  for (const unsigned shift : {24U, 16U, 8U, 0U}) out[offset++] = static_cast<char>(length >> shift);
}

EncodedFrame encode_by(wire::Frame& message, const Frame& frame) {
  EncodedFrame encoded;
  std::visit(Writer{message, encoded.body}, frame);
  const std::size_t size = message.ByteSizeLong();
  encoded.head.resize(2 * kLengthSize + size);
  put_length(encoded.head, 0, size);
  put_length(encoded.head, kLengthSize, encoded.body.size());
  message.SerializeWithCachedSizesToArray(reinterpret_cast<std::uint8_t*>(&encoded.head[2 * kLengthSize]));
  return encoded;
}

}  // namespace

// Most frames are requests and heads. Their messages are used again, so that the strings keep their memory.
EncodedFrame encode(const Frame& frame) {
  const auto* envelope = std::get_if<ee::Envelope>(&frame);
  if (envelope != nullptr && std::holds_alternative<ee::Request>(envelope->capsule)) {
    thread_local wire::Frame for_requests;
    for_requests.mutable_request()->Clear();
    return encode_by(for_requests, frame);
  }
  if (envelope != nullptr && std::holds_alternative<ee::Data>(envelope->capsule)) {
    thread_local wire::Frame for_heads;
    for_heads.mutable_data()->Clear();
    return encode_by(for_heads, frame);
  }
  ScratchFrame scratch;
  return encode_by(scratch.frame(), frame);
}

ByteCount traffic_of(const ee::Value& notes) {
  if (notes.is_nil()) return 0;
  wire::Request holder;
  write_notes(notes, holder);
  return holder.ByteSizeLong();
}

ByteCount traffic_of(const ee::Envelope& envelope) {
  if (const auto* request = std::get_if<ee::Request>(&envelope.capsule)) return traffic_of(request->notes);
  if (const auto* data = std::get_if<ee::Data>(&envelope.capsule))
    return data->body.size() + traffic_of(data->notes);
  if (const auto* body = std::get_if<ee::Body>(&envelope.capsule)) return body->bytes.size();
  // Watching an overlay must not change what is seen.
  if (std::holds_alternative<ee::Inquiry>(envelope.capsule)) return 0;
  if (envelope.transfer != ee::TransferId::none && !std::holds_alternative<ee::Offer>(envelope.capsule) &&
      !std::holds_alternative<ee::Referral>(envelope.capsule)) {
    return 0;
  }
  const EncodedFrame frame = encode(envelope);
  return frame.head.size() + frame.body.size();
}

std::string frame_of(ee::Capsule capsule) {
  const EncodedFrame frame = encode(ee::Envelope{std::move(capsule)});
  return frame.head + std::string(frame.body.view());
}

}  // namespace hc::mesh
