// Inputs as frames. Marks stand in for the lengths, which few mutations would leave right.
#pragma once

#include <algorithm>
#include <string>

#include "overlay/mesh/frame.hpp"
#include "tests/fuzz/fuzz.hpp"

namespace hc::fuzz {

inline std::string framed(std::string_view message, std::string_view body) {
  std::string bytes;
  for (const std::size_t size : {message.size(), body.size()}) {
    for (int shift = 24; shift >= 0; shift -= 8) bytes += static_cast<char>(size >> shift);
  }
  return bytes.append(message).append(body);
}

inline std::string bytes_of(const mesh::Frame& frame) {
  const mesh::EncodedFrame encoded = mesh::encode(frame);
  return encoded.head + std::string(encoded.body.view());
}

/// Takes what comes before `end` off the input, and that too.
inline std::string_view take_until(std::string_view& input, std::string_view end) {
  const std::string_view part = input.substr(0, input.find(end));
  input.remove_prefix(std::min(part.size() + end.size(), input.size()));
  return part;
}

/// A message, and after "==" its body.
inline std::string frame_from(std::string_view record) {
  const std::string_view message = take_until(record, "==");
  return framed(message, record);
}

}  // namespace hc::fuzz
