#include "capsules/coherence/purge_journal.hpp"

#include "base/error.hpp"

namespace hc::capsules {
namespace {

constexpr Duration kSettlingPause = std::chrono::seconds(1);
constexpr ByteCount kMostUnsettled = 64 * kMiB;
constexpr std::uint64_t kMostRuns = (1U << 22U) - 2;
/// Format 1 has no number of its own. In a later one, this and the format's number come before the run's.
constexpr std::uint64_t kFormatFollows = kMostRuns + 1;

}  // namespace

PurgeJournal::PurgeJournal(Folder& folder, ee::Context& context, PurgeLog& log, Cache& cache)
    : context_(context),
      log_(log),
      cache_(cache),
      journal_(folder, context.clock, context.counters, kName, [this] { return snapshot(); }),
      settling_(context.clock, [this] { settle(); }) {
  const auto saved = pages::Journal::read(folder, kName, context.counters);
  try {
    if (saved) load(*saved);
    is_continued_ = saved.has_value();
  } catch (const Error& error) {
    context.counters.report(ee::Counter::disk_records_damaged,
                            folder.name() + "/" + kName + ": " + error.what());
    log_.forget_all();
    unsettled_.clear();
  }
  if (!is_continued_) epoch_ = context.random() ^ static_cast<std::uint64_t>(folder.wall_time().count());
  ++run_;
  journal_.close();
  log_.on_change = [this](const ee::Purge* purge) {
    if (purge == nullptr) return journal_.start_afresh();
    std::string& out = journal_.changes();
    pack(out, static_cast<std::uint64_t>(Change::logged));
    pack_purge(out, *purge);
  };
}

std::string PurgeJournal::snapshot() const {
  std::string out;
  pack(out, epoch_);
  if (log_.format() != 1) pack_all(out, kFormatFollows, log_.format());
  pack(out, run_);
  log_.save(out);
  for (const Unsettled& one : unsettled_) {
    pack(out, static_cast<std::uint64_t>(Change::begun));
    pack_purge(out, one.purge);
    pack(out, one.cutoff);
  }
  return out;
}

void PurgeJournal::load(std::string_view saved) {
  Unpacker in(saved);
  epoch_ = in.number();
  run_ = in.number(kFormatFollows);
  std::uint64_t format = 1;
  if (run_ == kFormatFollows) {
    format = in.number(PurgeLog::kLatestFormat);
    run_ = in.number(kMostRuns);
  }
  log_.load(in, format);
  while (!in.empty()) {
    switch (static_cast<Change>(in.number(static_cast<std::uint64_t>(Change::settled)))) {
      case Change::logged:
        log_.replay(unpack_purge(in));
        break;
      case Change::begun:
        unsettled_.push_back({unpack_purge(in), in.number()});
        break;
      case Change::settled:
        unsettled_.erase(unsettled_.begin(),
                         unsettled_.begin() + static_cast<std::ptrdiff_t>(in.number(unsettled_.size())));
    }
  }
}

void PurgeJournal::resume() {
  for (Unsettled& one : unsettled_) {
    cache_.sweeper().purge(one.purge, one.cutoff);
    one.number = cache_.sweeper().begun();
    footprint_ += footprint_of(one.purge);
  }
  settling_.ring_within(kSettlingPause);
}

void PurgeJournal::note(const ee::Purge& purge, std::uint64_t cutoff) {
  if (!cache_.room().has_disk()) return;
  settling_.ring_within(kSettlingPause);
  footprint_ += footprint_of(purge);
  if (footprint_ > kMostUnsettled) {
    unsettled_ = {{forgotten_purges(), cutoff, cache_.sweeper().begun()}};
    footprint_ = footprint_of(unsettled_.front().purge);
    return journal_.start_afresh();
  }
  unsettled_.push_back({purge, cutoff, cache_.sweeper().begun()});
  std::string& out = journal_.changes();
  pack(out, static_cast<std::uint64_t>(Change::begun));
  pack_purge(out, purge);
  pack(out, cutoff);
}

void PurgeJournal::settle() {
  if (unsettled_.empty() || !cache_.room().has_disk()) return;
  cache_.store()->flush([this, finished = cache_.sweeper().finished()](bool is_safe) {
    std::uint64_t count = 0;
    for (; is_safe && !unsettled_.empty() && unsettled_.front().number <= finished;
         unsettled_.pop_front(), ++count)
      footprint_ -= footprint_of(unsettled_.front().purge);
    if (count != 0) pack_all(journal_.changes(), static_cast<std::uint64_t>(Change::settled), count);
    if (!unsettled_.empty()) settling_.ring_within(kSettlingPause);
  });
}

}  // namespace hc::capsules
