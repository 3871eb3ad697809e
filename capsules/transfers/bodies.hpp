#pragma once

#include <deque>
#include <map>

#include "capsules/transfers/part.hpp"

namespace hc::capsules {

/// Moves bodies under flow control. Each reader goes at its own pace, and a fetch at that of its fastest
/// reader.
class Bodies : TransferPart {
 public:
  explicit Bodies(const TransferPart& part) : TransferPart(part) {}

  void on_body(ee::FaceId from, ee::TransferId id, ee::Direction direction, ee::Body&& body);
  void on_credit(ee::FaceId from, ee::TransferId id, ee::Direction direction, ee::Credit credit);
  void on_face_drained(ee::FaceId face);
  void forget(ee::FaceId face) { queued_.erase(face); }

  bool take_in(Fetch& fetch, ee::Body&& body);
  Bytes next_bytes(Reader& reader, bool& last);
  void pump(Reader& reader);
  void settle(Fetch& fetch);
  /// Drops the page that a request selects, if that is still the one whose body could not be read.
  void discard_unreadable(const http::Request& request, std::uint64_t fetch);

 private:
  void ask_source(Reader& reader);
  void on_read(ee::FaceId face, ee::TransferId id, Bytes bytes);
  void continue_reading(Reader& reader);
  void go_on_unattended(Fetch& fetch);
  void trim(Fetch& fetch);
  void grant(Fetch& fetch, ByteCount position);
  void upload(Reader& reader, ee::Body&& body);
  void review_kept_upload(Reader& reader);

  /// For each congested face, the readers that wait to send on it.
  std::map<ee::FaceId, std::deque<ee::TransferId>> queued_;
};

}  // namespace hc::capsules
