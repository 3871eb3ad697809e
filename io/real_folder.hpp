#pragma once

#include <condition_variable>
#include <deque>
#include <filesystem>
#include <mutex>
#include <thread>
#include <vector>

#include "base/folder.hpp"
#include "io/descriptor.hpp"
#include "io/loop.hpp"

namespace hopcache::io {

/// A folder of the file system, which one process has to itself. Destroying it waits for the jobs that write.
class RealFolder final : public Folder {
 public:
  /// Makes it if it is missing. Throws Error, also if another process has it.
  RealFolder(Loop& loop, std::filesystem::path path, unsigned readers);

  /// Waits for the reads under way, and drops all others, since those who asked are about to go.
  void stop_reading() { readers_.stop(false); }

  std::string name() const override { return path_; }
  Duration wall_time() const override;
  std::map<std::string, ByteCount> list() override;
  FilePtr open(const std::string& file) override;
  void remove(const std::string& file) override;
  void rename(const std::string& from, const std::string& to) override;
  void sync() override;
  void in_turn(Job job) override { writer_.add(std::move(job)); }
  void aside(Job job) override { readers_.add(std::move(job)); }
  void back(Job job) override { loop_.post(std::move(job)); }

 private:
  /// Threads with a line of jobs. Those who add jobs bound their number.
  class Crew {
   public:
    explicit Crew(unsigned size) : size_(size) {}
    Crew(const Crew&) = delete;
    Crew& operator=(const Crew&) = delete;
    ~Crew() { stop(true); }

    void add(Job job);
    void stop(bool finishes);

   private:
    void run();

    unsigned size_;
    unsigned idle_ = 0;
    bool is_stopped_ = false;
    std::mutex mutex_;
    std::condition_variable wake_;
    std::deque<Job> jobs_;
    std::vector<std::jthread> threads_;
  };

  Loop& loop_;
  std::filesystem::path path_;
  /// It holds the lock.
  Descriptor folder_;
  Crew writer_{1};
  Crew readers_;
};

}  // namespace hopcache::io
