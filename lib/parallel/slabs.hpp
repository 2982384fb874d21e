/// How the rows of a field are dealt out to ranks.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "ellix/types.hpp"
#include "parallel/comm.hpp"

namespace ellix::detail {

/// Rank r owns the rows starts[r] <= j < starts[r+1]. Any slab may be empty.
struct Slabs {
  std::vector<Index> starts{};

  /// As even as can be. The first ranks get the extra rows, so only the last ranks can be empty.
  [[nodiscard]] static Slabs even(Index rows, int ranks);

  [[nodiscard]] Index rows() const noexcept { return starts.back(); }
  [[nodiscard]] IndexRange of(int rank) const noexcept {
    return {starts[static_cast<std::size_t>(rank)], starts[static_cast<std::size_t>(rank) + 1]};
  }
  [[nodiscard]] int owner(Index row) const noexcept;
};

/// The rows `wanted` of a field of which `local` is this rank's slab. Each rank may want any range inside
/// the field, or none. Collective.
[[nodiscard]] std::vector<double> fetch_rows(const Comm& comm, const Slabs& slabs, Index row_length,
                                             std::span<const double> local, IndexRange wanted);

}  // namespace ellix::detail
