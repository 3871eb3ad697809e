// A disk on virtual time, which can fill up, fail, and crash between any two of its operations.
#pragma once

#include <optional>
#include <random>
#include <utility>
#include <vector>

#include "base/folder.hpp"

namespace hc::test {

class SimulatedDisk final : public Folder {
 public:
  enum class Crash : std::uint8_t {
    /// All that has been written stays, and the write under way is torn.
    process,
    /// Of what has not been synced, any sector and any change of a name may be lost.
    power,
  };

  explicit SimulatedDisk(std::uint64_t seed = 1) : random_(seed) {}

  /// For a node that starts. After a crash it has what that left.
  void mount(Clock& clock);
  /// For a node that has stopped: finishes its writes.
  void unmount();
  /// Nothing is heard of any job after this many more operations.
  void crash_after(std::uint64_t operations, Crash kind) { plan_ = {operations, kind}; }
  void crash(Crash kind);
  bool has_crashed() const { return left_.has_value(); }

  std::string& content(const std::string& file) { return names_.at(file)->now; }
  ByteCount used() const;
  /// As another program would.
  void delete_all_files();
  /// While it is frozen, no job that runs in turn is begun.
  void set_frozen(bool is_frozen);

  std::string name() const override { return "disk"; }
  Duration wall_time() const override { return clock_->now().time_since_epoch() + wall_offset; }
  std::map<std::string, ByteCount> list() override;
  FilePtr open(const std::string& file) override;
  void remove(const std::string& file) override;
  void rename(const std::string& from, const std::string& to) override;
  void sync() override;
  Space space() override;
  std::vector<std::string> mend() override { return std::exchange(deleted_, {}); }
  void in_turn(Job job) override;
  void aside(Job job) override;
  void back(Job job) override;

  Duration wall_offset = std::chrono::years(50);
  /// The longest that a job waits.
  Duration slowness = std::chrono::milliseconds(4);
  /// Whether a read that may not wait succeeds.
  bool has_page_cache = false;
  bool is_full = false;
  bool is_read_only = false;
  /// What its file system has for it. A write that would take more fails.
  ByteCount room = Space::kPlenty;
  /// A read that may wait fails with an error if the file's name ends in this.
  std::optional<std::string> unreadable;
  ByteCount bytes_written = 0;
  ByteCount bytes_read = 0;
  /// The operations at which it has crashed, by kind.
  std::map<std::string, int> crashes;

 private:
  struct Inode {
    std::string now;
    std::string synced;
    std::vector<std::pair<ByteCount, std::string>> unsynced;
  };
  using Names = std::map<std::string, std::shared_ptr<Inode>>;
  class OpenFile;

  void operate(const char* kind);
  void run_next_in_turn();
  void later(Duration delay, Job job);
  Duration pause() { return Duration(random_() % (slowness.count() + 1)); }

  std::mt19937_64 random_;
  Clock* clock_ = nullptr;
  Names names_;
  Names synced_names_;
  /// Each is all or nothing. A null inode is a removal.
  std::vector<Names> unsynced_names_;
  std::optional<std::pair<std::uint64_t, Crash>> plan_;
  std::optional<Names> left_;
  std::vector<Job> in_turn_;
  /// While it is frozen: how many of those jobs are overdue.
  std::optional<std::size_t> overdue_;
  std::vector<std::string> deleted_;
  std::uint64_t mounts_ = 0;
};

}  // namespace hc::test
