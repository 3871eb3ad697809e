#pragma once

namespace hc {

/// A hint that this memory will be read soon.
inline void fetch_ahead(const void* address) {
  __builtin_prefetch(address);
  // Otherwise GCC takes a function that only prefetches for one without effect, and drops the calls to it.
  asm volatile("");
}

}  // namespace hc
