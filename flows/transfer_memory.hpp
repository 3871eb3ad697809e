#pragma once

#include <algorithm>
#include <utility>

#include "base/bytes.hpp"

namespace hc::flows {

/// One holder's part of a total, which must outlive it.
class Charge {
 public:
  explicit Charge(ByteCount& total) : total_(total) {}
  Charge(const Charge&) = delete;
  Charge& operator=(const Charge&) = delete;
  ~Charge() { set(0); }

  ByteCount amount() const { return amount_; }
  void set(ByteCount amount) { total_ += amount - std::exchange(amount_, amount); }

 private:
  ByteCount& total_;
  ByteCount amount_ = 0;
};

/// The memory that a node's bodies take on their way through. Credit counts from when it is granted, since it
/// cannot be taken back. It is for the node's thread.
class TransferMemory {
 public:
  /// Follows changes of `limit`.
  explicit TransferMemory(const ByteCount& limit) : limit_(limit) {}

  /// For bytes that only pass, for bytes that are collected for the cache, and for credit.
  Charge charge_for_passing() { return Charge(passing_); }
  Charge charge_for_filling() { return Charge(filling_); }
  Charge charge_for_credit() { return Charge(promised_); }
  /// To be set to 1 by each flow that needs a wide window to fill its link.
  Charge place_among_wide() { return Charge(wide_flows_); }

  ByteCount passing() const { return passing_; }
  ByteCount filling() const { return filling_; }
  ByteCount spare() const { return limit_ - std::min(limit_, passing_ + promised_); }
  bool is_short() const { return spare() < limit_ / kReserveShare; }
  /// What may yet be granted, which leaves room for the credit that each new transfer starts with.
  ByteCount grantable() const { return spare() - std::min(spare(), limit_ / kReserveShare); }

  /// Wide windows share half of the limit, so that readers who stall in them leave the others enough.
  ByteCount widest_window() const { return limit_ / 2 / std::max<ByteCount>(wide_flows_, 2); }
  ByteCount grantable_widely() const { return spare() - std::min(spare(), limit_ / 2); }

 private:
  static constexpr ByteCount kReserveShare = 16;

  const ByteCount& limit_;
  ByteCount passing_ = 0;
  ByteCount filling_ = 0;
  ByteCount promised_ = 0;
  ByteCount wide_flows_ = 0;
};

}  // namespace hc::flows
