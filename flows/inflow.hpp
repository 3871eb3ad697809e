#pragma once

#include "base/time.hpp"
#include "ee/capsule.hpp"
#include "flows/spool.hpp"

namespace hc::flows {

/// A body, or a range of one, that arrives from a link or a server. It checks each piece against the declared
/// length and the credit, keeps the pieces in a spool, and works out how much more credit to grant.
class Inflow {
 public:
  /// How far one reader has got, and how much more it has asked for.
  struct Demand {
    ByteCount position;
    ByteCount credit;
  };

  /// `end` is the offset at which the body must end, if that was declared. `memory` must outlive the spool.
  Inflow(TransferMemory& memory, ByteCount begin, std::optional<ByteCount> end, Time now)
      : memory_(memory),
        spool_(make_spool(memory, begin)),
        end_(end),
        first_limit_(begin + ee::kInitialCredit),
        granted_(first_limit_),
        last_grant_(now) {}

  /// Returns false, and takes nothing, if the piece breaks the length or the credit.
  bool take(ee::Body&& piece);
  /// The credit to send now, so that the sender stays a window ahead of this reader. `link_window` is what
  /// it takes to fill the way from the sender. When memory is short, the sender gets only the reader's own
  /// credit, so that nothing waits here.
  ByteCount grant(Demand reader, ByteCount link_window, Time now);

  const std::shared_ptr<Spool>& spool() const { return spool_; }
  std::optional<ByteCount> declared_end() const { return end_; }
  /// When credit was last granted, or else when the body began.
  Time last_grant() const { return last_grant_; }

 private:
  void widen(ByteCount link_window);
  void recharge() { credit_.set(granted_ - std::min(granted_, std::max(spool_->end(), first_limit_))); }

  TransferMemory& memory_;
  std::shared_ptr<Spool> spool_;
  std::optional<ByteCount> end_;
  /// The offsets up to which the sender could send at first, and can now.
  ByteCount first_limit_;
  ByteCount granted_;
  ByteCount window_ = ee::kInitialCredit;
  Time last_grant_;
  Charge credit_ = memory_.charge_for_credit();
  Charge wide_ = memory_.place_among_wide();
};

}  // namespace hc::flows
