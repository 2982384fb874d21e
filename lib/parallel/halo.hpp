#pragma once

#include <cstddef>

#include "parallel/comm.hpp"
#include "parallel/slabs.hpp"

namespace ellix::detail {

/// Swaps a slab's outer rows with the ranks that own the rows next to it. Empty slabs take no part.
class Halo {
public:
  Halo(Comm comm, const Slabs& slabs, bool periodic);

  /// Sends `first` and `last`, and receives the rows next to them. Beyond an end that is not periodic,
  /// `below` or `above` is left as it is.
  template <class T>
  void exchange(const T* first, const T* last, T* below, T* above, Index count) const {
    exchange_bytes(first, last, below, above, static_cast<std::size_t>(count) * sizeof(T));
  }

private:
  void exchange_bytes(const void* first, const void* last, void* below, void* above, std::size_t bytes) const;

  Comm comm_;
  int rank_below_ = MPI_PROC_NULL;
  int rank_above_ = MPI_PROC_NULL;
};

}  // namespace ellix::detail
