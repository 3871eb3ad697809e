// Requests that go by way of another node, and what happens when that comes to nothing.
#include "capsules/transfers/forwarder.hpp"

namespace hc::capsules {

using ee::Counter;
using ee::Failure;
using ee::Leg;

/// Returns false if the reader has been sent elsewhere, and is ended.
bool Forwarder::turn_aside(Reader& reader, Leg leg, const ee::NodeName& via) {
  const auto asker = context_.faces.name_of(reader.face);
  if (via.empty() || (leg == Leg::referral && (via == asker || via == context_.name))) return true;
  if (leg == Leg::referral && !asker.empty() && context_.routes.route_to(via) &&
      !context_.routes.leads(asker, via)) {
    send(reader, ee::Referral{via});  // the body has a shorter way than through this node
    table_.end(reader);
    return false;
  }
  reader.request.via = via;
  reader.request.leg = via == context_.name ? Leg::last : leg;
  reader.falls_back = via != context_.name;
  if (reader.falls_back) context_.counters.report(Counter::detours, via);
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
    reader->request.via = referral.to;
    reader->request.leg = referral.to == context_.name ? Leg::last : Leg::referral;
    reader->falls_back = true;
    context_.counters.report(Counter::detours, referral.to);
    forward(*reader, decisions_.copy_for(reader->request));
  }
}

bool Forwarder::fall_back(Reader& reader, Failure failure) {
  if (!reader.falls_back || !is_aside(reader.request) || reader.is_answered()) return false;
  const bool was_referral = reader.request.leg == Leg::referral;
  // The server would only be asked a second time.
  const bool is_servers = failure == Failure::server_unreachable || failure == Failure::server_timeout ||
                          failure == Failure::bad_response || failure == Failure::cannot_revalidate;
  if (is_servers && !was_referral) return false;
  context_.counters.report(
      was_referral && failure == Failure::not_cached ? Counter::false_hits : Counter::detours_failed,
      reader.request.via);
  reader.request.leg = Leg::last;
  consult_and_forward(reader, decisions_.copy_for(reader.request));
  return true;
}

}  // namespace hc::capsules
