#pragma once

#include "capsules/transfers/bodies.hpp"

namespace hc::capsules {

/// Passes request bodies up, and their credit down.
class Uploads : TransferPart {
 public:
  Uploads(const TransferPart& part, Bodies& bodies) : TransferPart(part), bodies_(bodies) {}

  void on_body(Reader& reader, ee::Body&& body) {
    if (!reader.request.has_body || !reader.upload.take(body)) {
      send(reader, failure(ee::Failure::protocol, ee::Counter::capsules_refused,
                           "a request body came without credit"));
      return bodies_.abandon(reader);
    }
    review(reader);
    if (reader.fetch() != nullptr) send(*reader.fetch(), std::move(body));
  }

  void on_credit(const Fetch& fetch, ByteCount bytes) {
    Reader* const reader = fetch.leader();
    if (reader == nullptr) return;
    bytes = std::min(bytes, ee::kLargestCreditOfOlderNodes);
    reader->upload.add_credit(bytes);
    // No credit at all is only a sign that the server is still reading.
    if (!reader->upload.is_kept() || bytes == 0) send(*reader, ee::Credit{bytes});
    review(*reader);
  }

 private:
  void review(Reader& reader) {
    if (const ByteCount withheld = reader.upload.review(memory_.is_short()))
      send(reader, ee::Credit{withheld});
  }

  Bodies& bodies_;
};

}  // namespace hc::capsules
