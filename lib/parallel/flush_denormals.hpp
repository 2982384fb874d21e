#pragma once

#if defined(__SSE2__)
#include <xmmintrin.h>
#endif

namespace ellix::detail {

/// While one lives, results below the normal range become zero. Decaying modes pass through that range,
/// where x86 processors can be a hundred times slower.
class FlushDenormals {
public:
  FlushDenormals(const FlushDenormals&) = delete;
  FlushDenormals& operator=(const FlushDenormals&) = delete;
#if defined(__SSE2__)
  FlushDenormals() : saved_(_mm_getcsr()) { _mm_setcsr(saved_ | _MM_FLUSH_ZERO_ON); }
  ~FlushDenormals() { _mm_setcsr(saved_); }

private:
  unsigned saved_;
#else
  FlushDenormals() {}
#endif
};

}  // namespace ellix::detail
