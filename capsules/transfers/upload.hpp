#pragma once

#include "ee/capsule.hpp"
#include "flows/spool.hpp"

namespace hc::capsules {

/// A request's body as it passes a node. Its credit runs from end to end. The node where the request came in
/// may keep a short body, to send it again on another way. The client then gets no more credit than any new
/// fetch starts with, until the body is no longer kept.
class Upload {
 public:
  void keep(flows::TransferMemory& memory) { kept_ = std::make_unique<flows::Spool>(memory); }
  bool is_kept() const { return kept_ != nullptr; }

  /// Returns false, and takes nothing, if the piece has come without credit.
  bool take(const ee::Body& piece);
  void add_credit(ByteCount bytes) { credit_ += bytes; }
  /// Stops keeping a body if a server has asked for more of it than can be kept, or if memory is short.
  /// Returns the credit that has been withheld from the client meanwhile.
  ByteCount review(bool is_memory_short);
  /// For a kept body: the pieces so far, for a new fetch, whose credit starts afresh.
  std::vector<ee::Body> restart();

 private:
  ByteCount credit_ = ee::kInitialCredit;
  std::unique_ptr<flows::Spool> kept_;
};

}  // namespace hc::capsules
