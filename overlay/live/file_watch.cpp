#include "overlay/live/file_watch.hpp"

#include <fmt/core.h>
#include <sys/stat.h>

#include "base/hash.hpp"

namespace hc::live {
namespace {

constexpr Duration kLookPause = std::chrono::seconds(1);

}  // namespace

void FileWatch::watch(std::set<std::filesystem::path> files) {
  files_ = std::move(files);
  handled_ = seen_ = stamp();
  look_due_.ring_within(kLookPause);
}

std::uint64_t FileWatch::stamp() const {
  std::uint64_t all = 0;
  for (const std::filesystem::path& file : files_) {
    struct stat facts{};
    if (stat(file.c_str(), &facts) != 0) continue;
    all = quick_hash(
        fmt::format("{} {} {} {}", facts.st_ino, facts.st_size, facts.st_mtim.tv_sec, facts.st_mtim.tv_nsec),
        all);
  }
  return all;
}

void FileWatch::look() {
  look_due_.ring_within(kLookPause);
  const std::uint64_t now = stamp();
  if (std::exchange(seen_, now) == now && std::exchange(handled_, now) != now) on_change_();
}

}  // namespace hc::live
