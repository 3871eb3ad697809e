#pragma once

#include <algorithm>
#include <cstddef>
#include <new>

#include "extensions/cache/disk/format.hpp"

namespace hc::cache {

/// All that is in memory of a page on disk. Its key, selector and packed head follow it in the same block.
struct Stub {
  /// The most bytes of a key, of a selector, and of a packed head.
  static constexpr std::size_t kLongestText = 0xffff;

  /// Null if one of the three is too long. Free the stub with `destroy`.
  static Stub* make(const pages::Page& page, std::uint16_t site, std::string_view head) {
    const std::string_view key = page.key();
    const std::string_view selector = page.selector();
    if (std::max({key.size(), selector.size(), head.size()}) > kLongestText) return nullptr;
    constexpr std::int64_t kFurthest = (std::int64_t{1} << 46U) - 1;
    const std::int64_t born =
        std::chrono::floor<std::chrono::milliseconds>(page.born.time_since_epoch()).count();
    auto* stub = new (
        ::operator new(std::max(sizeof(Stub), text_offset() + key.size() + selector.size() + head.size())))
        Stub{static_cast<std::uint64_t>(std::clamp(born, -kFurthest, kFurthest) + kBias) & kTimeMask,
             site,
             page.fetch,
             {.size = static_cast<std::uint32_t>(page.size())},
             0,
             static_cast<std::uint16_t>(key.size()),
             static_cast<std::uint16_t>(selector.size()),
             static_cast<std::uint16_t>(head.size())};
    char* out = reinterpret_cast<char*>(stub) + text_offset();
    for (const std::string_view part : {key, selector, head}) out = std::ranges::copy(part, out).out;
    return stub;
  }
  static void destroy(Stub* stub) { ::operator delete(stub); }

  Time born() const {
    return Time(std::chrono::milliseconds(static_cast<std::int64_t>(biased_born) - kBias));
  }
  std::string_view key() const { return {reinterpret_cast<const char*>(this) + text_offset(), key_size}; }
  std::string_view selector() const { return {key().end(), selector_size}; }
  std::string_view head() const { return {selector().end(), head_size}; }

  /// Page::born in milliseconds, plus kBias.
  std::uint64_t biased_born : 48;
  /// The site's number in DiskPages.
  std::uint64_t site : 16;
  std::uint64_t fetch;
  Place place;
  /// The number of the stub's MemoryTier::Extra; 0 if it has none.
  std::uint32_t extra;
  std::uint16_t key_size;
  std::uint16_t selector_size;
  std::uint16_t head_size;

 private:
  static constexpr std::int64_t kBias = std::int64_t{1} << 47U;
  static constexpr std::uint64_t kTimeMask = (std::uint64_t{1} << 48U) - 1;
  /// The text starts in what would be padding.
  static constexpr std::size_t text_offset() { return offsetof(Stub, head_size) + sizeof head_size; }
};

}  // namespace hc::cache
