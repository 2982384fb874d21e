#include <algorithm>
#include <cmath>

#include "ellix/error.hpp"
#include "ellix/study.hpp"

namespace ellix {
namespace {

Index times(Index cells, double factor) { return std::llround(static_cast<double>(cells) * factor); }

/// A mesh with `factor` times as many cells. Whole multiples on each axis keep the lengths of the transforms
/// as friendly as they were, so x grows by the largest divisor that is not above the root.
Cells grown(Cells cells, double factor) {
  if (cells.y == 0) return {times(cells.x, factor), 0};
  double along_x = std::floor(std::sqrt(factor));
  while (along_x > 1 && std::fmod(factor, along_x) != 0) --along_x;
  return {times(cells.x, along_x), times(cells.y, factor / along_x)};
}

}  // namespace

Study scale(std::span<const Cells> meshes, std::span<const int> ranks, Scaling scaling,
            const std::function<Report(Cells cells, int ranks)>& run) {
  if (meshes.empty()) throw InputError("a scaling study needs at least one number of cells");
  if (ranks.empty() || ranks.front() < 1 ||
      std::adjacent_find(ranks.begin(), ranks.end(), std::greater_equal{}) != ranks.end()) {
    throw InputError("the numbers of ranks must be positive and grow, as in 1,2,4");
  }
  Study study;
  for (const Cells& cells : meshes) {
    double first_rate_per_rank = 0;
    for (const int count : ranks) {
      const double factor = scaling == Scaling::weak ? static_cast<double>(count) / ranks.front() : 1;
      Report row = run(grown(cells, factor), count);
      const double rate = static_cast<double>(row.unknowns) / (row.seconds.assemble + row.seconds.solve);
      if (count == ranks.front()) first_rate_per_rank = rate / count;
      row.unknowns_per_second = rate;
      row.efficiency = rate / count / first_rate_per_rank;
      study.rows.push_back(std::move(row));
    }
  }
  return study;
}

}  // namespace ellix
