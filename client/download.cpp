#include "client/download.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <atomic>
#include <csignal>
#include <vector>

#include "base/error.hpp"
#include "base/file.hpp"

namespace hc::client {
namespace {

namespace fs = std::filesystem;

/// A signal handler can be given nothing but a global. It serves one draft at a time.
std::atomic<const char*> draft_to_remove = nullptr;

// NOLINTBEGIN(cert-err33-c): these fail only for a number that is no signal
void remove_draft_and_end(int number) {
  if (const char* path = draft_to_remove) unlink(path);
  std::signal(number, SIG_DFL);
  std::raise(number);
}

void replace_handlers(void (*from)(int), void (*to)(int)) {
  for (const int number : {SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGPIPE, SIGXFSZ}) {
    struct sigaction present{};
    if (sigaction(number, nullptr, &present) == 0 && present.sa_handler == from) std::signal(number, to);
  }
}
// NOLINTEND(cert-err33-c)

/// Follows symbolic links, except those in /proc, which stand for descriptors that are open already.
fs::path final_place(fs::path path) {
  constexpr int kMostLinks = 40;
  std::error_code ignored;
  for (int links = 0; links < kMostLinks && fs::is_symlink(path, ignored); ++links) {
    if (fs::canonical(path.parent_path(), ignored).string().starts_with("/proc/")) break;
    path = path.parent_path() / fs::read_symlink(path, ignored);
  }
  return path;
}

}  // namespace

/// The name that a file has until it is whole.
class Download::Draft {
 public:
  explicit Draft(fs::path place) : place_(std::move(place)) {
    constexpr std::size_t kLongestStem =
        200;  // so that the draft's name is not too long where the file's fits
    path_ = place_.parent_path() /
            fmt::format("{}.{}.part", place_.filename().string().substr(0, kLongestStem), getpid());
    const char* none = nullptr;
    if (draft_to_remove.compare_exchange_strong(none, path_.c_str()))
      replace_handlers(SIG_DFL, remove_draft_and_end);
  }
  Draft(const Draft&) = delete;
  Draft& operator=(const Draft&) = delete;
  ~Draft() {
    unlink(path_.c_str());
    const char* own = path_.c_str();
    if (draft_to_remove.compare_exchange_strong(own, nullptr))
      replace_handlers(remove_draft_and_end, SIG_DFL);
  }

  const fs::path& path() const { return path_; }
  bool take_place() const { return std::rename(path_.c_str(), place_.c_str()) == 0; }

 private:
  fs::path place_;
  fs::path path_;
};

Download::Download(fs::path path, Order order) : path_(std::move(path)) {
  if (!path_.empty() && path_ != "-") {
    std::error_code ignored;
    const fs::path place = final_place(path_);
    const auto there = fs::symlink_status(place, ignored);
    if (!exists(there) || is_regular_file(there)) draft_ = std::make_unique<Draft>(place);
    file_.reset(draft_ ? std::fopen(draft_->path().c_str(), "w+bxe") : std::fopen(path_.c_str(), "wbe"));
    if (!file_) fail(nullptr);
    if (is_regular_file(there))
      fs::permissions(draft_->path(), there.permissions() & fs::perms::all, ignored);
  }
  if (draft_ || order == Order::first_to_last) return;
  spool_.reset(std::tmpfile());
  if (!spool_) throw Error("cannot make a temporary file: " + last_system_error());
}

Download::~Download() = default;

void Download::write(std::string_view bytes) { put(working_file(), bytes); }

void Download::write_at(std::uint64_t offset, std::string_view bytes) {
  if (fseeko(working_file(), static_cast<off_t>(offset), SEEK_SET) != 0) fail(working_file());
  write(bytes);
}

void Download::resize(std::uint64_t size) {
  std::FILE* file = working_file();
  if (std::fflush(file) != 0 || ftruncate(fileno(file), static_cast<off_t>(size)) != 0) fail(file);
}

void Download::read_back(const std::function<void(std::string_view)>& on_bytes) {
  std::FILE* file = working_file();
  if (std::fflush(file) != 0) fail(file);
  std::vector<char> piece(256 * kKiB);
  for (off_t offset = 0;;) {
    const ssize_t size = pread(fileno(file), piece.data(), piece.size(), offset);
    if (size < 0) fail(file);
    if (size == 0) return;
    on_bytes({piece.data(), static_cast<std::size_t>(size)});
    offset += size;
  }
}

void Download::finish() {
  if (spool_) read_back([this](std::string_view bytes) { put(destination(), bytes); });
  if (std::fflush(destination()) != 0 || (draft_ && !draft_->take_place())) fail(destination());
}

void Download::put(std::FILE* file, std::string_view bytes) const {
  if (!bytes.empty() && std::fwrite(bytes.data(), 1, bytes.size(), file) != bytes.size()) fail(file);
}

void Download::fail(const std::FILE* file) const {
  const std::string reason = last_system_error();
  if (spool_ && file == spool_.get()) throw Error("cannot write a temporary file: " + reason);
  throw Error(
      fmt::format("cannot write {}: {}", file == stdout ? "to standard output" : path_.string(), reason));
}

}  // namespace hc::client
