#include "io/samples.hpp"

#include <cmath>

#include "solution/axis_rules.hpp"

namespace ellix::detail {
namespace {

/// The nodes nearest to evenly spaced positions, and their positions.
std::vector<Index> visible_nodes(const Axis& axis, std::vector<double>& positions) {
  const double* nodes = axis.nodes.data();
  std::vector<Index> picked;
  const auto pick = [&](Index node) {
    if (!picked.empty() && node <= picked.back()) return;
    picked.push_back(node);
    positions.push_back(nodes[node]);
  };
  for (int pixel = 0; pixel <= map_pixels; ++pixel) {
    const double t =
        std::lerp(axis.nodes.front(), axis.nodes.back(), static_cast<double>(pixel) / map_pixels);
    const Index cell = cell_at(axis, t);
    const bool wide = (nodes[cell + 1] - nodes[cell]) * map_pixels >= axis.length();
    const bool nearer_start = t - nodes[cell] < nodes[cell + 1] - t;
    if (wide || nearer_start) pick(cell);
    if (wide || !nearer_start) pick(cell + 1);
  }
  return picked;
}

/// `row(j)` gives a row of nodal values, or nothing for a row that is to stay zero.
template <class RowSource>
Samples sample_plane(const Grid& grid, RowSource row) {
  Samples samples;
  const std::vector<Index> columns = visible_nodes(grid.x, samples.x);
  for (const Index j : visible_nodes(*grid.y, samples.y)) {
    const auto values = row(j);
    for (const Index i : columns) samples.u.push_back(values.empty() ? 0 : values.data()[i]);
  }
  return samples;
}

}  // namespace

Samples samples_of(const NodalSolution& solution) {
  const Grid& grid = solution.grid;
  if (!grid.y) return {grid.x.nodes, {}, {solution.u.begin(), solution.u.end()}, solution.error};
  const IndexRange mine = solution.slabs.of(solution.comm.rank());
  const std::size_t length = grid.x.nodes.size();
  Samples samples = sample_plane(grid, [&](Index j) {
    return mine.contains(j) ? solution.u.subspan(static_cast<std::size_t>(j - mine.begin) * length, length)
                            : std::span<const double>();
  });
  solution.comm.sum(samples.u);
  return samples;
}

Samples samples_of(const ResultReader& reader) {
  const Grid& grid = reader.grid();
  if (!grid.y) return {grid.x.nodes, {}, reader.line("/u"), reader.line("/error")};
  return sample_plane(grid, [&](Index j) { return reader.block({j, j + 1}, {0, std::ssize(grid.x.nodes)}); });
}

}  // namespace ellix::detail
