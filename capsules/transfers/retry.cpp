// A request whose route has broken waits at the node where it came in, and is sent again from there.
#include "capsules/transfers/recovery.hpp"
#include "http/validation.hpp"

namespace hc::capsules {
namespace {

using ee::Failure;

/// Servers close a connection that has long been held up, as a slow client holds it.
constexpr Duration kLongTransfer = std::chrono::seconds(10);

bool is_about_route(Failure failure) {
  return failure == Failure::link_lost || failure == Failure::no_route || failure == Failure::budget_spent;
}

/// Whether the node has all that it takes to ask again.
bool can_be_asked_again(const Reader& reader) {
  if (reader.is_answered())
    return reader.http().is_get() && reader.whole()->status == 200 && http::strong_validator(*reader.whole());
  return !reader.request.has_body || reader.upload.is_kept();
}

/// Whether it can be asked again although a server may have acted on it.
bool can_be_repeated(const Reader& reader) {
  return http::is_idempotent(reader.http().method) && can_be_asked_again(reader);
}

/// A request that found no route has reached no server, so it may go elsewhere whatever its method. An
/// idempotent one waits for a route instead.
bool suits_another_origin(const Reader& reader, Failure failure) {
  if (!http::is_idempotent(reader.http().method))
    return failure == Failure::no_route && can_be_asked_again(reader);
  const bool is_servers = failure == Failure::server_unreachable || failure == Failure::server_timeout ||
                          failure == Failure::bad_response || failure == Failure::cannot_revalidate;
  return is_servers && can_be_asked_again(reader);
}

}  // namespace

bool Recovery::retry_later(Reader& reader, Failure failure, std::optional<Time> broken_fetch) {
  const Time now = context_.clock.now();
  if (context_.faces.is_neighbour(reader.face) || !can_be_repeated(reader)) return false;
  // A node that has only just started knows of no sites yet.
  const bool is_early = failure == Failure::no_site && !decisions_.has_found_a_site();
  // A holder says this whether it has lost its route or the server.
  const bool is_rerouting = failure == Failure::cannot_revalidate && routes_changed_ >= reader.arrived;
  const bool broke_in_body = reader.is_answered() && broken_fetch;
  const bool was_given_up = failure == Failure::bad_response && broke_in_body &&
                            now - *broken_fetch >= kLongTransfer &&
                            reader.attempts.has_gained(reader.flow().position());
  if (broke_in_body && reader.attempts.is_stuck(reader.flow().position())) return false;
  if (!is_about_route(failure) && !is_early && !is_rerouting && !was_given_up) return false;
  // A route that has been missing for long is not about to come back.
  const Time since = failure == Failure::link_lost || was_given_up ? now : routes_changed_;
  const auto due = reader.attempts.next_try(now, since + context_.limits.reroute_timeout);
  if (due) plan_retry(reader, *due);
  return due.has_value();
}

bool Recovery::try_another_origin(Reader& reader, Failure failure) {
  if (context_.faces.is_neighbour(reader.face) || !suits_another_origin(reader, failure)) return false;
  if (!reader.attempts.note_failed_origin(reader.request.destination) ||
      !reader.attempts.next_origin(context_.routes.origins_of(reader.request.site)))
    return false;
  context_.counters.report(ee::Counter::origins_retried, reader.http().key);
  plan_retry(reader, context_.clock.now());
  return true;
}

void Recovery::plan_retry(Reader& reader, Time due) {
  retries_.emplace(due, std::pair(reader.face, reader.id));
  retries_due_.ring_by(due);
}

void Recovery::retry_due() {
  const TransferTable::Event event(table_);
  while (!retries_.empty() && retries_.begin()->first <= context_.clock.now()) {
    const auto [face, id] = retries_.extract(retries_.begin()).mapped();
    if (Reader* reader = table_.find_reader(face, id); reader != nullptr && reader->fetch() == nullptr)
      retry(*reader);
  }
  if (!retries_.empty()) retries_due_.ring_by(retries_.begin()->first);
}

void Recovery::retry(Reader& reader) {
  if (!can_be_asked_again(reader))
    return fail_later(reader, failure(Failure::link_lost, ee::Counter::failed_link_lost,
                                      "the route broke during a long upload"));
  context_.counters.report(ee::Counter::requests_retried, reader.http().key);
  if (!forwarder_.address(reader)) return;
  if (reader.is_answered()) {
    context_.counters.report(ee::Counter::readers_resumed, reader.http().key);
    reader.setbacks.note_repeat();
    return resumer_.resume(reader);
  }
  if (!reader.upload.is_kept()) return forwarder_.dispatch(reader);
  reader.heuristic = nullptr;
  if (const Fetch* fetch = forwarder_.relay(reader)) {
    for (ee::Body& piece : reader.upload.restart()) send(*fetch, std::move(piece));
  }
}

}  // namespace hc::capsules
