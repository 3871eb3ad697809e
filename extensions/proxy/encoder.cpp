#include "extensions/proxy/encoder.hpp"

#include <brotli/encode.h>
#define ZLIB_CONST
#include <zlib.h>

#include <algorithm>
#include <array>

namespace hc::proxy {
namespace {

class GzipEncoder final : public Encoder {
 public:
  GzipEncoder() {
    constexpr int kLevel = 6;
    constexpr int kWindowWithGzipHeader = 15 + 16;
    constexpr int kMemoryLevel = 8;
    if (deflateInit2(&stream_, kLevel, Z_DEFLATED, kWindowWithGzipHeader, kMemoryLevel, Z_DEFAULT_STRATEGY) !=
        Z_OK)
      throw std::bad_alloc();
  }
  GzipEncoder(const GzipEncoder&) = delete;
  GzipEncoder& operator=(const GzipEncoder&) = delete;
  ~GzipEncoder() override { deflateEnd(&stream_); }

  void encode(std::string_view input, Then then, std::string& out) override {
    constexpr std::array kModes{Z_NO_FLUSH, Z_SYNC_FLUSH, Z_FINISH};
    std::array<char, 16384> block;  // NOLINT(*-member-init)
    stream_.next_in = reinterpret_cast<const Bytef*>(input.data());
    stream_.avail_in = static_cast<uInt>(input.size());
    do {
      stream_.next_out = reinterpret_cast<Bytef*>(block.data());
      stream_.avail_out = block.size();
      deflate(&stream_, kModes.at(static_cast<std::size_t>(then)));
      out.append(block.data(), block.size() - stream_.avail_out);
    } while (stream_.avail_out == 0);
  }

 private:
  z_stream stream_{};
};

class BrotliEncoder final : public Encoder {
 public:
  explicit BrotliEncoder(std::uint64_t size) {
    // About as quick as gzip's level 6, and smaller. It works on 64 KiB at a time.
    constexpr std::uint32_t kQuality = 5;
    constexpr std::uint32_t kWindowBits = 19;
    if (!state_) throw std::bad_alloc();
    BrotliEncoderSetParameter(state_.get(), BROTLI_PARAM_QUALITY, kQuality);
    BrotliEncoderSetParameter(state_.get(), BROTLI_PARAM_LGWIN, kWindowBits);
    BrotliEncoderSetParameter(state_.get(), BROTLI_PARAM_SIZE_HINT,
                              static_cast<std::uint32_t>(std::min<std::uint64_t>(size, 1U << kWindowBits)));
  }

  void encode(std::string_view input, Then then, std::string& out) override {
    constexpr std::array kModes{BROTLI_OPERATION_PROCESS, BROTLI_OPERATION_FLUSH, BROTLI_OPERATION_FINISH};
    const auto* next = reinterpret_cast<const std::uint8_t*>(input.data());
    for (std::size_t left = input.size(), size = 1; left != 0 || size != 0;) {
      std::size_t no_room = 0;
      if (BrotliEncoderCompressStream(state_.get(), kModes.at(static_cast<std::size_t>(then)), &left, &next,
                                      &no_room, nullptr, nullptr) == 0)
        throw std::bad_alloc();
      size = 0;
      const std::uint8_t* made = BrotliEncoderTakeOutput(state_.get(), &size);
      if (size != 0) out.append(reinterpret_cast<const char*>(made), size);
    }
  }

 private:
  std::unique_ptr<BrotliEncoderState, decltype(&BrotliEncoderDestroyInstance)> state_{
      BrotliEncoderCreateInstance(nullptr, nullptr, nullptr), BrotliEncoderDestroyInstance};
};

}  // namespace

std::unique_ptr<Encoder> make_encoder(http::Coding coding, std::uint64_t size) {
  if (coding == http::Coding::brotli) return std::make_unique<BrotliEncoder>(size);
  return std::make_unique<GzipEncoder>();
}

}  // namespace hc::proxy
