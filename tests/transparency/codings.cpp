#include "tests/transparency/codings.hpp"

#include <brotli/decode.h>
#include <zlib.h>

namespace hc::test {
namespace {

constexpr int kGzipWindow = 16 + MAX_WBITS;

Bytef* bytes_of(std::string& text) { return reinterpret_cast<Bytef*>(text.data()); }

z_stream stream_between(std::string& input, std::string& output) {
  return {.next_in = bytes_of(input),
          .avail_in = static_cast<uInt>(input.size()),
          .next_out = bytes_of(output),
          .avail_out = static_cast<uInt>(output.size())};
}

}  // namespace

std::string gzipped(std::string text) {
  std::string packed(text.size() + 1000, '\0');
  z_stream stream = stream_between(text, packed);
  deflateInit2(&stream, 1, Z_DEFLATED, kGzipWindow, 8, Z_DEFAULT_STRATEGY);
  deflate(&stream, Z_FINISH);
  deflateEnd(&stream);
  return packed.substr(0, stream.total_out);
}

std::optional<std::string> decoded(const std::string& coding, std::string bytes, std::size_t most) {
  if (coding.empty()) return bytes;
  std::string text(most + 1, '\0');
  std::size_t size = text.size();
  bool is_whole = false;
  if (coding == "br") {
    is_whole = BrotliDecoderDecompress(bytes.size(), bytes_of(bytes), &size, bytes_of(text)) ==
               BROTLI_DECODER_RESULT_SUCCESS;
  } else if (coding == "gzip") {
    z_stream stream = stream_between(bytes, text);
    inflateInit2(&stream, kGzipWindow);
    is_whole = inflate(&stream, Z_FINISH) == Z_STREAM_END && stream.avail_in == 0;
    size = stream.total_out;
    inflateEnd(&stream);
  }
  return is_whole ? std::optional(text.substr(0, size)) : std::nullopt;
}

}  // namespace hc::test
