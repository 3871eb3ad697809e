#include "capsules/transfers/transfers.hpp"

namespace hc::capsules {

Transfers::Transfers(ee::Context& context, ee::Environment& environment, Cache& cache, Decisions& decisions)
    : forwarder({context, cache, decisions, table, *this}, environment),
      waiters(TransferPart{context, cache, decisions, table, *this}),
      bodies(TransferPart{context, cache, decisions, table, *this}),
      filler({context, cache, decisions, table, *this}, environment.heuristics()),
      recovery(TransferPart{context, cache, decisions, table, *this}),
      coherence({context, cache, decisions, table, *this}, environment.heuristics()),
      slicer(TransferPart{context, cache, decisions, table, *this}) {}

}  // namespace hc::capsules
