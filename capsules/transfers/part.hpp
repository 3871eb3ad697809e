#pragma once

#include "capsules/decisions.hpp"
#include "capsules/transfers/table.hpp"

namespace hc::capsules {

/// What each part of Transfers has to hand, besides the parts below it.
class TransferPart {
 public:
  TransferPart(ee::Context& context, Cache& cache, Decisions& decisions, TransferTable& table,
               flows::TransferMemory& memory)
      : context_(context), cache_(cache), decisions_(decisions), table_(table), memory_(memory) {}

 protected:
  /// The node then takes on no work that it can do without.
  bool is_overloaded() const { return table_.fetches().size() > context_.limits.transfers / 2; }
  ee::Abort failure(ee::Failure kind, ee::Counter counter, std::string_view why) const {
    return failure_at(context_, kind, counter, why);
  }
  void fail_later(Reader& reader, ee::Abort abort) const {
    table_.hand_back(reader, {Errand::Kind::fail, std::move(abort)});
  }
  template <class Capsule>
  void send(const Reader& reader, Capsule&& capsule) const {
    context_.faces.send(reader.face,
                        {std::forward<Capsule>(capsule), reader.id, ee::Direction::towards_client});
  }
  template <class Capsule>
  void send(const Fetch& fetch, Capsule&& capsule) const {
    context_.faces.send(fetch.face,
                        {std::forward<Capsule>(capsule), fetch.id(), ee::Direction::towards_server});
  }

  ee::Context& context_;
  Cache& cache_;
  Decisions& decisions_;
  TransferTable& table_;
  flows::TransferMemory& memory_;
};

}  // namespace hc::capsules
