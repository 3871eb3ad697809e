#include "io/real_file.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/uio.h>
#include <unistd.h>

#include <boost/container/small_vector.hpp>
#include <thread>

#include "base/descriptors.hpp"
#include "base/error.hpp"
#include "base/file.hpp"

namespace hc::io {

void fail_at(std::string_view verb, const std::filesystem::path& path) {
  const std::string reason = last_system_error();
  throw Error(fmt::format("cannot {} {}: {}", verb, path.string(), with_descriptor_limit(reason)));
}

Descriptor Directory::open(const std::string& name, int flags) const {
  // The folder's other threads may have the whole reserve, each for the length of one read.
  constexpr int kTries = 50;
  for (int tries = 1;; ++tries) {
    const int file = DescriptorReserve::draw(DescriptorReserve::For::disk, [&] {
      return openat(descriptor.get(), name.c_str(), flags | O_CLOEXEC | O_NOFOLLOW, 0600);
    });
    if (file >= 0) return Descriptor(file);
    if (errno != EMFILE || tries == kTries) fail_at("open", path / name);
    std::this_thread::sleep_for(std::chrono::milliseconds(5));
  }
}

RealFile::RealFile(std::shared_ptr<const Directory> directory, std::string name)
    : directory_(std::move(directory)), name_(std::move(name)) {
  Descriptor file = directory_->open(name_, O_RDWR | O_CREAT);
  // A new descriptor has the lowest free number. The upper half of the numbers is left for connections.
  if (static_cast<std::uint64_t>(file.get()) < ordinary_descriptors() / 2) held_ = file.release();
}

RealFile::~RealFile() {
  if (is_held()) ::close(held_);
}

void RealFile::hold() {
  if (!is_held()) held_ = directory_->open(name_, O_RDWR).release();
}

int RealFile::descriptor(Descriptor& passing) const {
  try {
    if (!is_held()) passing = directory_->open(name_, O_RDWR);
  } catch (const Error&) {
    // The writing thread may have called `hold` and removed the file meanwhile.
    if (!is_held()) throw;
  }
  return is_held() ? held_.load() : passing.get();
}

bool RealFile::read(ByteCount offset, std::span<const std::span<char>> parts, Waiting waiting) const {
  const bool may_wait = waiting == Waiting::allowed;
  if (!may_wait && !is_held()) return false;
  Descriptor passing;
  const int file = descriptor(passing);
  boost::container::small_vector<iovec, 8> vectors;
  for (const std::span<char> part : parts) {
    if (!part.empty()) vectors.push_back({part.data(), part.size()});
  }
  for (std::span<iovec> left(vectors.data(), vectors.size()); !left.empty();) {
    const ssize_t got =
        preadv2(file, left.data(), static_cast<int>(std::min<std::size_t>(left.size(), IOV_MAX)),
                static_cast<off_t>(offset), may_wait ? 0 : RWF_NOWAIT);
    if (got < 0 && may_wait) fail_at("read", path());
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

void RealFile::write(ByteCount offset, std::string_view bytes) {
  Descriptor passing;
  const int file = descriptor(passing);
  while (!bytes.empty()) {
    const ssize_t written = pwrite(file, bytes.data(), bytes.size(), static_cast<off_t>(offset));
    if (written <= 0) fail_at("write", path());
    bytes.remove_prefix(static_cast<std::size_t>(written));
    offset += static_cast<ByteCount>(written);
  }
}

void RealFile::sync() {
  Descriptor passing;
  if (fdatasync(descriptor(passing)) != 0) fail_at("write", path());
}

}  // namespace hc::io
