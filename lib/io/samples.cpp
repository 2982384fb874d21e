#include "io/samples.hpp"

#include <cmath>
#include <numbers>

#include "solution/axis_rules.hpp"
#include "solution/cut_domain.hpp"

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
  if (!grid.y)
    return {grid.x.nodes,
            {},
            {solution.u.begin(), solution.u.end()},
            solution.error,
            nullptr,
            solution.coordinates,
            solution.axes,
            solution.profiles};
  const IndexRange mine = solution.slabs.of(solution.comm.rank());
  const std::size_t length = grid.x.nodes.size();
  Samples samples = sample_plane(grid, [&](Index j) {
    return mine.contains(j) ? solution.u.subspan(static_cast<std::size_t>(j - mine.begin) * length, length)
                            : std::span<const double>();
  });
  solution.comm.sum(samples.u);
  std::tie(samples.cuts, samples.coordinates, samples.axes) =
      std::tie(solution.cuts, solution.coordinates, solution.axes);
  return samples;
}

Samples samples_of(const ResultReader& reader) {
  const Grid& grid = reader.grid();
  if (!grid.y)
    return {grid.x.nodes,      {},
            reader.line("/u"), reader.line("/error"),
            nullptr,           reader.coordinates(),
            reader.axes(),     reader.profiles()};
  Samples samples = sample_plane(grid, [&](Index j) {
    return reader.block({j, j + 1}, {0, std::ssize(grid.x.nodes)});
  });
  std::tie(samples.cuts, samples.coordinates, samples.axes) =
      std::tuple(reader.cuts(), reader.coordinates(), reader.axes());
  return samples;
}

Samples in_the_plane(const Samples& samples) {
  const bool spherical = samples.coordinates == Coordinates::spherical;
  if (!spherical && samples.coordinates != Coordinates::polar) return samples;
  // The pole of a sphere points upward.
  const auto place = [&](double r, double angle) {
    return spherical ? Point{r * std::sin(angle), r * std::cos(angle)}
                     : Point{r * std::cos(angle), r * std::sin(angle)};
  };
  Interval x{HUGE_VAL, -HUGE_VAL};
  Interval y = x;
  for (const double angle : samples.y) {
    for (const Point& p : {place(samples.x.front(), angle), place(samples.x.back(), angle)}) {
      x = {std::min(x.low, p.x), std::max(x.high, p.x)};
      y = {std::min(y.low, p.y), std::max(y.high, p.y)};
    }
  }
  Samples result{.axes = {"x", spherical ? "z" : "y"}};
  for (int k = 0; k <= map_pixels; ++k) {
    result.x.push_back(std::lerp(x.low, x.high, static_cast<double>(k) / map_pixels));
    result.y.push_back(std::lerp(y.low, y.high, static_cast<double>(k) / map_pixels));
  }
  const Axis radii{.nodes = samples.x};
  const Axis angles{.nodes = samples.y};
  for (const double py : result.y) {
    for (const double px : result.x) {
      const double r = std::hypot(px, py);
      double angle = spherical ? std::atan2(px, py) : std::atan2(py, px);
      angle -= 2 * std::numbers::pi * std::floor((angle - samples.y.front()) / (2 * std::numbers::pi));
      const Index i = cell_at(radii, r);
      const Index j = cell_at(angles, angle);
      const double s = (r - samples.x.data()[i]) / (samples.x.data()[i + 1] - samples.x.data()[i]);
      const double t = (angle - samples.y.data()[j]) / (samples.y.data()[j + 1] - samples.y.data()[j]);
      const double* below = samples.u.data() + j * std::ssize(samples.x) + i;
      const double* above = below + samples.x.size();
      result.u.push_back(s < 0 || s > 1 || t > 1 ? std::nan("")
                                                 : std::lerp(std::lerp(below[0], below[1], s),
                                                             std::lerp(above[0], above[1], s), t));
    }
  }
  if (!samples.cuts) return result;
  const auto cuts = std::make_shared<CutDomain>();
  for (const EdgePoint& point : samples.cuts->edges) cuts->edges.push_back({place(point.at.x, point.at.y)});
  result.cuts = cuts;
  return result;
}

}  // namespace ellix::detail
