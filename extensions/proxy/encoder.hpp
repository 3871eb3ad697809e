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
  virtual void encode(std::string_view input, Then then, std::string& out) = 0;
};

/// `size` is the body's, or 0.
std::unique_ptr<Encoder> make_encoder(http::Coding coding, std::uint64_t size);

}  // namespace hc::proxy
