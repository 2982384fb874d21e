#include "solution/interpolate.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

#include "ellix/error.hpp"
#include "formula/lockstep.hpp"
#include "problem/validate.hpp"
#include "solution/axis_rules.hpp"
#include "solution/cut_domain.hpp"
#include "solution/rows_of.hpp"
#include "solution/view_1d.hpp"

namespace ellix::detail {
namespace {

/// Room for a window and its two shifted neighbours.
using Column = std::array<double, NodeWeights::capacity + 2>;

Interval extent(const Axis& axis) { return {axis.nodes.front(), axis.nodes.back()}; }

double clamped(const Axis& axis, double t) { return std::clamp(t, axis.nodes.front(), axis.nodes.back()); }

double on_line(const NodalSolution& solution, double t, Quantity quantity) {
  return on_line(View1D{solution.grid.x, solution.u, solution.u_x, solution.u_xx, solution.order}, t,
                 quantity);
}

/// Each rank interpolates along the rows that it owns; all then finish along y.
std::vector<double> in_plane(const NodalSolution& solution, std::span<const Point> points, Quantity along_x,
                             Quantity along_y) {
  const Axis& x = solution.grid.x;
  const Axis& y = *solution.grid.y;
  const IndexRange mine = solution.slabs.of(solution.comm.rank());
  const auto rule_along_y = [&](const Point& point) {
    return PointRule(y, clamped(y, point.y), solution.order, along_y);
  };
  constexpr std::size_t stride = std::tuple_size_v<Column>;
  std::vector<double> columns;
  std::vector<double> results;
  solution.comm.together([&] {
    columns.resize(points.size() * stride);
    results.resize(points.size());
  });
  for (std::size_t p = 0; p < points.size(); ++p) {
    const IndexRange rows = rule_along_y(points[p]).reach();
    if (rows.end <= mine.begin || rows.begin >= mine.end) continue;
    const PointRule rule(x, clamped(x, points[p].x), solution.order, along_x);
    double* column = &columns[p * stride];
    for (Index j = std::max(rows.begin, mine.begin); j < std::min(rows.end, mine.end); ++j) {
      column[j - rows.begin] = rule.apply(solution.u.data() + (j - mine.begin) * std::ssize(x.nodes));
    }
  }
  solution.comm.sum(columns);
  for (std::size_t p = 0; p < points.size(); ++p) {
    const PointRule rule = rule_along_y(points[p]);
    results[p] = rule.apply(&columns[p * stride], rule.reach().begin);
  }
  return results;
}

void fit_near_edges(const NodalSolution& solution, std::span<const Point> points, Quantity along_x,
                    Quantity along_y, std::vector<double>& results) {
  const EdgeFits fits(solution);
  const IndexRange mine = solution.slabs.of(solution.comm.rank());
  solution.comm.together([&] {
    in_lockstep(points.size(), [&](std::size_t p) {
      if (solution.cuts->shapes) require_outside(points[p], *solution.cuts->shapes);
      if (!mine.contains(cell_at(*solution.grid.y, points[p].y))) {
        results[p] = 0;
        return;
      }
      if (is_near_edge(solution, points[p])) {
        const Fit fit = fits(points[p]);
        results[p] = along_x == Quantity::slope   ? fit.gradient.x
                     : along_y == Quantity::slope ? fit.gradient.y
                                                  : fit.u;
      }
      if (std::isnan(results[p]))
        throw InputError(
            fmt::format("the point ({}, {}) lies inside a shape, or in a pocket that the shapes seal off",
                        points[p].x, points[p].y));
    });
  });
  solution.comm.sum(results);
}

std::vector<double> evaluate(const NodalSolution& solution, std::span<const Point> points, Quantity along_x,
                             Quantity along_y) {
  const Grid& grid = solution.grid;
  for (const Point& point : points) {
    require_inside(point, extent(grid.x), grid.y ? std::optional(extent(*grid.y)) : std::nullopt);
  }
  if (grid.y) {
    std::vector<double> results = in_plane(solution, points, along_x, along_y);
    if (solution.cuts) fit_near_edges(solution, points, along_x, along_y, results);
    return results;
  }
  std::vector<double> results;
  results.reserve(points.size());
  for (const Point& point : points) results.push_back(on_line(solution, point.x, along_x));
  return results;
}

std::vector<PointRule> value_rules(const Axis& axis, std::span<const double> positions, int order) {
  std::vector<PointRule> rules;
  rules.reserve(positions.size());
  for (const double t : positions) rules.emplace_back(axis, clamped(axis, t), order, Quantity::value);
  return rules;
}

std::vector<double> resample_plane(const NodalSolution& solution, std::span<const double> x,
                                   std::span<const double> y) {
  const Comm& comm = solution.comm;
  const Index width = std::ssize(x);
  const std::vector<PointRule> along_x = value_rules(solution.grid.x, x, solution.order);
  const std::vector<PointRule> along_y = value_rules(*solution.grid.y, y, solution.order);
  IndexRange wanted = y.empty() ? IndexRange{} : along_y.front().reach();
  for (const PointRule& rule : along_y) {
    wanted = {std::min(wanted.begin, rule.reach().begin), std::max(wanted.end, rule.reach().end)};
  }

  const RowsOf nodal_rows(solution, wanted);

  // The rows last interpolated along x wait in a ring, since the next y needs most of them again.
  constexpr Index ring_rows = std::tuple_size_v<Column>;
  std::vector<double> ring;
  std::vector<double> results;
  comm.together([&] {
    ring.resize(x.size() * ring_rows);
    results.resize(x.size() * y.size());
  });
  std::array<Index, ring_rows> held{};
  held.fill(-1);
  double* out = results.data();
  for (const PointRule& rule : along_y) {
    const IndexRange rows = rule.reach();
    std::array<const double*, ring_rows> sources{};
    for (Index j = rows.begin; j < rows.end; ++j) {
      double* slot = ring.data() + j % ring_rows * width;
      sources.data()[j - rows.begin] = slot;
      if (std::exchange(held.data()[j % ring_rows], j) == j) continue;
      const double* row = nodal_rows[j];
      for (Index i = 0; i < width; ++i) slot[i] = along_x.data()[i].apply(row);
    }
    Column column{};
    for (Index i = 0; i < width; ++i) {
      for (Index k = 0; k < rows.size(); ++k) column.data()[k] = sources.data()[k][i];
      *out++ = rule.apply(column.data(), rows.begin);
    }
  }
  return results;
}

}  // namespace

void require_inside(const Point& point, const Interval& x, const std::optional<Interval>& y) {
  const auto inside = [](double t, const Interval& interval) {
    const auto size = [](double end) { return std::isfinite(end) ? std::abs(end) : 0; };
    const double slack =
        8 * std::numeric_limits<double>::epsilon() * std::max(size(interval.low), size(interval.high));
    return t >= interval.low - slack && t <= interval.high + slack;
  };
  if (inside(point.x, x) && (!y || inside(point.y, *y))) return;
  throw InputError(y ? fmt::format("the point ({}, {}) is outside the domain [{}, {}] x [{}, {}]", point.x,
                                   point.y, x.low, x.high, y->low, y->high)
                     : fmt::format("the point {} is outside the domain [{}, {}]", point.x, x.low, x.high));
}

void require_outside(const Point& point, const ShapeSet& shapes) {
  if (const ShapeNumber shape = shapes.deep_inside(point))
    throw InputError(
        fmt::format("the point ({}, {}) lies inside the shape '{}'", point.x, point.y, shapes[shape].name));
}

Problem prepared(const Comm& comm, const Problem& problem, std::span<const Point> probes) {
  return comm.made([&] {
    validate(problem);
    const ShapeSet shapes(problem);
    for (const Point& probe : probes) {
      require_inside(probe, problem.x, problem.y);
      require_outside(probe, shapes);
    }
    return problem.residuals ? problem : with_sides_completed(problem);
  });
}

std::vector<double> values_at(const NodalSolution& solution, std::span<const Point> points) {
  return evaluate(solution, points, Quantity::value, Quantity::value);
}

std::vector<Report::Probe> probes_at(const NodalSolution& solution, std::span<const Point> points) {
  const std::vector<double> values = values_at(solution, points);
  std::vector<Report::Probe> probes(points.size());
  for (std::size_t p = 0; p < points.size(); ++p) {
    probes[p] = {points[p], values[p]};
    for (const Profile& profile : solution.profiles)
      probes[p].values[profile.name] =
          on_line({solution.grid.x, profile.values, {}, {}, solution.order}, points[p].x, Quantity::value);
  }
  return probes;
}

std::vector<Point> gradients_at(const NodalSolution& solution, std::span<const Point> points) {
  const std::vector<double> u_x = evaluate(solution, points, Quantity::slope, Quantity::value);
  const std::vector<double> u_y = solution.grid.y
                                      ? evaluate(solution, points, Quantity::value, Quantity::slope)
                                      : std::vector<double>(points.size());
  std::vector<Point> gradients(points.size());
  for (std::size_t p = 0; p < points.size(); ++p) gradients[p] = {u_x[p], u_y[p]};
  return gradients;
}

std::vector<double> resample(const NodalSolution& solution, std::span<const double> x,
                             std::span<const double> y) {
  if (solution.grid.y) return resample_plane(solution, x, y);
  std::vector<double> results;
  results.reserve(x.size());
  for (const double t : x) results.push_back(on_line(solution, t, Quantity::value));
  return results;
}

}  // namespace ellix::detail
