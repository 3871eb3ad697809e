// A folder on a disk, with the threads that may wait for the disk. A live node is handed an io::RealFolder,
// and a test a folder that it can crash.
#pragma once

#include <functional>
#include <map>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "base/bytes.hpp"
#include "base/lifeline.hpp"
#include "base/time.hpp"

namespace hc {

/// An open file of a Folder, for any thread. It stays readable after it has been removed from the folder.
class File {
 public:
  enum class Waiting : bool { never, allowed };

  virtual ~File() = default;
  /// Fills all the parts in turn, and returns false if the file is too short. If the system fails, a read
  /// that may wait throws Error. A read that may not wait returns false instead, as it does whenever it would
  /// have to wait.
  virtual bool read(ByteCount offset, std::span<const std::span<char>> parts, Waiting waiting) const = 0;
  /// `write` and `sync` wait for the disk, and throw Error.
  virtual void write(ByteCount offset, std::string_view bytes) = 0;
  virtual void sync() = 0;
  /// A descriptor that lasts as long as the file, or -1 if the file holds none.
  virtual int held_descriptor() const { return -1; }

  /// Fills `text`, at its present size, from the start of the file.
  bool read_into(std::string& text) const {
    const std::span<char> whole(text);
    return read(0, {&whole, 1}, Waiting::allowed);
  }
};

using FilePtr = std::shared_ptr<File>;

/// Files by name, with no subfolders. The node's thread never waits for the disk while it serves: it hands
/// jobs to `in_turn` or `aside`, and the jobs hand their results to `back`.
class Folder {
 public:
  using Job = std::function<void()>;
  /// What the file system has free.
  struct Space {
    /// Stands for a figure that the file system does not give.
    static constexpr std::uint64_t kPlenty = std::uint64_t{1} << 60U;

    ByteCount bytes = kPlenty;
    std::uint64_t files = kPlenty;
  };

  virtual ~Folder() = default;
  /// How messages name the folder.
  virtual std::string name() const = 0;
  /// The time since 1970, for what outlasts the process and so cannot be timed by a Clock.
  virtual Duration wall_time() const = 0;

  /// The size of each file. This call and those down to `mend` wait for the disk, and throw Error. They are
  /// for jobs, and for the time before a node serves.
  virtual std::map<std::string, ByteCount> list() = 0;
  /// Makes the file if it is missing.
  virtual FilePtr open(const std::string& file) = 0;
  /// A file that is missing is no error.
  virtual void remove(const std::string& file) = 0;
  virtual void rename(const std::string& from, const std::string& to) = 0;
  /// Makes what `open`, `remove` and `rename` have done last through a power failure.
  virtual void sync() = 0;
  virtual Space space() = 0;
  /// Makes the folder again if somebody has removed it. Returns the names of the opened files that somebody
  /// else has removed since the last call. Only a job of `in_turn` may call this.
  virtual std::vector<std::string> mend() = 0;

  /// Runs a job on another thread, after all earlier jobs of `in_turn`.
  virtual void in_turn(Job job) = 0;
  /// Whether another process has taken the folder over. `in_turn` then runs no job.
  virtual bool has_let_go() const { return false; }
  /// Runs a job that only reads, on another thread, in any order.
  virtual void aside(Job job) = 0;
  /// Runs a job on the node's thread. Any thread may call this.
  virtual void back(Job job) = 0;

  /// A file's owner registers a job that writes the file again, and whoever calls `mend` passes each lost
  /// file to `tell_of_loss`, which runs that job. Both calls are for the node's thread.
  void on_loss(const std::string& file, Job job) { on_loss_[file] = std::move(job); }
  void tell_of_loss(const std::string& file) const {
    if (const auto found = on_loss_.find(file); found != on_loss_.end()) found->second();
  }

 private:
  std::map<std::string, Job> on_loss_;
};

}  // namespace hc
