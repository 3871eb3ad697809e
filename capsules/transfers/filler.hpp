#pragma once

#include "capsules/transfers/body_meter.hpp"
#include "capsules/transfers/part.hpp"

namespace hc::capsules {

/// Collects the bodies that are to be stored, within the node's memory, and fetches pages for the cache
/// alone.
class Filler : TransferPart {
 public:
  Filler(const TransferPart& part, ee::Heuristics& heuristics);

  /// Returns whether the heuristic wants a page of which this response is only a glimpse.
  bool decide_keeping(Fetch& fetch);
  void check_keeping(Fetch& fetch);
  void fill_in_background(const Fetch& glimpse);
  /// The large bodies that have left the cache, and that somebody is still reading.
  ByteCount lingering() const;
  /// For more of a body that is stored in slices as it passes.
  void cut(Fetch& fetch, Bytes bytes);

 private:
  void start_cutting(Fetch& fetch);
  void prefetch(const Prefetches::Prefetch& wanted);
  void start_fill(const ee::Request& request, ee::InstancePtr heuristic, ee::Counter counter);
  void note_filling(Fetch& fetch);
  bool has_memory_for(ByteCount more) const;
  void stop_keeping(Fetch& fetch, ee::Counter reason);
  void keep(Fetch& fetch);

  ee::Heuristics& heuristics_;
  BodyMeter stored_bodies_;
};

}  // namespace hc::capsules
