#pragma once

#include <map>

#include "capsules/transfers/part.hpp"

namespace hc::capsules {

/// What happens to a transfer that cannot go on: it is tried again, resumed, answered from a stale copy, or
/// failed.
class Recovery : TransferPart {
 public:
  explicit Recovery(const TransferPart& part)
      : TransferPart(part), retries_due_(context_.clock, [this] { retry_due(); }) {}

  // failure.cpp
  void on_abort(ee::FaceId from, ee::TransferId id, ee::Direction direction, const ee::Abort& abort);
  /// `name` is the neighbour's, if it was one.
  void on_face_lost(ee::FaceId face, std::string_view name);
  bool serve_stale(Reader& reader, http::UpstreamError error);
  /// For what the rules do not allow, which no stale copy may stand in for.
  void refuse(Reader& reader, ee::Abort abort);
  /// The best of its site's origin nodes that has not failed it.
  std::optional<ee::NodeName> next_origin(const Reader& reader) const;
  void fail(Reader& reader, ee::Abort abort);
  void cancel(Fetch& fetch, const ee::Abort& abort = {});
  void abandon(Reader& reader);
  void end_if_unwanted(Fetch& fetch);

  // resume.cpp
  void resume_alone(Reader& reader);
  void on_resumed(Fetch& fetch, ee::Data&& data);
  bool check_repeated_start(Fetch& fetch);

  void on_routes_changed() { routes_changed_ = context_.clock.now(); }

 private:
  void fail(Fetch& fetch, const ee::Abort& abort);
  // retry.cpp
  bool try_another_origin(Reader& reader, ee::Failure failure);
  void plan_retry(Reader& reader, Time due);
  bool retry_later(Reader& reader, ee::Failure failure);
  void retry_due();
  void retry(Reader& reader);

  Time routes_changed_;
  std::multimap<Time, std::pair<ee::FaceId, ee::TransferId>> retries_;
  Alarm retries_due_;
};

}  // namespace hc::capsules
