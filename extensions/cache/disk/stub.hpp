#pragma once

#include <algorithm>
#include <new>

#include "extensions/cache/disk/format.hpp"

namespace hopcache::cache {

/// All that is in memory of a page on disk. Its key, selector and packed head follow it in the same block.
struct Stub {
  /// Its key and selector may have this many bytes each.
  static constexpr std::size_t kLongestName = 0xffff;

  static Stub* make(const pages::Page& page, std::uint16_t site, std::string_view head) {
    auto* stub = new (::operator new(sizeof(Stub) + page.key().size() + page.selector().size() + head.size()))
        Stub{page.born,
             page.fetch,
             {.size = static_cast<std::uint32_t>(page.size())},
             0,
             static_cast<std::uint32_t>(head.size()),
             static_cast<std::uint16_t>(page.key().size()),
             static_cast<std::uint16_t>(page.selector().size()),
             site};
    char* out = reinterpret_cast<char*>(stub + 1);
    for (const std::string_view part : {page.key(), page.selector(), head})
      out = std::ranges::copy(part, out).out;
    return stub;
  }
  static void destroy(Stub* stub) { ::operator delete(stub); }

  std::string_view key() const { return {reinterpret_cast<const char*>(this + 1), key_size}; }
  std::string_view selector() const { return {key().end(), selector_size}; }
  std::string_view head() const { return {selector().end(), head_size}; }

  Time born;
  std::uint64_t fetch;
  Place place;
  /// Its number in the MemoryTier; 0 if that has nothing of it.
  std::uint32_t extra;
  std::uint32_t head_size;
  std::uint16_t key_size;
  std::uint16_t selector_size;
  std::uint16_t site;
};

}  // namespace hopcache::cache
