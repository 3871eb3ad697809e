#include "io/real_folder.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/file.h>
#include <sys/uio.h>
#include <unistd.h>

#include <boost/container/small_vector.hpp>
#include <csignal>

#include "base/error.hpp"
#include "base/file.hpp"

namespace hopcache::io {
namespace {

namespace fs = std::filesystem;

[[noreturn]] void fail_at(std::string_view deed, const fs::path& path) {
  throw Error(fmt::format("cannot {} {}: {}", deed, path.string(), last_system_error()));
}

class RealFile final : public File {
 public:
  RealFile(int descriptor, fs::path path) : file_(descriptor), path_(std::move(path)) {}

  bool read(ByteCount offset, std::span<const std::span<char>> parts, Waiting waiting) const override {
    boost::container::small_vector<iovec, 8> vectors;
    for (const std::span<char> part : parts) {
      if (!part.empty()) vectors.push_back({part.data(), part.size()});
    }
    for (std::span<iovec> left(vectors.data(), vectors.size()); !left.empty();) {
      const ssize_t got =
          preadv2(file_.get(), left.data(), static_cast<int>(std::min<std::size_t>(left.size(), IOV_MAX)),
                  static_cast<off_t>(offset), waiting == Waiting::never ? RWF_NOWAIT : 0);
      if (got <= 0) return false;
      auto count = static_cast<std::size_t>(got);
      offset += count;
      for (; !left.empty() && count >= left.front().iov_len; left = left.subspan(1))
        count -= left.front().iov_len;
      if (count != 0)
        left.front() = {static_cast<char*>(left.front().iov_base) + count, left.front().iov_len - count};
    }
    return true;
  }

  void write(ByteCount offset, std::string_view bytes) override {
    while (!bytes.empty()) {
      const ssize_t written = pwrite(file_.get(), bytes.data(), bytes.size(), static_cast<off_t>(offset));
      if (written <= 0) fail_at("write", path_);
      bytes.remove_prefix(static_cast<std::size_t>(written));
      offset += static_cast<ByteCount>(written);
    }
  }

  void sync() override {
    if (fdatasync(file_.get()) != 0) fail_at("write", path_);
  }

 private:
  Descriptor file_;
  fs::path path_;
};

int open_folder(const fs::path& path) {
  make_folder(path);
  const int folder = ::open(path.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  if (folder < 0) fail_at("open the folder", path);
  return folder;
}

}  // namespace

RealFolder::RealFolder(Loop& loop, fs::path path, unsigned readers)
    : loop_(loop), path_(std::move(path)), folder_(open_folder(path_)), readers_(readers) {
  // A node that was killed a moment ago may still be letting go of it.
  constexpr int kTries = 20;
  for (int tries = 1; flock(folder_.get(), LOCK_EX | LOCK_NB) != 0; ++tries) {
    if (errno != EWOULDBLOCK) fail_at("lock", path_);
    if (tries == kTries)
      throw Error(fmt::format("{} is in use by another node; each needs a folder of its own", name()));
    std::this_thread::sleep_for(std::chrono::milliseconds(25));
  }
}

Duration RealFolder::wall_time() const {
  return std::chrono::floor<Duration>(std::chrono::system_clock::now().time_since_epoch());
}

std::map<std::string, ByteCount> RealFolder::list() {
  std::map<std::string, ByteCount> files;
  try {
    for (const fs::directory_entry& entry : fs::directory_iterator(path_)) {
      // The writing thread may have renamed it since.
      std::error_code gone;
      const ByteCount size = entry.file_size(gone);
      if (!gone) files[entry.path().filename()] = size;
    }
  } catch (const fs::filesystem_error& error) {
    throw Error(fmt::format("cannot read {}: {}", name(), error.code().message()));
  }
  return files;
}

FilePtr RealFolder::open(const std::string& file) {
  const int descriptor = openat(folder_.get(), file.c_str(), O_RDWR | O_CREAT | O_CLOEXEC | O_NOFOLLOW, 0600);
  if (descriptor < 0) fail_at("open", path_ / file);
  return std::make_shared<RealFile>(descriptor, path_ / file);
}

void RealFolder::remove(const std::string& file) {
  if (unlinkat(folder_.get(), file.c_str(), 0) != 0 && errno != ENOENT) fail_at("remove", path_ / file);
}

void RealFolder::rename(const std::string& from, const std::string& to) {
  if (renameat(folder_.get(), from.c_str(), folder_.get(), to.c_str()) != 0) fail_at("replace", path_ / to);
}

void RealFolder::sync() {
  if (fsync(folder_.get()) != 0) fail_at("write", path_);
}

void RealFolder::Crew::add(Job job) {
  {
    const std::lock_guard lock(mutex_);
    if (is_stopped_) return;
    jobs_.push_back(std::move(job));
    if (jobs_.size() > idle_ && threads_.size() < size_) threads_.emplace_back([this] { run(); });
  }
  wake_.notify_one();
}

void RealFolder::Crew::stop(bool finishes) {
  {
    const std::lock_guard lock(mutex_);
    is_stopped_ = true;
    if (!finishes) jobs_.clear();
  }
  wake_.notify_all();
  threads_.clear();
}

void RealFolder::Crew::run() {
  // Signals are for the node's thread.
  sigset_t all;
  sigfillset(&all);
  pthread_sigmask(SIG_BLOCK, &all, nullptr);
  for (;;) {
    Job job;
    {
      std::unique_lock lock(mutex_);
      ++idle_;
      wake_.wait(lock, [this] { return is_stopped_ || !jobs_.empty(); });
      --idle_;
      if (jobs_.empty()) return;
      job = std::move(jobs_.front());
      jobs_.pop_front();
    }
    job();
  }
}

}  // namespace hopcache::io
