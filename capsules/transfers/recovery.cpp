#include "capsules/transfers/recovery.hpp"

namespace hc::capsules {
namespace {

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

void Recovery::run(Reader& reader, Errand&& errand) {
  switch (errand.kind) {
    case Errand::Kind::forward:
    case Errand::Kind::relay:
      if (reader.is_answered()) {
        reader.request.alone = true;
        resumer_.resume(reader);
      } else if (errand.kind == Errand::Kind::forward) {
        forwarder_.forward(reader, decisions_.copy_for(reader.request));
      } else {
        forwarder_.relay(reader);
      }
      return;
    case Errand::Kind::resume:
      return resumer_.resume(reader);
    case Errand::Kind::fail:
      return fail(reader, std::move(errand));
    case Errand::Kind::refuse:
      if (!decisions_.rulings.is_lacking(reader.request.site) || !retry_later(reader, Failure::no_route, {}))
        give_up(reader, std::move(errand.abort));
  }
}

void Recovery::fail(Reader& reader, Errand&& errand) {
  Failure& failure = errand.abort.failure;
  if (forwarder_.fall_back(reader, failure) || try_another_origin(reader, failure)) return;
  const auto error = reader.is_answered() ? std::nullopt : as_upstream_error(failure);
  // Where there is another route, a current page is better than a stale one.
  const bool has_route = context_.upstream(reader.request.site) != ee::FaceId::none;
  if (has_route && retry_later(reader, failure, errand.broken_fetch)) return;
  if ((error && answers_.from_stale_copy(reader, *error)) ||
      retry_later(reader, failure, errand.broken_fetch))
    return;
  if (error == http::UpstreamError::unreachable && reader.http().is_get() &&
      decisions_.copy_for(reader.request))
    failure = Failure::cannot_revalidate;
  give_up(reader, std::move(errand.abort));
}

void Recovery::give_up(Reader& reader, ee::Abort abort) {
  send(reader, std::move(abort));
  table_.end(reader);
}

}  // namespace hc::capsules
