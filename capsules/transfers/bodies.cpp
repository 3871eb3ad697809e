#include "capsules/transfers/bodies.hpp"

namespace hc::capsules {
namespace {

using ee::Counter;

/// This much of a response goes at once, so that a small one never waits behind large ones.
constexpr ByteCount kSmallBody = 4 * kKiB;

ByteCount allowed_out_of_turn(const Reader& reader) {
  const flows::Flow& flow = reader.flow();
  const ByteCount end = std::min(flow.rest().end, reader.whole()->length.value_or(flow.position()));
  const bool is_small = flow.sent() + (end - std::min(end, flow.position())) <= kSmallBody;
  return is_small ? kSmallBody - flow.sent() : 0;
}

}  // namespace

void Bodies::on_body(Fetch& fetch, ee::Body&& body) {
  if (!fetch.has_head()) {
    return fetches_.cancel(
        fetch, failure(ee::Failure::protocol, Counter::capsules_refused, "a body came before its head"));
  }
  if (!take_in(fetch, std::move(body))) return;
  for (Reader* reader : Readers(fetch.readers())) pump(*reader);
  settle(fetch);
}

bool Bodies::take_in(Fetch& fetch, ee::Body&& body) {
  if (!fetch.inflow().take(std::move(body))) {
    fetches_.cancel(fetch, failure(ee::Failure::protocol, Counter::capsules_refused,
                                   "a body broke its length or its credit"));
    return false;
  }
  keeper_.collect(fetch);
  if (fetch.purpose != Fetch::Purpose::resume || has_same_start(fetch)) return true;
  fetches_.cancel(fetch, version_is_gone(context_));
  return false;
}

/// A page that is sent again, without a validator, must reach its reader's position with the same bytes.
bool Bodies::has_same_start(Fetch& fetch) {
  Reader* const reader = fetch.leader();
  if (reader == nullptr || !reader->is_answered()) return true;
  if (fetch.spool().end() < reader->flow().position()) return !fetch.spool().is_complete();
  const auto prefix = reader->setbacks.take_prefix();
  return !prefix || *prefix == fetch.spool().digest_before(reader->flow().position());
}

void Bodies::settle(Fetch& fetch) {
  if (fetch.spool().is_complete()) return fetches_.end(fetch);
  if (fetch.readers().empty() && handovers_.take(fetch)) return;
  if (!fetch.keeps_whole()) laggards_.trim(fetch);
  if (!fetch.readers().empty()) return;
  fetch.keeping ? go_on_unattended(fetch) : fetches_.cancel(fetch);
}

/// What only the cache waits for is fetched to its end, unless it comes too slowly ever to get there.
void Bodies::go_on_unattended(Fetch& fetch) {
  const ByteCount arrived = fetch.spool().end();
  if (!fetch.unattended.keeps_pace(context_.clock.now(), arrived, context_.limits.server_timeout)) {
    context_.counters.report(Counter::fills_abandoned, fetch.http().key);
    return fetches_.cancel(fetch);
  }
  const bool ends_with_slice = fetch.cut() != nullptr && !fetch.is_for_cache();
  grant(fetch, {arrived, ee::kInitialCredit,
                ends_with_slice ? (fetch.cut()->number() + 1) * http::kSliceSize : flows::Flow::kUnbounded});
}

void Bodies::grant(Fetch& fetch, flows::Inflow::Demand demand) {
  const ByteCount credit =
      fetch.inflow().grant(demand, context_.faces.window(fetch.face), context_.clock.now());
  if (credit != 0) send(fetch, ee::Credit{credit});
}

Bytes Bodies::next_bytes(Reader& reader) {
  const ByteCount turn = context_.faces.turn(reader.face);
  Bytes bytes = reader.flow().next(turn != 0 ? turn : allowed_out_of_turn(reader));
  if (turn == 0 && reader.flow().credit() != 0 && !reader.flow().is_finished() && reader.join_line())
    lines_[reader.face].push_back(reader.id);
  context_.delivery_cost += reader.cost_per_byte() * static_cast<double>(bytes.size());
  return bytes;
}

bool Bodies::send_piece(Reader& reader) {
  ee::Body body{next_bytes(reader), reader.flow().is_finished(), {}};
  const bool is_last = body.last;
  if (body.bytes.empty() && !is_last) return false;
  if (const http::Fields* trailers = is_last ? reader.flow().trailers() : nullptr) body.trailers = *trailers;
  send(reader, std::move(body));
  if (is_last) table_.end(reader);
  return !is_last;
}

void Bodies::ask_for_more(Reader& reader) {
  const flows::Flow& flow = reader.flow();
  if (reader.phase() != Reader::Phase::reading) return;
  if (flow.needs_source()) {
    // A reader who has stalled may never want the rest.
    if (flow.credit() != 0) table_.hand_back(reader, {Errand::Kind::resume});
  } else if (reader.fetch() != nullptr) {
    grant(*reader.fetch(), {flow.position(), flow.credit(), flow.stop()});
  }
}

void Bodies::pump(Reader& reader) {
  while (reader.phase() == Reader::Phase::reading && send_piece(reader)) {
  }
  ask_for_more(reader);
}

void Bodies::wake(Reader& reader) {
  Fetch* const fetch = reader.fetch();
  pump(reader);
  if (fetch != nullptr) end_if_unwanted(*fetch);
}

void Bodies::on_credit(Reader& reader, ByteCount bytes) {
  reader.flow().add_credit(bytes, ee::kLargestCredit);
  if (reader.phase() == Reader::Phase::reading) wake(reader);
}

/// Sends as much as one turn allows. Returns false if the reader has nothing more to send now.
bool Bodies::take_turn(Reader& reader) {
  const ByteCount until = reader.flow().position() + context_.faces.turn(reader.face);
  while (send_piece(reader)) {
    if (reader.flow().position() >= until) return true;
  }
  return false;
}

// Each reader in the line has one turn, and goes to the back.
void Bodies::on_face_drained(ee::FaceId face) {
  const auto line = lines_.find(face);
  while (line != lines_.end() && !line->second.empty() && context_.faces.turn(face) != 0) {
    Reader* const reader = table_.find_reader(face, line->second.front());
    line->second.pop_front();
    if (reader == nullptr) continue;
    reader->leave_line();
    if (reader->phase() != Reader::Phase::reading) continue;
    Fetch* const fetch = reader->fetch();
    if (take_turn(*reader) && reader->join_line()) line->second.push_back(reader->id);
    ask_for_more(*reader);
    if (fetch != nullptr) end_if_unwanted(*fetch);
  }
}

void Bodies::abandon(Reader& reader) {
  Fetch* const fetch = reader.fetch();
  table_.end(reader);
  if (fetch != nullptr) end_if_unwanted(*fetch);
}

void Bodies::end_if_unwanted(Fetch& fetch) {
  if (!fetch.readers().empty() || fetch.phase() == Fetch::Phase::ended) return;
  if (fetch.has_head()) return settle(fetch);
  if (!fetch.is_background()) fetches_.cancel(fetch);
}

}  // namespace hc::capsules
