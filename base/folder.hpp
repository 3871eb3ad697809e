// A folder on a disk, with the threads that may wait for it. A live node is handed a real one, and a test one
// that it can crash.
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

/// Any thread may use it. It stays readable after it has been removed from its folder.
class File {
 public:
  enum class Waiting : bool { never, allowed };

  virtual ~File() = default;
  /// Fills all the parts in turn, and returns false if the file is too short. If the system fails, a read
  /// that may wait throws Error. One that may not wait returns false then, and also where it would have to
  /// wait.
  virtual bool read(ByteCount offset, std::span<const std::span<char>> parts, Waiting waiting) const = 0;
  /// These two wait for the disk, and throw Error.
  virtual void write(ByteCount offset, std::string_view bytes) = 0;
  virtual void sync() = 0;

  bool read_into(std::string& text) const {
    const std::span<char> whole(text);
    return read(0, {&whole, 1}, Waiting::allowed);
  }
};

using FilePtr = std::shared_ptr<File>;

class Folder {
 public:
  using Job = std::function<void()>;
  /// What the file system has free.
  struct Space {
    /// For one that does not say.
    static constexpr std::uint64_t kPlenty = std::uint64_t{1} << 60U;

    ByteCount bytes = kPlenty;
    std::uint64_t files = kPlenty;
  };

  virtual ~Folder() = default;
  /// For messages.
  virtual std::string name() const = 0;
  /// Since 1970. What outlasts the process cannot be timed by its Clock.
  virtual Duration wall_time() const = 0;

  /// These wait for the disk, and throw Error. They are for jobs, and for the time before a node serves.
  virtual std::map<std::string, ByteCount> list() = 0;
  /// Makes the file if it is missing.
  virtual FilePtr open(const std::string& file) = 0;
  /// A file that is missing is no error.
  virtual void remove(const std::string& file) = 0;
  virtual void rename(const std::string& from, const std::string& to) = 0;
  /// Makes the three above last through a power failure.
  virtual void sync() = 0;
  virtual Space space() = 0;
  /// For a job that runs in turn. Makes the folder again if somebody has removed it, and returns the names of
  /// the files that had been opened and that somebody has removed since the last call.
  virtual std::vector<std::string> mend() = 0;

  /// Runs a job on another thread, after all that were given to this function before.
  virtual void in_turn(Job job) = 0;
  /// Runs a job that only reads, on another thread, in any order.
  virtual void aside(Job job) = 0;
  /// From any thread: runs a job on the node's.
  virtual void back(Job job) = 0;

  /// These two are for the node's thread. Whoever calls `mend` tells of each loss, so that the owner of the
  /// file can write it again.
  void on_loss(const std::string& file, Job job) { on_loss_[file] = std::move(job); }
  void tell_of_loss(const std::string& file) const {
    if (const auto found = on_loss_.find(file); found != on_loss_.end()) found->second();
  }

 private:
  std::map<std::string, Job> on_loss_;
};

}  // namespace hc
