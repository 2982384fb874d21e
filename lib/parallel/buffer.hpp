#pragma once

#include <cstddef>
#include <memory>
#include <span>

#include "ellix/types.hpp"

namespace ellix::detail {

/// Zeroed memory, aligned for vector code. Large blocks ask for huge pages, since touching fresh small pages
/// costs as much as the arithmetic done on them.
[[nodiscard]] std::shared_ptr<void> allocate_zeroed(std::size_t bytes);

/// A zeroed array for a field. Copies share the memory.
template <class T>
class Buffer {
public:
  Buffer() = default;
  explicit Buffer(Index size)
      : memory_(allocate_zeroed(static_cast<std::size_t>(size) * sizeof(T))), size_(size) {}

  [[nodiscard]] T* data() const noexcept { return static_cast<T*>(memory_.get()); }
  [[nodiscard]] Index size() const noexcept { return size_; }
  [[nodiscard]] std::span<T> span() const noexcept { return {data(), static_cast<std::size_t>(size_)}; }
  [[nodiscard]] T& operator[](Index i) const noexcept { return data()[i]; }
  [[nodiscard]] const std::shared_ptr<void>& memory() const noexcept { return memory_; }

private:
  std::shared_ptr<void> memory_;
  Index size_ = 0;
};

}  // namespace ellix::detail
