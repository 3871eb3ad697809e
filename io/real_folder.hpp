#pragma once

#include <atomic>
#include <condition_variable>
#include <deque>
#include <filesystem>
#include <mutex>
#include <thread>
#include <vector>

#include "io/loop.hpp"
#include "io/real_file.hpp"

namespace hc::io {

/// What the file system of a folder has free.
Folder::Space free_space(const std::filesystem::path& folder);

/// A folder of the file system, which one process has to itself. One thread runs the jobs of `in_turn`, and
/// up to `readers` threads those of `aside`. The destructor waits for the jobs that are left.
class RealFolder final : public Folder {
 public:
  /// Makes the folder if it is missing. Throws Error, also if another process has the folder. `on_shortage`
  /// is called once, on any thread, when there are too few descriptors to hold every file open.
  RealFolder(Loop& loop, const std::filesystem::path& path, unsigned readers, Job on_shortage);

  /// Has `mend` write this file whenever the file is missing. Call this before the first job.
  void keep_mark(std::string file, std::string content) { mark_ = {std::move(file), std::move(content)}; }

  /// Waits for the reads under way, and drops all others, since those who asked for them are about to go.
  void stop_reading() { readers_.stop(false); }

  /// Runs the jobs that wait for their turn, and no later ones, and then lets another process have the
  /// folder. Files can still be read. `done` is called on the loop.
  void let_go(Job done);

  std::string name() const override { return directory_->path; }
  Duration wall_time() const override;
  std::map<std::string, ByteCount> list() override;
  FilePtr open(const std::string& file) override;
  void remove(const std::string& file) override;
  void rename(const std::string& from, const std::string& to) override;
  void sync() override;
  Space space() override { return free_space(directory_->path); }
  std::vector<std::string> mend() override;
  bool has_let_go() const override { return has_let_go_; }
  void in_turn(Job job) override {
    if (!has_let_go_) writer_.add(std::move(job));
  }
  void aside(Job job) override { readers_.add(std::move(job)); }
  void back(Job job) override { loop_.post(std::move(job)); }

 private:
  /// Up to `size` threads, started as they are needed, that take jobs from one queue. The queue has no bound
  /// of its own.
  class ThreadPool {
   public:
    explicit ThreadPool(unsigned size) : size_(size) {}
    ThreadPool(const ThreadPool&) = delete;
    ThreadPool& operator=(const ThreadPool&) = delete;
    ~ThreadPool() { stop(true); }

    void add(Job job);
    /// Joins the threads. With `finishes` they first run the queued jobs, which are otherwise dropped.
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

  /// If the path has come to name another folder, or none, moves to the folder there. Throws Error if that
  /// has files.
  void follow_path();
  /// Gives a descriptor to a file that is in use and is about to lose its name.
  void hold(const std::string& file);

  Loop& loop_;
  std::shared_ptr<const Directory> directory_;
  /// The name and the content that `keep_mark` was given.
  std::pair<std::string, std::string> mark_;
  /// Guards `opened_` and `on_shortage_`.
  std::mutex mutex_;
  /// The files that have been opened, and that this process has not removed.
  std::map<std::string, std::weak_ptr<RealFile>> opened_;
  Job on_shortage_;
  std::atomic<bool> has_let_go_ = false;
  ThreadPool writer_{1};
  ThreadPool readers_;
};

}  // namespace hc::io
