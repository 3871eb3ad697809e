#include "capsules/transfers/transfers.hpp"

namespace hopcache::capsules {

Transfers::Transfers(ee::Context& context, ee::Environment& environment, Holdings& holdings,
                     Decisions& decisions)
    : forwarder({context, holdings, decisions, table, *this}, environment),
      waiters(TransferPart{context, holdings, decisions, table, *this}),
      bodies(TransferPart{context, holdings, decisions, table, *this}),
      filler({context, holdings, decisions, table, *this}, environment.heuristics()),
      recovery(TransferPart{context, holdings, decisions, table, *this}),
      coherence({context, holdings, decisions, table, *this}, environment.heuristics()) {}

}  // namespace hopcache::capsules
