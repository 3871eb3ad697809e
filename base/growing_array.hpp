#pragma once

#include <algorithm>
#include <cstdlib>
#include <memory>
#include <new>

namespace hc {

/// An array that grows by `realloc`, which moves a large block by remapping it, so growth never takes long.
/// T must not point into itself, since it is moved as bytes.
template <class T>
class GrowingArray {
 public:
  GrowingArray() = default;
  GrowingArray(const GrowingArray&) = delete;
  GrowingArray& operator=(const GrowingArray&) = delete;
  ~GrowingArray() {
    std::destroy_n(items_, size_);
    std::free(static_cast<void*>(items_));  // NOLINT(*-no-malloc)
  }

  std::size_t size() const { return size_; }
  T& operator[](std::size_t place) { return items_[place]; }
  const T& operator[](std::size_t place) const { return items_[place]; }

  /// New items are value-initialised. The array never shrinks, and growth may move every item.
  void grow_to(std::size_t size) {
    if (size > capacity_) {
      const std::size_t capacity = std::max(size, 2 * capacity_);
      // NOLINTNEXTLINE(*-no-malloc, bugprone-sizeof-expression): T may be a pointer
      void* moved = std::realloc(static_cast<void*>(items_), capacity * sizeof(T));
      if (moved == nullptr) throw std::bad_alloc();
      items_ = static_cast<T*>(moved);
      capacity_ = capacity;
    }
    for (; size_ < size; ++size_) std::construct_at(items_ + size_);
  }

 private:
  T* items_ = nullptr;
  std::size_t size_ = 0;
  std::size_t capacity_ = 0;
};

}  // namespace hc
