#pragma once

#include <deque>

#include "capsules/cache.hpp"
#include "capsules/coherence/purge_log.hpp"
#include "pages/journal.hpp"

namespace hc::capsules {

/// Lets purges outlast a restart. It keeps the PurgeLog on disk, so that a node can tell what it has missed
/// and what others have. With a cache on disk it also keeps each purge until that is settled: swept, and
/// flushed, so that no crash can bring its pages back.
class PurgeJournal {
 public:
  static constexpr const char* kName = "purges";

  /// Fills the log from the folder, and waits for the disk. Throws Error if the folder cannot be read.
  PurgeJournal(Folder& folder, ee::Context& context, PurgeLog& log, Cache& cache);
  PurgeJournal(const PurgeJournal&) = delete;
  PurgeJournal& operator=(const PurgeJournal&) = delete;
  ~PurgeJournal() { journal_.close(); }

  /// Whether an earlier run's journal was read. If not, the node may have forgotten purges, and has a new
  /// epoch.
  bool is_continued() const { return is_continued_; }
  /// See pages::DiskSetup.
  std::uint64_t epoch() const { return epoch_; }
  /// This run's exchanges are numbered from here, above those of all earlier runs.
  std::uint64_t first_serial() const { return run_ << 40U; }

  /// Gives the open cache the purges that an earlier run left unsettled.
  void resume();
  /// Call it for each purge that the Sweeper has just been given.
  void note(const ee::Purge& purge, std::uint64_t cutoff);
  void flush(pages::Journal::Done done) { journal_.flush(std::move(done)); }

 private:
  enum class Change : std::uint8_t { logged, begun, settled };
  struct Unsettled {
    ee::Purge purge;
    std::uint64_t cutoff;
    /// Sweeper::begun, just after the purge was given.
    std::uint64_t number = 0;
  };

  void load(std::string_view saved);
  std::string snapshot() const;
  void settle();

  ee::Context& context_;
  PurgeLog& log_;
  Cache& cache_;
  bool is_continued_ = false;
  std::uint64_t epoch_ = 0;
  std::uint64_t run_ = 0;
  std::deque<Unsettled> unsettled_;
  /// The memory of `unsettled_`.
  ByteCount footprint_ = 0;
  pages::Journal journal_;
  Alarm settling_;
};

}  // namespace hc::capsules
