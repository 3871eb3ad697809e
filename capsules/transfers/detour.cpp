// Requests that go by way of another node, and what happens when that comes to nothing.
#include "capsules/transfers/forwarder.hpp"
#include "http/slice.hpp"
#include "http/validation.hpp"

namespace hc::capsules {

using ee::Counter;
using ee::Failure;
using ee::Leg;

/// Returns false if the reader has been sent elsewhere, and is ended.
bool Forwarder::turn_aside(Reader& reader, Leg leg, const ee::NodeName& via) {
  // An owner wants the page for itself, so it does not hand a referral back to whoever has asked.
  const auto asker = context_.is_replica ? std::string_view() : context_.faces.name_of(reader.face);
  if (via.empty() || (leg == Leg::referral && (via == asker || via == context_.name))) return true;
  if (leg == Leg::referral && !asker.empty() && context_.routes.route_to(via) &&
      !context_.routes.leads(asker, via)) {
    send(reader, ee::Referral{via});  // the body has a shorter way than through this node
    table_.end(reader);
    return false;
  }
  reader.turn_aside(via == context_.name ? Leg::last : leg, via, via != context_.name);
  if (reader.falls_back()) context_.counters.report(Counter::detours, via);
  return true;
}

void Forwarder::on_referral(Fetch& fetch, const ee::Referral& referral) {
  if (fetch.has_head() || fetch.request.leg != Leg::first || ee::is_offered(fetch.id()) ||
      fetch.request.has_body || referral.to.empty())
    return fetches_.cancel(fetch,
                           failure(Failure::protocol, Counter::capsules_refused, "a referral out of turn"));
  const Readers readers = fetch.readers();
  fetches_.end(fetch);
  for (Reader* reader : readers) {
    reader->turn_aside(referral.to == context_.name ? Leg::last : Leg::referral, referral.to, true);
    context_.counters.report(Counter::detours, referral.to);
    forward(*reader, decisions_.copy_for(reader->request));
  }
}

bool Forwarder::leave_chosen_hop(Reader& reader, Failure failure) {
  if (reader.is_answered() || (failure != Failure::link_lost && failure != Failure::no_route)) return false;
  context_.counters.report(Counter::forwards_failed, reader.http().key);
  reader.next_hop = ee::FaceId::none;
  // The first try may still be under way further up.
  reader.request.nonce = decisions_.numbering().new_nonce();
  go_straight(reader.request);
  forward(reader, decisions_.copy_for(reader.request));
  return true;
}

bool Forwarder::fall_back(Reader& reader, Failure failure) {
  if (reader.next_hop != ee::FaceId::none && reader.request.leg == Leg::first)
    return leave_chosen_hop(reader, failure);
  if (!reader.falls_back() || !is_aside(reader.request) || (reader.is_answered() && !context_.is_replica))
    return false;
  const bool was_referral = reader.request.leg == Leg::referral;
  // The server would only be asked a second time. A replica has a way of its own to the server, though.
  const bool is_servers = (failure == Failure::server_unreachable && !context_.is_replica) ||
                          failure == Failure::server_timeout || failure == Failure::bad_response ||
                          failure == Failure::cannot_revalidate;
  if (is_servers && !was_referral) return false;
  // Recovery asks the page's next owner for the rest.
  if (reader.is_answered() && failure == Failure::link_lost && !was_referral &&
      !reader.setbacks.has_prefix() && http::strong_validator(*reader.whole()))
    return false;

  // An owner says this at the end of its part.
  const bool has_part_ended = reader.is_answered() && failure == Failure::not_cached && !was_referral;
  if (!has_part_ended) {
    context_.counters.report(
        was_referral && failure == Failure::not_cached ? Counter::false_hits : Counter::detours_failed,
        reader.request.via);
  }
  reader.request.leg = Leg::last;
  reader.referrals_left = was_referral && reader.referrals_left != 0 ? reader.referrals_left - 1 : 0;
  if (reader.is_answered()) {
    reader.setbacks.note_end_of_detour(!has_part_ended);
    table_.hand_back(reader, {Errand::Kind::resume});
  } else {
    consult_and_forward(reader, decisions_.copy_for(reader.request));
  }
  return true;
}

void Forwarder::choose_way_for_rest(Reader& reader) {
  if (!reader.setbacks.take_fallback()) decisions_.restart_way(reader);
  Visit rest = static_cast<const Visit&>(reader);
  rest.request.renewal = true;  // its demand has been counted
  if (http::can_be_sliced(*reader.whole()))
    rest.request.http = http::slice_request(reader.http(), reader.flow().position() / http::kSliceSize);
  const ee::Verdict verdict = decisions_.consult_on_request(rest);
  if (verdict.leg != Leg::first) turn_aside(reader, verdict.leg, std::string(verdict.via));
}

}  // namespace hc::capsules
