#pragma once

#include "base/time.hpp"
#include "ee/capsule.hpp"
#include "flows/spool.hpp"

namespace hc::flows {

/// A body, or a range of one, that arrives from a link or a server. It checks each piece against the declared
/// length and the credit, keeps the pieces in a spool, and works out how much more credit to grant.
class Inflow {
 public:
  /// How far one reader has got, how much more it has asked for, and past which offset it wants nothing.
  struct Demand {
    ByteCount position;
    ByteCount credit;
    ByteCount end = std::numeric_limits<ByteCount>::max();
  };

  /// `memory` must outlive the spool.
  explicit Inflow(TransferMemory& memory) : memory_(memory) {}

  /// The credit to send along with the request, in place of any earlier. On a long link it spares a round
  /// trip. `link_window` is what it takes to fill the way from the sender.
  ByteCount grant_in_advance(ByteCount link_window);
  /// The head has come. The body starts at offset `first`, and must stop at `end` if that was declared.
  void begin(ByteCount first, std::optional<ByteCount> end, Time now);

  /// Returns false, and takes nothing, if the piece breaks the length or the credit.
  bool take(ee::Body&& piece);
  /// The credit to send now, so that the sender stays a window ahead of this reader. When memory is short,
  /// the sender gets only the reader's own credit, so that nothing waits here.
  ByteCount grant(Demand reader, ByteCount link_window, Time now);

  const std::shared_ptr<Spool>& spool() const { return spool_; }
  /// When credit was last granted, or else when the body began.
  Time last_grant() const { return last_grant_; }

 private:
  void widen(ByteCount link_window);
  void recharge() { credit_.set(granted_ - std::min(granted_, std::max(spool_->end(), first_limit_))); }

  TransferMemory& memory_;
  std::shared_ptr<Spool> spool_;
  std::optional<ByteCount> end_;
  /// The offsets up to which the sender may send without any credit, and with all that it has been given.
  ByteCount first_limit_ = ee::kInitialCredit;
  ByteCount granted_ = ee::kInitialCredit;
  ByteCount window_ = ee::kInitialCredit;
  Time last_grant_;
  Charge credit_ = memory_.charge_for_credit();
  Charge wide_ = memory_.place_among_wide();
};

}  // namespace hc::flows
