#include "solution/cut_domain.hpp"

#include <algorithm>
#include <cmath>

#include "formula/lockstep.hpp"
#include "problem/coordinates.hpp"
#include "solution/axis_rules.hpp"

namespace ellix::detail {
namespace {

/// A fit takes so many nodes on each side of the cell that holds its point.
constexpr Index reach = 3;

IndexRange window(const Axis& axis, double t, Index nodes) {
  const Index cell = cell_at(axis, t);
  return {std::max<Index>(cell + 1 - nodes, 0), std::min(cell + nodes, axis.cells()) + 1};
}

/// Calls `use` for the edge points within a window of nodes, until it returns true.
template <class Use>
bool any_edge_point(const NodalSolution& solution, IndexRange columns, IndexRange rows, Use use) {
  const double* x = solution.grid.x.nodes.data();
  const double* y = solution.grid.y->nodes.data();
  const std::vector<EdgePoint>& edges = solution.cuts->edges;
  const auto height = [](const EdgePoint& point) { return point.at.y; };
  for (auto point = std::ranges::lower_bound(edges, y[rows.begin], {}, height);
       point != edges.end() && point->at.y <= y[rows.end - 1]; ++point) {
    if (point->at.x >= x[columns.begin] && point->at.x <= x[columns.end - 1] && use(*point)) return true;
  }
  return false;
}

class LeastSquares {
public:
  /// The offset is in cells.
  void add(const Point& offset, double value) {
    // The nearest points count most, but none without bound.
    const double weight = std::pow(0.02 + offset.x * offset.x + offset.y * offset.y, -3);
    const std::array terms{
        1.0, offset.x, offset.y, offset.x * offset.x, offset.x * offset.y, offset.y * offset.y, value};
    for (std::size_t i = 0; i < size; ++i) {
      for (std::size_t j = i; j <= size; ++j) rows_[i][j] += weight * terms[i] * terms[j];
    }
  }

  /// A term that the points do not determine, as across a narrow channel, is left out.
  [[nodiscard]] std::array<double, 6> solve() {
    constexpr double least_independence = 1e-9;
    std::array<double, size> inverses{};
    const auto given = rows_;
    for (std::size_t k = 0; k < size; ++k) {
      inverses[k] = rows_[k][k] > least_independence * given[k][k] ? 1 / rows_[k][k] : 0;
      for (std::size_t i = k + 1; i < size; ++i) {
        for (std::size_t j = i; j <= size; ++j) rows_[i][j] -= rows_[k][i] * inverses[k] * rows_[k][j];
      }
    }
    std::array<double, size> result{};
    for (std::size_t k = size; k-- > 0;) {
      for (std::size_t j = k + 1; j < size; ++j) rows_[k][size] -= rows_[k][j] * result[j];
      result[k] = rows_[k][size] * inverses[k];
    }
    if (inverses[0] == 0) result.fill(std::nan(""));
    return result;
  }

private:
  static constexpr std::size_t size = 6;
  std::array<std::array<double, size + 1>, size> rows_{};
};

IndexRange with_margin(const NodalSolution& solution) {
  const IndexRange mine = solution.slabs.of(solution.comm.rank());
  return mine.size() == 0 ? IndexRange{}
                          : IndexRange{std::max<Index>(mine.begin - reach - 1, 0),
                                       std::min(mine.end + reach + 1, solution.slabs.rows())};
}

}  // namespace

bool is_near_edge(const NodalSolution& solution, const Point& point) {
  return solution.cuts && any_edge_point(solution, window(solution.grid.x, point.x, reach + 1),
                                         window(solution.grid.y.value(), point.y, reach + 1),
                                         [](const EdgePoint&) { return true; });
}

EdgeFits::EdgeFits(const NodalSolution& solution)
    : solution_(solution), rows_(solution, with_margin(solution)) {}

Fit EdgeFits::operator()(const Point& point) const {
  const Axis& x = solution_.grid.x;
  const Axis& y = solution_.grid.y.value();
  const auto width = [](const Axis& axis, double t) {
    return axis.nodes.data()[cell_at(axis, t) + 1] - axis.nodes.data()[cell_at(axis, t)];
  };
  const Point cell{width(x, point.x), width(y, point.y)};
  const ShapeSet* shapes = solution_.cuts->shapes.get();
  LeastSquares sums;
  const auto add = [&](const Point& at, double value) {
    const Point offset{(at.x - point.x) / cell.x, (at.y - point.y) / cell.y};
    const double squared = offset.x * offset.x + offset.y * offset.y;
    if (std::isnan(value) || squared > reach * reach) return false;
    // Only a far point can lie beyond a wall that the mesh resolves. A point on a line sees both its sides.
    const ShapeSet::Hit hit = shapes != nullptr ? shapes->first_line(point, at) : ShapeSet::Hit{};
    const bool hidden = (hit.share > 1e-5 && hit.share < 1 - 1e-5) ||
                        (shapes != nullptr && squared > 4 &&
                         shapes->first_at({(point.x + at.x) / 2, (point.y + at.y) / 2}) != 0);
    if (!hidden) sums.add(offset, value);
    return false;
  };
  const IndexRange columns = window(x, point.x, reach);
  const IndexRange rows = window(y, point.y, reach);
  for (Index j = rows.begin; j < rows.end; ++j) {
    for (Index i = columns.begin; i < columns.end; ++i)
      add({x.nodes.data()[i], y.nodes.data()[j]}, rows_[j][i]);
  }
  any_edge_point(solution_, columns, rows, [&](const EdgePoint& edge) { return add(edge.at, edge.u); });
  const std::array terms = sums.solve();
  return {terms[0], {terms[1] / cell.x, terms[2] / cell.y}};
}

std::array<double, 2> integrals_outside_shapes(const NodalSolution& solution, Coordinates coordinates) {
  const Axis& x = solution.grid.x;
  const Axis& y = solution.grid.y.value();
  const auto weight = [&](formula::Variable along, double t) {
    return volume_weight(coordinates, true, along, t);
  };
  std::vector<double> x_weights = integration_weights(x, 2);
  for (std::size_t i = 0; i < x_weights.size(); ++i) x_weights[i] *= weight(formula::Variable::x, x.nodes[i]);
  const std::vector<double> y_weights = integration_weights(y, 2);
  const IndexRange mine = solution.slabs.of(solution.comm.rank());
  std::array<double, 2> sums{};
  const auto add = [&](double u, double volume) {
    if (!std::isnan(u)) sums = {sums[0] + u * volume, sums[1] + volume};
  };
  const auto add_node = [&](Index i, Index j, double row_weight) {
    add(solution.u.data()[(j - mine.begin) * (x.cells() + 1) + i], x_weights.data()[i] * row_weight);
  };
  const auto row_weight = [&](Index j) {
    return y_weights.data()[j] * weight(formula::Variable::y, y.nodes.data()[j]);
  };
  for (Index j = mine.begin; j < mine.end; ++j) {
    const double share = row_weight(j);
    for (Index i = 0; i <= x.cells(); ++i) add_node(i, j, share);
  }
  const EdgeFits fits(solution);
  solution.comm.together([&] {
    const auto& volumes = solution.cuts->volumes;
    const std::vector<double> values = results_in_lockstep(
        volumes.size(), [&](std::size_t n) { return volumes[n].area > 0 ? fits(volumes[n].centroid).u : 0; });
    for (std::size_t n = 0; n < volumes.size(); ++n) {
      const auto& [column, row, area, centroid] = volumes[n];
      add_node(column, row, -row_weight(row));
      if (area > 0)
        add(values[n],
            area * weight(formula::Variable::x, centroid.x) * weight(formula::Variable::y, centroid.y));
    }
  });
  solution.comm.sum(sums);
  return sums;
}

}  // namespace ellix::detail
