#pragma once

#include <concepts>
#include <cstdint>
#include <string_view>

#include "base/hash.hpp"

namespace hc::http {

/// What caches know a page by: a view of the key's text, with its hash. A request and a page each compute the
/// hash once, and hand it on in a CacheKey, which must not outlive the text.
class CacheKey {
 public:
  template <std::convertible_to<std::string_view> Text>
  CacheKey(const Text& text) : text_(text), hash_(quick_hash(text_)) {}  // NOLINT(*-explicit-*)
  CacheKey(std::string_view text, std::uint64_t hash) : text_(text), hash_(hash) {}

  std::string_view text() const { return text_; }
  std::uint64_t hash() const { return hash_; }

 private:
  std::string_view text_;
  std::uint64_t hash_;
};

}  // namespace hc::http
