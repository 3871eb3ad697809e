#include "capsules/transfers/handovers.hpp"

#include "http/slice.hpp"

namespace hc::capsules {
namespace {

/// A player takes some seconds to use up what is on its way to it.
constexpr Duration kLongestHandover = std::chrono::seconds(20);

bool is_at_end_of_part(const Fetch& fetch) {
  const auto range = fetch.part() ? http::range_given(*fetch.part()) : std::nullopt;
  const flows::Spool& spool = fetch.spool();
  const ByteCount border = http::end_of_part(std::max(spool.begin(), (range ? range->first : 0) + 1) - 1);
  return fetch.cut() != nullptr && border <= spool.end() && border < fetch.expected_end;
}

}  // namespace

bool Handovers::take(Fetch& fetch) {
  if (!context_.is_replica || !is_at_end_of_part(fetch) || fetch.is_for_cache()) return false;
  if (is_aside(fetch.request) || memory_.is_short()) {
    fetches_.cancel(fetch);
  } else if (fetch.unattended.await_handover(context_.clock.now())) {
    waiting_.push_back({context_.clock.now(), fetch.id()});
    due_.ring_by(waiting_.front().since + kLongestHandover);
  }
  return true;
}

void Handovers::end_overdue() {
  const TransferTable::Event event(table_);
  for (; !waiting_.empty(); waiting_.pop_front()) {
    const auto [since, id] = waiting_.front();
    if (context_.clock.now() < since + kLongestHandover) return due_.ring_by(since + kLongestHandover);
    Fetch* const fetch = table_.find_fetch(context_.faces.server(), id);
    if (fetch != nullptr && fetch->unattended.has_waited_since(since)) fetches_.cancel(*fetch);
  }
}

}  // namespace hc::capsules
