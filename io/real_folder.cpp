#include "io/real_folder.hpp"

#include <dirent.h>
#include <fcntl.h>
#include <fmt/core.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include <csignal>
#include <set>

#include "base/descriptors.hpp"
#include "base/error.hpp"
#include "base/file.hpp"

namespace hc::io {
namespace {

namespace fs = std::filesystem;

/// Makes the folder if it is missing, and locks it.
Descriptor open_folder(const fs::path& path) {
  make_folder(path);
  Descriptor folder(DescriptorReserve::draw(DescriptorReserve::For::disk, [&] {
    return ::open(path.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  }));
  if (folder.get() < 0) fail_at("open the folder", path);
  // A node that was killed a moment ago may still be letting go of it.
  constexpr int kTries = 20;
  for (int tries = 1; flock(folder.get(), LOCK_EX | LOCK_NB) != 0; ++tries) {
    if (errno != EWOULDBLOCK) fail_at("lock", path);
    if (tries == kTries)
      throw Error(fmt::format("{} is in use by another node; each needs a folder of its own", path.string()));
    std::this_thread::sleep_for(std::chrono::milliseconds(25));
  }
  return folder;
}

/// Folders within it, such as lost+found, are left out.
std::set<std::string> names_in(const Directory& directory) {
  Descriptor folder = directory.open(".", O_RDONLY | O_DIRECTORY);
  const std::unique_ptr<DIR, int (*)(DIR*)> stream(fdopendir(folder.get()), closedir);
  if (!stream) fail_at("read", directory.path);
  folder.release();
  std::set<std::string> names;
  for (;;) {
    errno = 0;
    const dirent* entry = readdir(stream.get());  // NOLINT(concurrency-mt-unsafe): the stream is its own
    if (entry == nullptr && errno != 0) fail_at("read", directory.path);
    if (entry == nullptr) return names;
    const std::string_view name = static_cast<const char*>(entry->d_name);
    if (entry->d_type != DT_DIR && name != "." && name != "..") names.emplace(name);
  }
}

}  // namespace

Folder::Space free_space(const fs::path& folder) {
  struct statvfs system{};
  Folder::Space space;
  if (statvfs(folder.c_str(), &system) != 0) return space;
  if (system.f_blocks != 0) space.bytes = std::min(space.bytes, system.f_bavail * system.f_frsize);
  if (system.f_files != 0) space.files = system.f_favail;
  return space;
}

RealFolder::RealFolder(Loop& loop, const fs::path& path, unsigned readers, Job on_shortage)
    : loop_(loop),
      directory_(std::make_shared<Directory>(Directory{path, open_folder(path)})),
      on_shortage_(std::move(on_shortage)),
      readers_(readers) {}

void RealFolder::let_go(Job done) {
  has_let_go_ = true;
  writer_.add([this, done = std::move(done)] {
    flock(directory_->descriptor.get(), LOCK_UN);
    back(done);
  });
}

Duration RealFolder::wall_time() const {
  return std::chrono::floor<Duration>(std::chrono::system_clock::now().time_since_epoch());
}

std::map<std::string, ByteCount> RealFolder::list() {
  std::map<std::string, ByteCount> files;
  for (const std::string& file : names_in(*directory_)) {
    struct stat facts{};
    // The writing thread may have renamed the file since. No other failure may make it look missing.
    if (fstatat(directory_->descriptor.get(), file.c_str(), &facts, 0) != 0 && errno != ENOENT)
      fail_at("read", directory_->path / file);
    if (S_ISREG(facts.st_mode)) files[file] = static_cast<ByteCount>(facts.st_size);
  }
  return files;
}

FilePtr RealFolder::open(const std::string& file) {
  auto opened = std::make_shared<RealFile>(directory_, file);
  const std::lock_guard lock(mutex_);
  opened_[file] = opened;
  if (!opened->is_held() && on_shortage_) std::exchange(on_shortage_, nullptr)();
  return opened;
}

void RealFolder::hold(const std::string& file) {
  std::unique_lock lock(mutex_);
  const auto found = opened_.find(file);
  const auto in_use = found == opened_.end() ? nullptr : found->second.lock();
  lock.unlock();
  if (in_use) in_use->hold();
}

void RealFolder::remove(const std::string& file) {
  try {
    hold(file);
  } catch (const Error&) {  // NOLINT(bugprone-empty-catch): its readers get the rest from further up
  }
  if (unlinkat(directory_->descriptor.get(), file.c_str(), 0) != 0 && errno != ENOENT)
    fail_at("remove", directory_->path / file);
  const std::lock_guard lock(mutex_);
  opened_.erase(file);
}

void RealFolder::rename(const std::string& from, const std::string& to) {
  hold(from);
  const int folder = directory_->descriptor.get();
  if (renameat(folder, from.c_str(), folder, to.c_str()) != 0) fail_at("replace", directory_->path / to);
  const std::lock_guard lock(mutex_);
  opened_[to] = opened_[from];
  opened_.erase(from);
}

void RealFolder::sync() {
  if (fsync(directory_->descriptor.get()) != 0) fail_at("write", directory_->path);
}

void RealFolder::follow_path() {
  struct stat ours{};
  struct stat named{};
  if (fstat(directory_->descriptor.get(), &ours) != 0) fail_at("read", directory_->path);
  if (stat(directory_->path.c_str(), &named) != 0 && errno != ENOENT) fail_at("read", directory_->path);
  if (ours.st_dev == named.st_dev && ours.st_ino == named.st_ino) return;
  const Directory next{directory_->path, open_folder(directory_->path)};
  if (!names_in(next).empty())
    throw Error(name() + " has been replaced by a folder with other files; empty it, or restart the node");
  // Other threads use the descriptor's number, so that stays the same.
  const int number = DescriptorReserve::draw(DescriptorReserve::For::disk, [&] {
    return dup3(next.descriptor.get(), directory_->descriptor.get(), O_CLOEXEC);
  });
  if (number < 0) fail_at("open the folder", directory_->path);
}

std::vector<std::string> RealFolder::mend() {
  follow_path();
  std::vector<std::string> lost;
  // A file that a reading thread makes from here on is not yet expected.
  std::unique_lock lock(mutex_);
  lost.reserve(opened_.size());
  for (const auto& [file, in_use] : opened_) lost.push_back(file);
  lock.unlock();
  const std::set<std::string> present = names_in(*directory_);
  if (const auto& [file, content] = mark_; !file.empty() && !present.contains(file)) {
    const DescriptorReserve reserve(DescriptorReserve::For::disk);
    replace_file(directory_->path / file, content);
  }
  std::erase_if(lost, [&](const std::string& file) { return present.contains(file); });
  lock.lock();
  for (const std::string& file : lost) opened_.erase(file);
  return lost;
}

void RealFolder::ThreadPool::add(Job job) {
  {
    const std::lock_guard lock(mutex_);
    if (is_stopped_) return;
    jobs_.push_back(std::move(job));
    if (jobs_.size() > idle_ && threads_.size() < size_) threads_.emplace_back([this] { run(); });
  }
  wake_.notify_one();
}

void RealFolder::ThreadPool::stop(bool finishes) {
  {
    const std::lock_guard lock(mutex_);
    is_stopped_ = true;
    if (!finishes) jobs_.clear();
  }
  wake_.notify_all();
  threads_.clear();
}

void RealFolder::ThreadPool::run() {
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

}  // namespace hc::io
