#include "capsules/transfers/laggards.hpp"

#include <algorithm>

#include "http/validation.hpp"

namespace hc::capsules {
namespace {

/// The start of a body that is not kept stays this long, for readers who come late.
constexpr ByteCount kJoinableBytes = kMiB;
constexpr Duration kLongStall = std::chrono::seconds(2);
/// Memory that is given back is slow to get again, so a burst is given this long to return.
constexpr Duration kGivingBackPause = std::chrono::seconds(3);

/// Whether a fetch is known not to be the only chance of its bytes, as that of a link which works once is.
bool can_be_repeated(const Fetch& fetch) {
  const bool was_asked_here = fetch.part() && (fetch.purpose == Fetch::Purpose::resume ||
                                               fetch.purpose == Fetch::Purpose::whole_page);
  return fetch.cut() != nullptr && pages::may_ask_in_parts(fetch.http()) &&
         (was_asked_here || fetch.head().outcome == ee::Outcome::hit);
}

}  // namespace

ee::Abort version_is_gone(const ee::Context& context) {
  return failure_at(context, ee::Failure::fell_behind, ee::Counter::failed_fell_behind,
                    "the rest of the version that a reader has begun is not to be had");
}

void Laggards::trim(Fetch& fetch) {
  flows::Spool& spool = fetch.spool();
  const bool is_short = memory_.is_short();
  watch_heap();
  if (is_memory_tight()) review_due_.ring_within(kLongStall / 2);
  if (Collapsing::is_offered(fetch) && spool.end() <= kJoinableBytes && !is_short) return;
  if (fetch.cut() == nullptr) collapsing_.withdraw(fetch);
  // A reader who falls behind, or whose replica fails, will need to know what it has been sent.
  const bool may_resume = fetch.readers().size() > 1 || (context_.is_replica && is_aside(fetch.request));
  if (may_resume && spool.begin() == 0 && !http::strong_validator(*fetch.head().http)) spool.hash_released();
  if (!may_resume && (fetch.leader() == nullptr || !fetch.leader()->setbacks.has_prefix()))
    spool.stop_hashing();

  ByteCount fastest = 0;
  for (const Reader* reader : fetch.readers())
    fastest = std::max(fastest, std::min(reader->flow().position(), spool.end()));
  const ByteCount allowed_lag = is_short ? ee::kInitialCredit : context_.limits.shared_buffer;
  ByteCount slowest = spool.end();
  for (Reader* reader : Readers(fetch.readers())) {
    if (reader->flow().position() + allowed_lag < fastest) {
      leave_behind(*reader);
    } else {
      slowest = std::min(slowest, reader->flow().position());
    }
  }
  spool.release_before(slowest);
}

void Laggards::leave_behind(Reader& reader) {
  flows::Flow& flow = reader.flow();
  if (!reader.prepare_to_resume()) return fail_later(reader, version_is_gone(context_));
  reader.setbacks.note_repeat();
  context_.counters.report(ee::Counter::readers_resumed, reader.http().key);
  TransferTable::detach(reader);
  flow.change_source(nullptr);
  if (flow.credit() != 0 || ee::is_offered(reader.id)) table_.hand_back(reader, {Errand::Kind::resume});
}

void Laggards::watch_heap() {
  if (heap_.note_peak(memory_.passing()) && cache_.room().is_live())
    giving_back_due_.ring_within(kGivingBackPause);
}

void Laggards::give_back() {
  heap_.note_use(memory_.passing());
  watch_heap();
}

bool Laggards::is_memory_tight() const {
  return memory_.spare() < context_.limits.transfer_memory / 4 * 3 ||
         memory_.filling() > cache_.room().memory() / 2;
}

/// Players pause for long, and credit cannot be taken back. So when memory is tight, a stalled fetch is ended
/// if its bytes can be had again, and otherwise stops collecting its slice.
void Laggards::review_stalled() {
  const TransferTable::Event event(table_);
  const auto has_stalled = [](const Reader* reader) { return reader->flow().credit() == 0; };
  std::vector<Fetch*> stalled;
  for (const auto& [id, fetch] : table_.fetches()) {
    if (fetch->cut() == nullptr || fetch->readers().empty() ||
        !std::ranges::all_of(fetch->readers(), has_stalled))
      continue;
    if (context_.clock.now() - fetch->inflow().last_grant() >= kLongStall) {
      stalled.push_back(fetch.get());
    } else {
      review_due_.ring_within(kLongStall / 2);
    }
  }
  std::ranges::sort(stalled, {}, &Fetch::id);
  for (Fetch* fetch : stalled) {
    if (!is_memory_tight()) return;
    if (can_be_repeated(*fetch)) {
      for (Reader* reader : Readers(fetch->readers())) leave_behind(*reader);
      fetches_.cancel(*fetch);
    } else if (fetch->keeping) {
      fetch->stop_collecting();
      trim(*fetch);
    }
  }
}

}  // namespace hc::capsules
