#include "lab/input/archives.hpp"

#define ZLIB_CONST
#include <bzlib.h>
#include <fmt/core.h>
#include <lzma.h>
#include <zlib.h>
#include <zstd.h>

#include <algorithm>
#include <utility>

#include "base/error.hpp"

namespace hc::lab {
namespace {

/// An archive is any number of frames, and must end where one does.
class Archive : public ByteStream::Source {
 public:
  explicit Archive(ByteStream packed) : packed_(std::move(packed)) {}

  std::size_t read(std::span<char> space) final {
    for (;;) {
      const bool is_drained = packed_.window().empty() && !packed_.refill();
      // Tapes, block devices and some servers pad an archive with zeros.
      if (is_between_frames_ && packed_.window().starts_with('\0')) {
        packed_.consume(std::min(packed_.window().find_first_not_of('\0'), packed_.window().size()));
        continue;
      }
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
    constexpr int kLongestWindow = 31;  // as `zstd --long=31` makes
    ZSTD_DCtx_setParameter(context_.get(), ZSTD_d_windowLogMax, kLongestWindow);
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

class Xz final : public Archive {
 public:
  explicit Xz(ByteStream packed) : Archive(std::move(packed)) { start(); }
  Xz(const Xz&) = delete;
  Xz& operator=(const Xz&) = delete;
  ~Xz() override { lzma_end(&stream_); }

 private:
  void start() {
    if (lzma_stream_decoder(&stream_, 2048 * kMiB, 0) != LZMA_OK) fail("out of memory");
  }

  Step unpack(std::string_view packed, std::span<char> space) override {
    stream_.next_in = reinterpret_cast<const std::uint8_t*>(packed.data());
    stream_.avail_in = packed.size();
    stream_.next_out = reinterpret_cast<std::uint8_t*>(space.data());
    stream_.avail_out = space.size();
    const lzma_ret status = lzma_code(&stream_, LZMA_RUN);
    if (status == LZMA_MEM_ERROR || status == LZMA_MEMLIMIT_ERROR) fail("it needs too much memory");
    if (status != LZMA_OK && status != LZMA_STREAM_END && status != LZMA_BUF_ERROR) fail("it is damaged");
    const Step step{packed.size() - stream_.avail_in, space.size() - stream_.avail_out,
                    status == LZMA_STREAM_END};
    if (step.ends_frame) start();
    return step;
  }

  lzma_stream stream_{};
};

class Bzip2 final : public Archive {
 public:
  explicit Bzip2(ByteStream packed) : Archive(std::move(packed)) { start(); }
  Bzip2(const Bzip2&) = delete;
  Bzip2& operator=(const Bzip2&) = delete;
  ~Bzip2() override { BZ2_bzDecompressEnd(&stream_); }

 private:
  void start() {
    if (BZ2_bzDecompressInit(&stream_, 0, 0) != BZ_OK) fail("out of memory");
  }

  Step unpack(std::string_view packed, std::span<char> space) override {
    stream_.next_in = const_cast<char*>(packed.data());  // NOLINT(*-const-cast): it is only read
    stream_.avail_in = static_cast<unsigned>(packed.size());
    stream_.next_out = space.data();
    stream_.avail_out = static_cast<unsigned>(space.size());
    const int status = BZ2_bzDecompress(&stream_);
    if (status != BZ_OK && status != BZ_STREAM_END)
      fail(status == BZ_MEM_ERROR ? "out of memory" : "it is damaged");
    const Step step{packed.size() - stream_.avail_in, space.size() - stream_.avail_out,
                    status == BZ_STREAM_END};
    if (step.ends_frame) {
      BZ2_bzDecompressEnd(&stream_);
      start();
    }
    return step;
  }

  bz_stream stream_{};
};

template <class Kind>
ByteStream inside(ByteStream bytes) {
  std::string name = bytes.name();
  return {std::move(name), std::make_unique<Kind>(std::move(bytes))};
}

ByteStream decompressed(ByteStream bytes) {
  const std::string_view start = bytes.window();
  if (start.starts_with("\x1f\x8b\x08")) return inside<Gzip>(std::move(bytes));
  // pzstd begins with a skippable frame.
  if (start.starts_with("\x28\xb5\x2f\xfd") || start.starts_with("\x50\x2a\x4d\x18"))
    return inside<Zstd>(std::move(bytes));
  if (start.starts_with("\xfd\x37zXZ")) return inside<Xz>(std::move(bytes));
  if (start.starts_with("BZh") && start.size() > 10 && (start.substr(4, 6) == "1AY&SY" || start[4] == '\x17'))
    return inside<Bzip2>(std::move(bytes));
  return bytes;
}

}  // namespace

ByteStream unpacked(ByteStream bytes) {
  ByteStream content = decompressed(std::move(bytes));
  struct Container {
    std::size_t offset;
    std::string_view magic;
    std::string_view kind;
  };
  for (const auto& [offset, magic, kind] :
       {Container{0, "PK\x03\x04", "a zip archive or a workbook"},
        Container{0, "\xd0\xcf\x11\xe0", "a workbook"}, Container{257, {"ustar\0", 6}, "a tar archive"},
        Container{257, {"ustar  \0", 8}, "a tar archive"}, Container{0, "\x04\x22\x4d\x18", "LZ4"},
        Container{0, "7z\xbc\xaf", "a 7z archive"}, Container{0, "PAR1\x15", "Parquet"},
        Container{0, "\x1f\x9d", "made by compress"}, Container{0, "\x1f\x8b\x08", "compressed twice"}}) {
    if (content.window().size() < offset || !content.window().substr(offset).starts_with(magic)) continue;
    throw Error(fmt::format("{}: this is {}; give a plain file, or one under gzip, zstd, xz or bzip2",
                            content.name(), kind));
  }
  return content;
}

}  // namespace hc::lab
