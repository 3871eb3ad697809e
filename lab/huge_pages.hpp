#pragma once

#include <sys/mman.h>

#include <memory>
#include <vector>

#include "base/bytes.hpp"

namespace hc::lab {

/// Reserves room in an empty table that will be read at random. On ordinary pages, such reads mostly wait for
/// their addresses to be translated.
template <class T>
void reserve_on_huge_pages(std::vector<T>& table, std::size_t count) {
  constexpr std::size_t kHugePage = 2 * kMiB;
  table.reserve(count);
  void* start = table.data();
  std::size_t size = count * sizeof(T);
  if (std::align(kHugePage, kHugePage, start, size) != nullptr)
    madvise(start, size - size % kHugePage, MADV_HUGEPAGE);
}

}  // namespace hc::lab
