#include "parallel/buffer.hpp"

#include <sys/mman.h>

#include <cstdlib>
#include <cstring>
#include <new>

namespace ellix::detail {

std::shared_ptr<void> allocate_zeroed(std::size_t bytes) {
  constexpr std::size_t cache_line = 64;
  constexpr std::size_t huge_page = std::size_t{2} << 20U;
  if (bytes < huge_page / 2) {
    const std::size_t rounded = (bytes / cache_line + 1) * cache_line;
    void* block = std::aligned_alloc(cache_line, rounded);
    if (block == nullptr) throw std::bad_alloc();
    std::memset(block, 0, rounded);
    return {block, std::free};
  }

  // Fields that start at the same offset in a page would compete for the same cache sets.
  thread_local std::size_t count = 0;
  const std::size_t stagger = (++count % 16) * 69 * cache_line;
  const std::size_t mapped = bytes + stagger + 2 * huge_page;
  void* block = mmap(nullptr, mapped, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (block == MAP_FAILED) throw std::bad_alloc();

  void* start = block;
  std::size_t space = mapped;
  std::align(huge_page, bytes + stagger, start, space);
#ifdef MADV_HUGEPAGE
  // A last huge page that would stay more than a quarter empty is not worth its memory.
  const std::size_t huge_bytes = (bytes + stagger + huge_page / 4) / huge_page * huge_page;
  static_cast<void>(madvise(start, huge_bytes, MADV_HUGEPAGE));  // Only advice: small pages work too.
#endif

  return {static_cast<char*>(start) + stagger, [block, mapped](void*) { munmap(block, mapped); }};
}

}  // namespace ellix::detail
