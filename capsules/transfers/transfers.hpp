#pragma once

#include "capsules/coherence/coherence.hpp"
#include "capsules/transfers/bodies.hpp"
#include "capsules/transfers/filler.hpp"
#include "capsules/transfers/forwarder.hpp"
#include "capsules/transfers/recovery.hpp"
#include "capsules/transfers/slicer.hpp"
#include "capsules/transfers/waiters.hpp"

namespace hc::capsules {

/// Carries requests and responses as capsules, any number at once. Its parts share one table, and call each
/// other. Whoever calls one from outside holds a TransferTable::Event meanwhile.
class Transfers {
 public:
  Transfers(ee::Context& context, ee::Environment& environment, Cache& cache, Decisions& decisions);

  std::size_t size() const { return table.readers().size() + table.fetches().size(); }
  /// Whether anyone waits for a transfer. The others only serve this node's cache.
  bool has_readers() const { return !table.readers().empty(); }
  /// Body bytes in memory that belong to no stored page.
  ByteCount buffered() const { return table.buffered + table.filling + filler.lingering(); }

  TransferTable table;
  Collapsing collapsing;
  Forwarder forwarder;
  Waiters waiters;
  Bodies bodies;
  Filler filler;
  Recovery recovery;
  Coherence coherence;
  Slicer slicer;
};

}  // namespace hc::capsules
