// Each format's own library is called, and not libarchive, whose version 3.6 checks no CRC of gzip, ends
// silently at a damaged header of a later gzip or bzip2 member, and refuses what `zstd --long=31` makes.
#include "lab/input/archives.hpp"

#include <bzlib.h>
#include <fmt/core.h>
#include <lzma.h>
#include <zlib.h>
#include <zstd.h>

#include <algorithm>
#include <functional>
#include <utility>

#include "base/error.hpp"

namespace hc::lab {
namespace {

struct Unpacked {
  std::size_t taken;
  std::size_t given;
  bool ends_frame;
};
/// Unpacks the next part of one frame. Throws Error, with only the cause.
using FrameReader = std::function<Unpacked(std::string_view packed, std::span<char> space)>;

/// For zlib, liblzma and libbz2, whose streams are alike. `run` returns whether the frame has ended.
template <class Stream>
FrameReader frame_reader(auto start, auto run, auto end) {
  const std::shared_ptr<Stream> stream(new Stream{}, [end](Stream* used) {
    end(used);
    delete used;
  });
  if (start(stream.get()) != 0) throw Error("out of memory");
  return [stream, run](std::string_view packed, std::span<char> space) {
    // NOLINTNEXTLINE(*-const-cast): it is only read
    stream->next_in = reinterpret_cast<decltype(Stream::next_in)>(const_cast<char*>(packed.data()));
    stream->avail_in = static_cast<unsigned>(packed.size());
    stream->next_out = reinterpret_cast<decltype(Stream::next_out)>(space.data());
    stream->avail_out = static_cast<unsigned>(space.size());
    const bool ends_frame = run(stream.get());
    return Unpacked{packed.size() - stream->avail_in, space.size() - stream->avail_out, ends_frame};
  };
}

FrameReader gzip_frame() {
  constexpr int kExpectGzipHeader = 16;
  const auto start = [](z_stream* stream) { return inflateInit2(stream, MAX_WBITS + kExpectGzipHeader); };
  const auto run = [](z_stream* stream) {
    const int status = inflate(stream, Z_NO_FLUSH);
    if (status == Z_OK || status == Z_STREAM_END || status == Z_BUF_ERROR) return status == Z_STREAM_END;
    throw Error(stream->msg != nullptr ? stream->msg : zError(status));
  };
  return frame_reader<z_stream>(start, run, inflateEnd);
}

FrameReader xz_frame() {
  const auto start = [](lzma_stream* stream) { return lzma_stream_decoder(stream, 2048 * kMiB, 0); };
  const auto run = [](lzma_stream* stream) {
    const lzma_ret status = lzma_code(stream, LZMA_RUN);
    if (status == LZMA_OK || status == LZMA_STREAM_END || status == LZMA_BUF_ERROR)
      return status == LZMA_STREAM_END;
    const bool is_too_large = status == LZMA_MEM_ERROR || status == LZMA_MEMLIMIT_ERROR;
    throw Error(is_too_large ? "it needs too much memory" : "it is damaged");
  };
  return frame_reader<lzma_stream>(start, run, lzma_end);
}

FrameReader bzip2_frame() {
  const auto start = [](bz_stream* stream) { return BZ2_bzDecompressInit(stream, 0, 0); };
  const auto run = [](bz_stream* stream) {
    const int status = BZ2_bzDecompress(stream);
    if (status == BZ_OK || status == BZ_STREAM_END) return status == BZ_STREAM_END;
    throw Error(status == BZ_MEM_ERROR ? "out of memory" : "it is damaged");
  };
  return frame_reader<bz_stream>(start, run, BZ2_bzDecompressEnd);
}

FrameReader zstd_frame() {
  constexpr int kLongestWindow = 31;  // as `zstd --long=31` makes
  const std::shared_ptr<ZSTD_DCtx> context(ZSTD_createDCtx(), ZSTD_freeDCtx);
  if (!context) throw Error("out of memory");
  ZSTD_DCtx_setParameter(context.get(), ZSTD_d_windowLogMax, kLongestWindow);
  return [context](std::string_view packed, std::span<char> space) {
    ZSTD_inBuffer in{packed.data(), packed.size(), 0};
    ZSTD_outBuffer out{space.data(), space.size(), 0};
    const std::size_t status = ZSTD_decompressStream(context.get(), &out, &in);
    if (ZSTD_isError(status) != 0) throw Error(ZSTD_getErrorName(status));
    return Unpacked{in.pos, out.pos, status == 0};
  };
}

/// An archive is any number of frames, and must end where a frame does.
class Archive final : public ByteStream::Source {
 public:
  Archive(ByteStream packed, FrameReader (*start_frame)())
      : packed_(std::move(packed)), start_frame_(start_frame) {}

  std::size_t read(std::span<char> space) override {
    for (;;) {
      const bool is_drained = packed_.window().empty() && !packed_.refill();
      if (!frame_ && is_drained) return 0;
      // Tapes, block devices and some servers pad an archive with zeros.
      if (!frame_ && packed_.window().starts_with('\0')) {
        packed_.consume(std::min(packed_.window().find_first_not_of('\0'), packed_.window().size()));
      } else if (const std::size_t given = unpack(space, is_drained); given > 0) {
        return given;
      }
    }
  }

 private:
  std::size_t unpack(std::span<char> space, bool is_drained) {
    try {
      if (!frame_) frame_ = start_frame_();
      const Unpacked step = frame_(packed_.window(), space);
      packed_.consume(step.taken);
      if (step.ends_frame) frame_ = nullptr;
      if (frame_ && is_drained && step.given == 0) throw Error("it is cut short");
      return step.given;
    } catch (const Error& cause) {
      throw Error(fmt::format("{}: cannot unpack the archive: {}", packed_.name(), cause.what()));
    }
  }

  ByteStream packed_;
  FrameReader (*start_frame_)();
  /// Empty between frames.
  FrameReader frame_;
};

ByteStream decompressed(ByteStream bytes) {
  const std::string_view start = bytes.window();
  const auto inside = [&, name = bytes.name()](FrameReader (*start_frame)()) {
    return ByteStream(name, std::make_unique<Archive>(std::move(bytes), start_frame));
  };
  if (start.starts_with("\x1f\x8b\x08")) return inside(gzip_frame);
  // pzstd begins with a skippable frame.
  if (start.starts_with("\x28\xb5\x2f\xfd") || start.starts_with("\x50\x2a\x4d\x18"))
    return inside(zstd_frame);
  if (start.starts_with("\xfd\x37zXZ")) return inside(xz_frame);
  if (start.starts_with("BZh") && start.size() > 10 && (start.substr(4, 6) == "1AY&SY" || start[4] == '\x17'))
    return inside(bzip2_frame);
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
