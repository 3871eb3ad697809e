#include "capsules/transfers/fetches.hpp"

#include "http/validation.hpp"

namespace hc::capsules {

Fetch* Fetches::start(Fetch::Purpose purpose, const ee::Request& request, ee::InstancePtr heuristic,
                      Reader* leader, pages::PagePtr stale) {
  auto made = std::make_unique<Fetch>(purpose, request, memory_);
  if (leader != nullptr) made->site = leader->site;
  if (auto refusal = decisions_.route(*made, leader)) {
    if (leader != nullptr) fail_later(*leader, std::move(*refusal));
    return nullptr;
  }
  const ee::TransferId id{made->serial};
  Fetch& fetch = table_.add_fetch(id, std::move(made), leader);
  fetch.heuristic = std::move(heuristic);
  fetch.stale = std::move(stale);
  context_.faces.add_load(fetch.face);
  if (leader == nullptr) fetch.keep_going();
  coherence_.stamp(fetch);
  if (fetch.standing.is_strong() && may_use_cache(request) && request.http->is_get() && !is_aside(request) &&
      (leader == nullptr || !leader->is_untouched())) {
    coherence_.subscriptions.begin(fetch);
  }
  collapsing_.offer(fetch, fetch.sent);
  send_request(fetch);
  return &fetch;
}

Fetch& Fetches::accept(ee::FaceId from, ee::TransferId id, const ee::Request& request,
                       ee::InstancePtr heuristic) {
  Fetch& fetch = table_.add_fetch(id, std::make_unique<Fetch>(Fetch::Purpose::offer, request, memory_));
  fetch.face = from;
  fetch.heuristic = std::move(heuristic);
  fetch.serial = decisions_.numbering().new_serial();
  fetch.sent = context_.clock.now();
  fetch.keep_going();
  coherence_.stamp(fetch);
  collapsing_.offer(fetch, fetch.sent);
  return fetch;
}

void Fetches::send_request(Fetch& fetch) {
  ee::Envelope envelope{fetch.request, fetch.id(), ee::Direction::towards_server};
  decisions_.note_sent(fetch, std::get<ee::Request>(envelope.capsule));
  context_.faces.send(fetch.face, std::move(envelope));
  if (const ByteCount credit = fetch.inflow().grant_in_advance(context_.faces.window(fetch.face)))
    send(fetch, ee::Credit{credit});
}

void Fetches::ask_without_conditions(Fetch& fetch) {
  fetch.serial = decisions_.numbering().new_serial();
  table_.renumber(fetch, ee::TransferId{fetch.serial});
  fetch.stale = nullptr;
  fetch.request.http = http::whole_page_request(fetch.http(), nullptr);
  fetch.request.renewal = true;  // its demand has been counted
  fetch.sent = context_.clock.now();
  send_request(fetch);
}

void Fetches::end(Fetch& fetch) {
  if (fetch.phase() == Fetch::Phase::ended) return;
  const bool has_stored =
      fetch.cut() != nullptr ? fetch.cut()->has_stored() : fetch.keeping && fetch.spool().is_complete();
  if (!ee::is_offered(fetch.id())) context_.faces.remove_load(fetch.face);
  table_.remove(fetch);
  collapsing_.withdraw(fetch);
  fetch.unlist_from(decisions_.fills());
  if (fetch.is_fill && !has_stored) decisions_.fills().note_failure(fetch.http().key, context_.clock.now());
  if (fetch.request.interest != ee::Interest::none) coherence_.subscriptions.end(fetch);
}

void Fetches::fail(Fetch& fetch, const ee::Abort& abort) {
  // Those who only joined somebody's detour, or an offer, have their own way still to try.
  const bool was_borrowed =
      fetch.purpose == Fetch::Purpose::offer || (!fetch.has_head() && is_aside(fetch.request));
  for (Reader* reader : Readers(fetch.readers())) {
    if (context_.is_replica && fetch.purpose != Fetch::Purpose::offer) {
      // Whichever way it had chosen, the way that has failed for it is the fetch's.
      reader->turn_aside(fetch.request.leg, fetch.request.via, true);
      if (is_aside(fetch.request) && reader->phase() == Reader::Phase::reading) reader->prepare_to_resume();
    }
    if (was_borrowed && reader->request.leg == ee::Leg::first && !ee::is_offered(reader->id)) {
      table_.hand_back(*reader, {Errand::Kind::forward});
    } else {
      table_.hand_back(
          *reader, {Errand::Kind::fail, abort, fetch.has_head() ? std::optional(fetch.sent) : std::nullopt});
    }
  }
  end(fetch);
}

void Fetches::cancel(Fetch& fetch, const ee::Abort& abort) {
  send(fetch, ee::Abort{});
  fail(fetch, abort);
}

}  // namespace hc::capsules
