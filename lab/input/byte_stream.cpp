#include "lab/input/byte_stream.hpp"

#include <fmt/core.h>

#include <cstdio>
#include <cstring>
#include <utility>

#include "base/error.hpp"
#include "base/file.hpp"
#include "lab/input/archives.hpp"

namespace hc::lab {
namespace {

class File final : public ByteStream::Source {
 public:
  explicit File(const std::string& path) : path_(path), file_(std::fopen(path.c_str(), "rbe"), std::fclose) {
    if (!file_) fail();
  }

  std::size_t read(std::span<char> space) override {
    const std::size_t count = std::fread(space.data(), 1, space.size(), file_.get());
    if (std::ferror(file_.get()) != 0) fail();
    return count;
  }

 private:
  [[noreturn]] void fail() const { throw Error(fmt::format("{}: {}", path_, last_system_error())); }

  std::string path_;
  std::unique_ptr<std::FILE, int (*)(std::FILE*)> file_;
};

}  // namespace

ByteStream::ByteStream(std::string name, std::unique_ptr<Source> source)
    : name_(std::move(name)), source_(std::move(source)), buffer_(std::make_unique_for_overwrite<Buffer>()) {
  refill();
}

bool ByteStream::refill() {
  std::memmove(buffer_->data(), buffer_->data() + start_, end_ - start_);
  end_ -= std::exchange(start_, 0);
  const std::size_t before = end_;
  while (end_ < kWindow) {
    const std::size_t count = source_->read(std::span(*buffer_).subspan(end_));
    if (count == 0) break;
    end_ += count;
  }
  return end_ > before;
}

ByteStream open_bytes(const std::string& path) { return unpacked({path, std::make_unique<File>(path)}); }

}  // namespace hc::lab
