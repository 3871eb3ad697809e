#include "base/mapped_memory.hpp"

#include <malloc.h>
#include <sys/mman.h>

#include <algorithm>
#include <bit>
#include <map>
#include <mutex>
#include <vector>

namespace hc {
namespace {

constexpr ByteCount kLeastWorthTrimming = 2 * kMiB;

/// Hands out addresses. A mapping for each body would soon reach the kernel's limit on mappings, so blocks
/// are cut from large ones, in powers of two. The part of a block that is not written takes no memory.
class AddressPool {
 public:
  char* take(std::size_t room) {
    constexpr std::size_t kMapping = 64 * kMiB;
    const std::lock_guard lock(mutex_);
    std::vector<char*>& free = free_[room];
    if (free.empty()) {
      void* start =
          mmap(nullptr, kMapping, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
      if (start == MAP_FAILED) throw std::bad_alloc();
      madvise(start, kMapping, MADV_NOHUGEPAGE);  // a huge page would stay whole for its last block
      for (std::size_t end = kMapping; end != 0; end -= room)
        free.push_back(static_cast<char*>(start) + end - room);
    }
    char* const block = free.back();
    free.pop_back();
    return block;
  }

  /// A block whose pages the kernel has not taken back is never used again.
  void give_back(char* block, std::size_t room) {
    if (madvise(block, room, MADV_DONTNEED) != 0) return;
    const std::lock_guard lock(mutex_);
    free_[room].push_back(block);
  }

 private:
  std::mutex mutex_;
  std::map<std::size_t, std::vector<char*>> free_;
};

}  // namespace

Bytes mapped_copy(std::span<const Bytes> parts) {
  static const auto kPool = std::make_shared<AddressPool>();
  std::size_t size = 0;
  for (const Bytes& part : parts) size += part.size();
  const std::size_t room = std::bit_ceil(std::max(size, kLeastMapped));
  const std::shared_ptr<char> block(kPool->take(room),
                                    [pool = kPool, room](char* start) { pool->give_back(start, room); });
  madvise(block.get(), size, MADV_POPULATE_WRITE);  // it only spares a fault for each page
  char* out = block.get();
  for (const Bytes& part : parts) out += part.view().copy(out, part.size());
  return {block, size | Bytes::kMapped};
}

bool HeapTrimmer::note_peak(ByteCount bytes) {
  peak_ = std::max(peak_, bytes);
  return peak_ >= kLeastWorthTrimming;
}

void HeapTrimmer::note_use(ByteCount bytes) {
  note_peak(bytes);
  if (peak_ - bytes < std::max(peak_ / 8, kLeastWorthTrimming)) return;
  malloc_trim(0);
  peak_ = bytes;
}

}  // namespace hc
