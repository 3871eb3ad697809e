#pragma once

#include "extensions/proxy/worker.hpp"
#include "flows/flow.hpp"

namespace hc::proxy {

/// The body of a hit that a worker sends piece by piece, from the disk or from slices. It holds one piece at
/// a time, and needs no help from the node's thread.
class HitFlow {
 public:
  /// What is sent next: bytes, a span of a file, or neither while there is nothing at hand.
  struct Piece {
    ByteCount size() const { return bytes.size() + span.size; }

    Bytes bytes;
    FileSpan span;
  };

  /// When a read that had to wait has ended, the worker wakes the exchange of the transfer `id`.
  HitFlow(Worker& worker, ee::TransferId id, Hit hit, const http::RequestPtr& request, Scheme scheme);

  Piece next(bool takes_files);
  const Hit& hit() const { return hit_; }
  const flows::Flow& flow() const { return flow_; }

 private:
  Hit hit_;
  /// Set if the body is read in one piece, and counts that piece against `transfer_memory`.
  std::shared_ptr<const void> charge_;
  flows::Flow flow_{flows::Flow::kUnbounded};
};

}  // namespace hc::proxy
