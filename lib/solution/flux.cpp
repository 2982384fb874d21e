#include "solution/flux.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "problem/field_source.hpp"
#include "solution/axis_rules.hpp"
#include "solution/interpolate.hpp"

namespace ellix::detail {
namespace {

/// Beyond this |a| h / |b| a Robin condition is all but Dirichlet, and (g - a u) / b loses its digits.
constexpr double largest_cell_biot_number = 1e4;

/// One side: the axis that crosses it, and which end of that axis it is.
struct Edge {
  Direction normal;
  bool high;
  const Axis& across;
  const AxisTerms& terms;
  const std::vector<Condition>& pieces;

  [[nodiscard]] Index node() const { return high ? std::ssize(across.nodes) - 1 : 0; }
  [[nodiscard]] Index cell() const { return high ? node() - 1 : 0; }
  [[nodiscard]] double position() const { return across.nodes.data()[node()]; }
  [[nodiscard]] double cell_width() const {
    return across.nodes.data()[cell() + 1] - across.nodes.data()[cell()];
  }
  [[nodiscard]] double outward() const { return high ? 1 : -1; }

  /// A field at the positions `along` the side, a distance `depth` inside it.
  [[nodiscard]] std::vector<double> sample(const Field& field, std::span<const double> along,
                                           double depth = 0) const {
    const double at = position() - outward() * depth;
    std::vector<double> values(along.size());
    if (normal == Direction::x) {
      field.source().column(at, along, values);
    } else {
      const auto evaluator = field.source().along(along);
      std::copy_n(evaluator->row(at).begin(), values.size(), values.begin());
    }
    return values;
  }
};

/// u and du/dn at points of a side, with each point's share of its length.
struct Trace {
  std::vector<double> along{};
  std::vector<double> weight{};
  std::vector<double> u{};
  std::vector<double> u_n{};
};

void take_slopes_from_conditions(const Edge& edge, Trace& trace) {
  std::vector<bool> settled(trace.along.size());
  for (const Condition& piece : edge.pieces) {
    if (piece.kind == Condition::Kind::periodic) return;
    if (piece.kind == Condition::Kind::regular) return std::fill(trace.u_n.begin(), trace.u_n.end(), 0.0);
    const std::vector<double> where = edge.sample(piece.where, trace.along);
    const std::vector<double> a = edge.sample(piece.a, trace.along);
    const std::vector<double> b = edge.sample(piece.b, trace.along);
    const std::vector<double> g = is_zero(piece.b) ? b : edge.sample(piece.g, trace.along);
    for (std::size_t p = 0; p < settled.size(); ++p) {
      if (settled[p] || where[p] == 0) continue;
      settled[p] = true;
      if (std::abs(a[p]) * edge.cell_width() < largest_cell_biot_number * std::abs(b[p])) {
        trace.u_n[p] = (g[p] - a[p] * trace.u[p]) / b[p];
      }
    }
  }
}

double integrate(const Edge& edge, Trace trace) {
  if (trace.along.empty()) return 0;
  take_slopes_from_conditions(edge, trace);
  // A coefficient that may jump is taken from the inside.
  const Field coefficient = product(edge.terms.factor, edge.terms.conductivity);
  const double depth = coefficient.source().may_jump() ? 1e-6 * edge.cell_width() : 0;
  const std::vector<double> k = edge.sample(coefficient, trace.along, depth);
  double flux = 0;
  for (std::size_t p = 0; p < k.size(); ++p) {
    if (trace.u_n[p] != 0) flux -= trace.weight[p] * std::abs(k[p]) * trace.u_n[p];
  }
  return flux;
}

Trace end_trace(const NodalSolution& solution, const Edge& edge) {
  const Point end{edge.position()};
  const double u_x = gradients_at(solution, std::span(&end, 1)).front().x;
  return {{0.0}, {1.0}, {solution.u.data()[edge.node()]}, {edge.outward() * u_x}};
}

/// u at every node of a side, followed by du/dn there. Collective.
std::vector<double> nodal_trace(const NodalSolution& solution, const Edge& edge, Index count) {
  const NodeWeights slope = lagrange(edge.across, window_for(edge.across, edge.cell(), solution.order),
                                     edge.position(), Quantity::slope);
  const IndexRange mine = solution.slabs.of(solution.comm.rank());
  const Index row_length = std::ssize(solution.grid.x.nodes);
  std::vector<double> trace(static_cast<std::size_t>(2 * count));
  double* u = trace.data();
  double* u_n = u + count;
  for (Index j = mine.begin; j < mine.end; ++j) {
    const double* row = solution.u.data() + (j - mine.begin) * row_length;
    if (edge.normal == Direction::x) {
      u[j] = row[edge.node()];
      u_n[j] = edge.outward() * slope.apply(row);
    } else if (slope.nodes.contains(j)) {
      if (j == edge.node()) std::copy_n(row, count, u);
      const double weight = edge.outward() * slope.weights.data()[j - slope.nodes.begin];
      for (Index i = 0; i < count; ++i) u_n[i] += weight * row[i];
    }
  }
  solution.comm.sum(trace);
  return trace;
}

/// The part of a side that lies beside this rank's rows. Collective.
Trace side_trace(const NodalSolution& solution, const Edge& edge) {
  const Axis& axis = edge.normal == Direction::x ? *solution.grid.y : solution.grid.x;
  const Index count = std::ssize(axis.nodes);
  const std::vector<double> nodal = nodal_trace(solution, edge, count);
  const IndexRange mine = solution.slabs.of(solution.comm.rank());
  const IndexRange cells = edge.normal == Direction::x
                               ? IndexRange{mine.begin, std::min(mine.end, count - 1)}
                               : IndexRange{0, mine.contains(edge.node()) ? count - 1 : 0};
  Trace trace;
  for (Index cell = cells.begin; cell < cells.end; ++cell) {
    const double start = axis.nodes.data()[cell];
    const double width = axis.nodes.data()[cell + 1] - start;
    const IndexRange nodes =
        solution.order <= 2 ? IndexRange{cell, cell + 2} : window_for(axis, cell, solution.order);
    for (const GaussPoint& point : gauss_rule(solution.order)) {
      const double t = start + point.position * width;
      const NodeWeights value = lagrange(axis, nodes, t, Quantity::value);
      trace.along.push_back(t);
      trace.weight.push_back(point.weight * width);
      trace.u.push_back(value.apply(nodal.data()));
      trace.u_n.push_back(value.apply(nodal.data() + count));
    }
  }
  return trace;
}

}  // namespace

Sides<double> outward_fluxes(const NodalSolution& solution, const Problem& problem) {
  const Grid& grid = solution.grid;
  std::vector<Edge> edges{{Direction::x, false, grid.x, problem.equation.x, problem.boundary.left},
                          {Direction::x, true, grid.x, problem.equation.x, problem.boundary.right}};
  if (grid.y) {
    edges.push_back({Direction::y, false, *grid.y, problem.equation.y, problem.boundary.bottom});
    edges.push_back({Direction::y, true, *grid.y, problem.equation.y, problem.boundary.top});
  }
  std::array<double, 4> flux{};
  for (std::size_t side = 0; side < edges.size(); ++side) {
    Trace trace = grid.y ? side_trace(solution, edges[side]) : end_trace(solution, edges[side]);
    solution.comm.together([&] { flux[side] = integrate(edges[side], std::move(trace)); });
  }
  if (grid.y) solution.comm.sum(flux);
  return {flux[0], flux[1], flux[2], flux[3]};
}

}  // namespace ellix::detail
