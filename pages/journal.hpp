#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "base/folder.hpp"
#include "ee/counters.hpp"

namespace hc::pages {

/// A file that holds a snapshot of some state, and the changes since. The journal is for the node's thread,
/// and writes on the folder's. A file that cannot be kept up to date is removed, so the owner must take a
/// missing file for the worst case.
class Journal {
 public:
  /// Gets false if an outdated file may be left.
  using Done = std::function<void(bool is_safe)>;

  /// Waits for the disk. Returns the snapshot followed by the changes, or nothing if the file is missing or
  /// damaged. The changes of one event are all there, or none are.
  static std::optional<std::string> read(Folder& folder, const std::string& name, ee::Counters& counters);

  /// The file starts afresh with the first flush.
  Journal(Folder& folder, Clock& clock, ee::Counters& counters, std::string name,
          std::function<std::string()> snapshot);

  /// Where to append a change, which is written within a quarter of a second.
  std::string& changes();
  /// Has a new snapshot written, for a change that only a snapshot can express.
  void start_afresh();
  /// `done`, which may be empty, is called once all changes so far would outlast a power failure, or with
  /// false if the disk does not answer.
  void flush(Done done);
  /// Hands what is unwritten to the folder's thread now, without waiting for an alarm.
  void close();
  ByteCount bytes_written() const { return bytes_written_; }

 private:
  struct Writer;
  struct Outcome {
    std::string problem;
    bool is_safe = true;
  };

  void write();
  void on_written(const Outcome& outcome);
  void refuse_waiters_if_stalled();

  Folder& folder_;
  const Clock& clock_;
  ee::Counters& counters_;
  std::function<std::string()> snapshot_;
  std::shared_ptr<Writer> writer_;
  std::string changes_;
  std::vector<Done> waiters_;
  /// The flushes that wait for the write that is under way, and when that write counts as stalled.
  std::vector<Done> write_waiters_;
  Time stalls_at_;
  /// The bytes of changes that may still be added before a new snapshot is cheaper. 0 asks for a snapshot.
  ByteCount allowance_ = 0;
  ByteCount bytes_written_ = 0;
  bool is_writing_ = false;
  /// The wait before the next try, which grows with each failure in a row.
  Duration pause_{};
  Alarm due_;
  Alarm stall_due_;
  Lifeline lifeline_;
};

}  // namespace hc::pages
