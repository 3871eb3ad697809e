// Memory for objects that come and go with every request.
#pragma once

#include <cstddef>
#include <new>
#include <utility>

namespace hc {

/// An allocator that is quick for single objects. Each thread keeps some of the blocks that it has freed, for
/// use again. A block may be freed on another thread than made it.
template <class T>
class PoolAllocator {
 public:
  using value_type = T;

  PoolAllocator() = default;
  template <class Other>
  explicit PoolAllocator(const PoolAllocator<Other>& /*other*/) {}

  static T* allocate(std::size_t count) {
    if (count != 1 || spares.first == nullptr) return static_cast<T*>(::operator new(count * sizeof(T)));
    --spares.count;
    return reinterpret_cast<T*>(std::exchange(spares.first, spares.first->next));
  }

  static void deallocate(T* block, std::size_t count) {
    static_assert(sizeof(T) >= sizeof(Spare) && alignof(T) <= __STDCPP_DEFAULT_NEW_ALIGNMENT__);
    if (count != 1 || spares.count >= kMostSpares) return ::operator delete(block);
    ++spares.count;
    spares.first = new (static_cast<void*>(block)) Spare{spares.first};
  }

  bool operator==(const PoolAllocator& /*other*/) const { return true; }

 private:
#ifdef __SANITIZE_ADDRESS__
  static constexpr int kMostSpares = 0;  // a use after free must show
#else
  static constexpr int kMostSpares = 256;
#endif
  struct Spare {
    Spare* next;
  };
  /// A destructor would cost a check at each use, so there is none, and a thread's spares leak when it ends.
  struct Spares {
    Spare* first;
    int count;
  };
  [[gnu::tls_model("initial-exec")]] static inline thread_local Spares spares{};
};

/// A base that makes `new` and `delete` use the pool, for a final class.
template <class T>
struct Pooled {  // NOLINT(bugprone-crtp-constructor-accessibility): it has no state to misuse
  static void* operator new(std::size_t /*size*/) { return PoolAllocator<T>::allocate(1); }
  static void operator delete(void* block) { PoolAllocator<T>::deallocate(static_cast<T*>(block), 1); }
};

}  // namespace hc
