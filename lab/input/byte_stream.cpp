#include "lab/input/byte_stream.hpp"

#define ZLIB_CONST
#include <fmt/core.h>
#include <zlib.h>
#include <zstd.h>

#include <cstdio>
#include <cstring>
#include <utility>

#include "base/error.hpp"
#include "base/file.hpp"

namespace hopcache::lab {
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

/// An archive is any number of frames, and must end where one does.
class Archive : public ByteStream::Source {
 public:
  explicit Archive(ByteStream packed) : packed_(std::move(packed)) {}

  std::size_t read(std::span<char> space) final {
    for (;;) {
      const bool is_drained = packed_.window().empty() && !packed_.refill();
      if (is_drained && is_between_frames_) return 0;
      const Step step = unpack(packed_.window(), space);
      packed_.consume(step.taken);
      is_between_frames_ = step.ends_frame;
      if (step.given > 0) return step.given;
      if (is_drained && !step.ends_frame) fail("it is cut short");
    }
  }

 protected:
  struct Step {
    std::size_t taken;
    std::size_t given;
    bool ends_frame;
  };
  virtual Step unpack(std::string_view packed, std::span<char> space) = 0;

  [[noreturn]] void fail(std::string_view cause) const {
    throw Error(fmt::format("{}: cannot unpack the archive: {}", packed_.name(), cause));
  }

 private:
  ByteStream packed_;
  bool is_between_frames_ = false;
};

class Gzip final : public Archive {
 public:
  explicit Gzip(ByteStream packed) : Archive(std::move(packed)) {
    constexpr int kExpectGzipHeader = 16;
    if (inflateInit2(&stream_, MAX_WBITS + kExpectGzipHeader) != Z_OK) fail("out of memory");
  }
  Gzip(const Gzip&) = delete;
  Gzip& operator=(const Gzip&) = delete;
  ~Gzip() override { inflateEnd(&stream_); }

 private:
  Step unpack(std::string_view packed, std::span<char> space) override {
    stream_.next_in = reinterpret_cast<const Bytef*>(packed.data());
    stream_.avail_in = static_cast<uInt>(packed.size());
    stream_.next_out = reinterpret_cast<Bytef*>(space.data());
    stream_.avail_out = static_cast<uInt>(space.size());
    const int status = inflate(&stream_, Z_NO_FLUSH);
    if (status != Z_OK && status != Z_STREAM_END && status != Z_BUF_ERROR)
      fail(stream_.msg != nullptr ? stream_.msg : zError(status));
    const Step step{packed.size() - stream_.avail_in, space.size() - stream_.avail_out,
                    status == Z_STREAM_END};
    if (step.ends_frame) inflateReset(&stream_);
    return step;
  }

  z_stream stream_{};
};

class Zstd final : public Archive {
 public:
  explicit Zstd(ByteStream packed) : Archive(std::move(packed)), context_(ZSTD_createDCtx(), ZSTD_freeDCtx) {
    if (!context_) fail("out of memory");
  }

 private:
  Step unpack(std::string_view packed, std::span<char> space) override {
    ZSTD_inBuffer in{packed.data(), packed.size(), 0};
    ZSTD_outBuffer out{space.data(), space.size(), 0};
    const std::size_t status = ZSTD_decompressStream(context_.get(), &out, &in);
    if (ZSTD_isError(status) != 0) fail(ZSTD_getErrorName(status));
    return {in.pos, out.pos, status == 0};
  }

  std::unique_ptr<ZSTD_DCtx, std::size_t (*)(ZSTD_DCtx*)> context_;
};

bool is_zstd(std::string_view start) {
  // pzstd begins with a skippable frame.
  return start.starts_with("\x28\xb5\x2f\xfd") || start.starts_with("\x50\x2a\x4d\x18");
}

void reject_other_containers(const ByteStream& bytes) {
  using Kind = std::pair<std::string_view, std::string_view>;
  for (const auto& [magic, kind] : {Kind{"PK\x03\x04", "a zip archive or a workbook"}, Kind{"BZh9", "bzip2"},
                                    Kind{"\xfd\x37zXZ", "xz"}, Kind{"\xd0\xcf\x11\xe0", "a workbook"}}) {
    if (!bytes.window().starts_with(magic)) continue;
    throw Error(
        fmt::format("{}: this is {}; give a plain file, or one under gzip or zstd", bytes.name(), kind));
  }
}

}  // namespace

ByteStream::ByteStream(std::string name, std::unique_ptr<Source> source)
    : name_(std::move(name)),
      source_(std::move(source)),
      buffer_(std::make_unique_for_overwrite<std::array<char, kWindow>>()) {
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

ByteStream open_bytes(const std::string& path) {
  ByteStream bytes(path, std::make_unique<File>(path));
  if (bytes.window().starts_with("\x1f\x8b\x08")) return {path, std::make_unique<Gzip>(std::move(bytes))};
  if (is_zstd(bytes.window())) return {path, std::make_unique<Zstd>(std::move(bytes))};
  reject_other_containers(bytes);
  return bytes;
}

}  // namespace hopcache::lab
