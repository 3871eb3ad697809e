#include "flows/inflow.hpp"

#include <algorithm>

namespace hc::flows {
namespace {

/// Enough to keep a sender on the same machine, or a short link, busy. A longer link asks for a wide window.
constexpr ByteCount kNearWindow = kMiB;
constexpr ByteCount kUsualWindow = 2 * kMiB;
/// A slow reader's progress is passed on this often, so that the server does not take it for a stalled one.
constexpr Duration kLongestCreditPause = std::chrono::seconds(1);

}  // namespace

// Most responses are small, so only a little of the memory is staked on each.
ByteCount Inflow::grant_in_advance(ByteCount link_window) {
  const ByteCount credit =
      link_window < kNearWindow ? 0 : std::min({link_window, kUsualWindow, memory_.grantable_widely() / 8});
  granted_ = first_limit_ + credit;
  credit_.set(credit);
  return credit;
}

void Inflow::begin(ByteCount first, std::optional<ByteCount> end, Time now) {
  spool_ = make_spool(memory_, first);
  end_ = end;
  first_limit_ += first;
  window_ = granted_;
  granted_ = std::min(granted_ + first, end.value_or(granted_ + first));
  last_grant_ = now;
  recharge();
}

bool Inflow::take(ee::Body&& piece) {
  const ByteCount end = spool_->end() + piece.bytes.size();
  const bool is_over_credit = !piece.bytes.empty() && !piece.bytes.is_hollow() && end > granted_;
  const ByteCount declared = end_.value_or(end);
  if (is_over_credit || end > declared || (piece.last && end < declared) || spool_->is_complete())
    return false;
  spool_->append(std::move(piece.bytes));
  if (piece.last) spool_->complete(std::move(piece.trailers));
  recharge();
  return true;
}

// A reader who keeps up earns a larger window, and at once all that the link is known to need.
void Inflow::widen(ByteCount link_window) {
  wide_.set(link_window > kUsualWindow ? 1 : 0);
  const ByteCount widest = std::max(memory_.widest_window(), kUsualWindow);
  window_ = std::max(std::min(2 * window_, kNearWindow), std::min(link_window, widest));
}

ByteCount Inflow::grant(Demand reader, ByteCount link_window, Time now) {
  if (spool_->is_complete() || (end_ && granted_ >= *end_)) return 0;
  const ByteCount position = std::min(reader.position, spool_->end());
  const ByteCount step = window_ > kNearWindow ? window_ / 8 : window_ / 2;
  const bool keeps_up = position + window_ >= granted_ + step;
  if (!keeps_up && now - last_grant_ < kLongestCreditPause) return 0;
  if (keeps_up) widen(link_window);

  const ByteCount usual =
      std::min(position + std::min(window_, kUsualWindow), granted_ + memory_.grantable());
  const ByteCount wide = std::min(position + window_, granted_ + memory_.grantable_widely());
  const ByteCount least = position + std::min(reader.credit, ee::kInitialCredit);
  const ByteCount limit = std::min(std::max({usual, wide, least}), reader.end);
  if (limit <= granted_) return 0;
  const ByteCount credit = limit - granted_;
  granted_ = std::min(limit, end_.value_or(limit));
  last_grant_ = now;
  recharge();
  return credit;
}

}  // namespace hc::flows
