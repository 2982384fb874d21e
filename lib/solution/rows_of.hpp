/// A solution's rows, with some that other ranks hold.
#pragma once

#include <algorithm>

#include "solution/nodal_solution.hpp"

namespace ellix::detail {

/// Only rows of other ranks are copied. Making it is collective. In 1D there is the one row.
class RowsOf {
public:
  RowsOf(const NodalSolution& solution, IndexRange wanted)
      : own_(solution.u.data()), width_(std::ssize(solution.grid.x.nodes)) {
    if (!solution.grid.y) return;
    mine_ = solution.slabs.of(solution.comm.rank());
    ranges_ = {{{wanted.begin, std::clamp(mine_.begin, wanted.begin, wanted.end)},
                {std::clamp(mine_.end, wanted.begin, wanted.end), wanted.end}}};
    for (const std::size_t k : {0U, 1U})
      copies_[k] = fetch_rows(solution.comm, solution.slabs, width_, solution.u, ranges_[k]);
  }

  [[nodiscard]] const double* operator[](Index j) const {
    for (const std::size_t k : {0U, 1U}) {
      if (ranges_[k].contains(j)) return copies_[k].data() + (j - ranges_[k].begin) * width_;
    }
    return own_ + (j - mine_.begin) * width_;
  }

private:
  const double* own_;
  Index width_;
  IndexRange mine_{0, 1};
  std::array<IndexRange, 2> ranges_{};
  std::array<std::vector<double>, 2> copies_;
};

}  // namespace ellix::detail
