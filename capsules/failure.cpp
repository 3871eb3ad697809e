// The ways in which a wait or a transfer ends without its answer.
#include <fmt/core.h>

#include <algorithm>

#include "capsules/forwarder.hpp"
#include "http/vary.hpp"

namespace hopcache::capsules {
namespace {

using ee::Counter;
using ee::Failure;

std::optional<http::UpstreamError> as_upstream_error(Failure failure) {
  switch (failure) {
    case Failure::no_route:
    case Failure::link_lost:
    case Failure::server_unreachable:
    case Failure::server_timeout:
    case Failure::cannot_revalidate:
      return http::UpstreamError::unreachable;
    case Failure::not_cached:
      return std::nullopt;
    default:
      return http::UpstreamError::server_error;
  }
}

}  // namespace

/// Sends a waiter on by itself. Leaves its fetch alive.
void Forwarder::release(Reader& reader, Counter reason) {
  if (ee::is_offered(reader.id)) return fail(reader, {});
  context_.journal.report(reason, reader.http().key);
  detach(reader);
  reader.request.alone = reason != Counter::released_other_variant;
  // Others may wait behind it at the node below, and would otherwise find out one round trip later.
  if (!context_.faces.name_of(reader.face).empty()) {
    send(reader, ee::Unshared{reader.request.alone ? std::string() : reader.request.vary});
  }
  forward(reader, holdings_.find(reader.http()));
}

/// Lets a waiter look for a fetch of its own variant, but only once. Leaves its fetch alive.
void Forwarder::regroup(Reader& reader, const std::string& vary) {
  reader.request.vary = vary;
  const bool again = std::exchange(reader.had_other_variant, true);
  release(reader, again ? Counter::released_unshareable : Counter::released_other_variant);
}

void Forwarder::on_unshared(ee::FaceId from, ee::TransferId id, const ee::Unshared& word) {
  Fetch* fetch = find_fetch(from, id);
  if (fetch == nullptr || fetch->has_head()) return;
  if (word.vary.empty()) collapsing_.withdraw(*fetch);
  const std::string variant = http::variant_selector(word.vary, fetch->http().fields);
  for (Reader* reader : Readers(fetch->readers)) {
    if (reader != fetch->leader && word.vary.empty()) {
      release(*reader, Counter::released_unshareable);
    } else if (reader != fetch->leader &&
               http::variant_selector(word.vary, reader->http().fields) != variant) {
      regroup(*reader, word.vary);
    } else if (!context_.faces.name_of(reader->face).empty()) {
      send(*reader, word);
    }
  }
}

void Forwarder::release_overdue() {
  constexpr Duration kShortestPause = std::chrono::milliseconds(100);
  const Time now = context_.clock.now();
  std::vector<Reader*> overdue;
  for (const auto& [id, reader] : readers_) {
    if (reader->fetch == nullptr || reader->fetch->has_head() || reader->fetch->leader == reader.get())
      continue;
    const Time due = reader->arrived + context_.limits.collapse_timeout;
    due <= now ? overdue.push_back(reader.get()) : waits_due_.ring_by(std::max(due, now + kShortestPause));
  }
  std::ranges::sort(overdue, {}, [](const Reader* reader) { return std::pair(reader->face, reader->id); });
  for (Reader* reader : overdue) release(*reader, Counter::released_timeout);
}

/// Answers from the stored copy in place of an error, if HTTP allows. Leaves the reader's fetch alive.
bool Forwarder::serve_stale(Reader& reader, http::UpstreamError error) {
  const http::Request& request = reader.http();
  if (!(request.is_get() || request.is_head()) || request.rules.for_server || reader.request.has_body)
    return false;
  if (ee::is_offered(reader.id) || is_aside(reader.request)) return false;
  const ee::PagePtr page = holdings_.find(request);
  if (!page) return false;
  const Duration age = context_.clock.now() - page->born;
  if (!http::may_replace_error(request.rules, page->rules_at(context_.clock.now()), age, error)) return false;
  detach(reader);
  serve_page(reader, page, ee::Outcome::stale_on_error);
  return true;
}

ee::Abort Forwarder::failure(Failure kind, Counter counter, std::string_view why) {
  context_.journal.report(counter, why);
  return {kind, fmt::format("{}: {}", context_.name, why)};
}

/// Leaves the reader's fetch alive.
void Forwarder::fail(Reader& reader, ee::Abort abort) {
  if (fall_back(reader, abort.failure)) return;
  const auto error = reader.spool ? std::nullopt : as_upstream_error(abort.failure);
  // Where there is another route, a current page is better than a stale one.
  const bool has_route = context_.upstream(reader.request.site) != ee::FaceId::none;
  if (has_route && retry_later(reader, abort.failure)) return;
  if ((error && serve_stale(reader, *error)) || retry_later(reader, abort.failure)) return;
  if (error == http::UpstreamError::unreachable && reader.http().is_get() && holdings_.find(reader.http()))
    abort.failure = Failure::cannot_revalidate;
  send(reader, std::move(abort));
  end(reader);
}

void Forwarder::fail(Fetch& fetch, const ee::Abort& abort) {
  collapsing_.withdraw(fetch);
  // Those who only joined somebody's detour, or an offer, have their own way still to try.
  const bool was_borrowed =
      !fetch.has_head() && (is_aside(fetch.request) || fetch.purpose == Fetch::Purpose::offer);
  for (Reader* reader : Readers(fetch.readers)) {
    if (was_borrowed && reader->request.leg == ee::Leg::first && !ee::is_offered(reader->id)) {
      detach(*reader);
      forward(*reader, holdings_.find(reader->http()));
    } else {
      fail(*reader, abort);
    }
  }
  end(fetch);
}

/// Ends a fetch from this side, and fails its readers with `abort`.
void Forwarder::cancel(Fetch& fetch, const ee::Abort& abort) {
  send(fetch, ee::Abort{});
  fail(fetch, abort);
}

/// The reader has gone. Its fetch goes on if others are reading it.
void Forwarder::abandon(Reader& reader) {
  Fetch* fetch = reader.fetch;
  end(reader);
  if (fetch == nullptr || !fetch->readers.empty()) return;
  if (fetch->purpose != Fetch::Purpose::offer) return cancel(*fetch);
  if (fetch->has_head()) settle(*fetch);
}

void Forwarder::on_abort(ee::FaceId from, ee::TransferId id, ee::Direction direction,
                         const ee::Abort& abort) {
  if (direction == ee::Direction::towards_server) {
    if (Reader* reader = find_reader(from, id)) abandon(*reader);
  } else if (Fetch* fetch = find_fetch(from, id)) {
    fail(*fetch, abort);
  }
}

void Forwarder::on_face_lost(ee::FaceId face, std::string_view name) {
  queued_.erase(face);
  if (!name.empty()) subscriptions_.on_face_lost(face);
  std::vector<ee::TransferId> lost;
  for (const auto& [id, reader] : readers_) {
    if (reader->face == face) lost.push_back(reader->id);
  }
  std::ranges::sort(lost);
  for (const ee::TransferId id : lost) on_abort(face, id, ee::Direction::towards_server, {});

  lost.clear();
  for (const auto& [id, fetch] : fetches_) {
    if (fetch->face == face) lost.push_back(id);
  }
  std::ranges::sort(lost);
  for (const ee::TransferId id : lost) {
    on_abort(
        face, id, ee::Direction::towards_client,
        failure(Failure::link_lost, Counter::failed_link_lost, fmt::format("lost the link to {}", name)));
  }
}

}  // namespace hopcache::capsules
