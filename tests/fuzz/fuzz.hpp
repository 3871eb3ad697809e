#pragma once

#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <string_view>

/// What must hold for any input. If it does not, libFuzzer prints the stack and keeps the input.
#define HOLDS(...) ((__VA_ARGS__) ? void() : hc::fuzz::fail(#__VA_ARGS__))

namespace hc::fuzz {

/// Each target defines this, and is one source file.
void try_input(std::string_view input);

[[noreturn]] inline void fail(const char* condition) {
  (void)std::fprintf(stderr, "This does not hold: %s\n", condition);
  std::abort();
}

/// Takes the first byte off the input, or gives 0.
inline unsigned take_byte(std::string_view& input) {
  if (input.empty()) return 0;
  const auto byte = static_cast<unsigned char>(input.front());
  input.remove_prefix(1);
  return byte;
}

}  // namespace hc::fuzz

// NOLINTNEXTLINE(readability-identifier-naming,misc-definitions-in-headers): libFuzzer's entry
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  hc::fuzz::try_input({reinterpret_cast<const char*>(data), size});
  return 0;
}
