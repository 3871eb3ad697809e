// The ways in which a transfer ends without its answer.
#include <fmt/core.h>

#include <algorithm>

#include "capsules/transfers/transfers.hpp"

namespace hc::capsules {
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

/// Answers from the stored copy in place of an error, if HTTP allows.
bool Recovery::serve_stale(Reader& reader, http::UpstreamError error) {
  if (!may_use_cache(reader.request) || ee::is_offered(reader.id) || is_aside(reader.request)) return false;
  const pages::PagePtr page = cache_.find(reader.http());
  if (!page || !decisions_.may_replace_error(*page, reader.http().terms, error)) return false;
  TransferTable::detach(reader);
  parts_.forwarder.serve_page(reader, page, ee::Outcome::stale_on_error);
  return true;
}

void Recovery::refuse(Reader& reader, ee::Abort abort) {
  if (decisions_.rulings.is_lacking(reader.request.site) && retry_later(reader, Failure::no_route)) return;
  send(reader, std::move(abort));
  table_.end(reader);
}

void Recovery::fail(Reader& reader, ee::Abort abort) {
  if (parts_.forwarder.fall_back(reader, abort.failure)) return;
  if (try_another_origin(reader, abort.failure)) return;
  const auto error = reader.is_answered() ? std::nullopt : as_upstream_error(abort.failure);
  // Where there is another route, a current page is better than a stale one.
  const bool has_route = context_.upstream(reader.request.site) != ee::FaceId::none;
  if (has_route && retry_later(reader, abort.failure)) return;
  if ((error && serve_stale(reader, *error)) || retry_later(reader, abort.failure)) return;
  if (error == http::UpstreamError::unreachable && reader.http().is_get() && cache_.find(reader.http()))
    abort.failure = Failure::cannot_revalidate;
  send(reader, std::move(abort));
  table_.end(reader);
}

void Recovery::fail(Fetch& fetch, const ee::Abort& abort) {
  parts_.collapsing.withdraw(fetch);
  // Those who only joined somebody's detour, or an offer, have their own way still to try.
  const bool was_borrowed =
      !fetch.has_head() && (is_aside(fetch.request) || fetch.purpose == Fetch::Purpose::offer);
  for (Reader* reader : Readers(fetch.readers)) {
    if (was_borrowed && reader->request.leg == ee::Leg::first && !ee::is_offered(reader->id)) {
      TransferTable::detach(*reader);
      parts_.forwarder.forward(*reader, cache_.find(reader->http()));
    } else {
      fail(*reader, abort);
    }
  }
  parts_.forwarder.end(fetch);
}

/// Ends a fetch from this side, and fails its readers with `abort`.
void Recovery::cancel(Fetch& fetch, const ee::Abort& abort) {
  send(fetch, ee::Abort{});
  fail(fetch, abort);
}

/// The reader has gone.
void Recovery::abandon(Reader& reader) {
  Fetch* fetch = reader.fetch;
  table_.end(reader);
  if (fetch != nullptr) end_if_unwanted(*fetch);
}

/// A fetch goes on while it has readers, or may yet bring something for the cache.
void Recovery::end_if_unwanted(Fetch& fetch) {
  if (!fetch.readers.empty()) return;
  if (fetch.has_head()) return parts_.bodies.settle(fetch);
  if (!fetch.is_background) cancel(fetch);
}

void Recovery::on_abort(ee::FaceId from, ee::TransferId id, ee::Direction direction, const ee::Abort& abort) {
  if (direction == ee::Direction::towards_server) {
    if (Reader* reader = table_.find_reader(from, id)) abandon(*reader);
  } else if (Fetch* fetch = table_.find_fetch(from, id)) {
    fail(*fetch, abort);
  }
}

void Recovery::on_face_lost(ee::FaceId face, std::string_view name) {
  parts_.bodies.forget(face);
  if (!name.empty()) parts_.coherence.subscriptions.on_face_lost(face);
  std::vector<ee::TransferId> lost;
  for (const auto& [id, reader] : table_.readers()) {
    if (reader->face == face) lost.push_back(reader->id);
  }
  std::ranges::sort(lost);
  for (const ee::TransferId id : lost) on_abort(face, id, ee::Direction::towards_server, {});

  lost.clear();
  for (const auto& [id, fetch] : table_.fetches()) {
    if (fetch->face == face) lost.push_back(id);
  }
  std::ranges::sort(lost);
  for (const ee::TransferId id : lost) {
    on_abort(
        face, id, ee::Direction::towards_client,
        failure(Failure::link_lost, Counter::failed_link_lost, fmt::format("lost the link to {}", name)));
  }
}

}  // namespace hc::capsules
