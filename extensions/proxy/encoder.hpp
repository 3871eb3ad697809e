#pragma once

#include <memory>
#include <string>

#include "http/compression.hpp"

namespace hc::proxy {

/// Compresses one body.
class Encoder {
 public:
  enum class Then : std::uint8_t { more, flush, finish };

  virtual ~Encoder() = default;
  /// Consumes all of `input`, and appends to `out`. With `Then::more`, the encoder may hold output back.
  virtual void encode(std::string_view input, Then then, std::string& out) = 0;
};

/// `coding` is gzip or Brotli. `size` is the body's length, or 0 if that is unknown.
std::unique_ptr<Encoder> make_encoder(http::Coding coding, std::uint64_t size);

}  // namespace hc::proxy
