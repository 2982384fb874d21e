#pragma once

#include <malloc.h>
#include <sys/mman.h>

#include <cstdlib>
#include <memory>

namespace ellix::program {

/// Asks for huge pages under the next 16 MiB of the heap. Faults on small pages would cost a small solve as
/// much as its arithmetic. The library leaves the heap alone, since that belongs to the program.
inline void put_heap_on_huge_pages() {
#if defined(__GLIBC__) && defined(MADV_HUGEPAGE)
  constexpr int size = 16 << 20;
  constexpr std::size_t page = 64 << 10;
  if (mallopt(M_MMAP_THRESHOLD, size + size / 2) == 0 || mallopt(M_TRIM_THRESHOLD, 2 * size) == 0) return;
  const std::unique_ptr<void, decltype(&std::free)> block(std::aligned_alloc(page, size), &std::free);
  if (block) static_cast<void>(madvise(block.get(), size, MADV_HUGEPAGE));  // Only advice.
#endif
}

}  // namespace ellix::program
