#pragma once

#include <cstddef>
#include <utility>
#include <vector>

#include "kernels/cpu/pages.hpp"

namespace lamina {

/// Allocates in huge pages and leaves plain values unset, so that the threads that fill a large array
/// also bear the cost of first touching it.
template <class T>
struct LargeAllocator {
  using value_type = T;

  LargeAllocator() = default;
  template <class U>
  LargeAllocator(const LargeAllocator<U>& /*other*/) {}

  T* allocate(std::size_t count) { return static_cast<T*>(kernels::allocate_pages(count * sizeof(T))); }
  void deallocate(T* data, std::size_t /*count*/) noexcept { kernels::release_pages(data); }

  template <class U, class... Arguments>
  void construct(U* place, Arguments&&... arguments) {
    if constexpr (sizeof...(Arguments) == 0) {
      ::new (static_cast<void*>(place)) U;
    } else {
      ::new (static_cast<void*>(place)) U(std::forward<Arguments>(arguments)...);
    }
  }

  friend bool operator==(const LargeAllocator&, const LargeAllocator&) = default;
};

/// A std::vector for arrays of millions. Unlike it, `resize(n)` leaves new numbers unset.
template <class T>
using LargeVector = std::vector<T, LargeAllocator<T>>;

}  // namespace lamina
