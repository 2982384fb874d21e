#include "solution/flux.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "problem/coordinates.hpp"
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
    return sample_line(field, normal == Direction::x ? Direction::y : Direction::x, along,
                       position() - outward() * depth);
  }
};

/// u and du/dn at points of a side, with each point's share of its length.
struct Trace {
  std::vector<double> along{};
  std::vector<double> weight{};
  std::vector<double> u{};
  std::vector<double> u_n{};
  /// The derivative along the side.
  std::vector<double> u_t{};
};

/// Returns the piece that holds at each point.
std::vector<const Condition*> take_slopes_from_conditions(const Edge& edge, Trace& trace) {
  std::vector<const Condition*> settled(trace.along.size());
  for (const Condition& piece : edge.pieces) {
    if (piece.kind == Condition::Kind::periodic) break;
    if (piece.kind == Condition::Kind::regular) {
      std::ranges::fill(trace.u_n, 0.0);
      break;
    }
    const std::vector<double> where = edge.sample(piece.where, trace.along);
    const std::vector<double> a = edge.sample(piece.a, trace.along);
    const std::vector<double> b = edge.sample(piece.b, trace.along);
    const std::vector<double> g = is_zero(piece.b) ? b : edge.sample(piece.g, trace.along);
    const std::vector<double> c = edge.sample(piece.c, trace.along);
    for (std::size_t p = 0; p < settled.size(); ++p) {
      if (settled[p] != nullptr || where[p] == 0) continue;
      settled[p] = &piece;
      if (std::abs(a[p]) * edge.cell_width() < largest_cell_biot_number * std::abs(b[p])) {
        trace.u_n[p] = (g[p] - a[p] * trace.u[p] - c[p] * trace.u_t[p]) / b[p];
      }
    }
  }
  return settled;
}

/// The flux through each piece.
std::vector<double> integrate(const Edge& edge, Trace trace, const Field& weight) {
  std::vector<double> flux(edge.pieces.size());
  if (trace.along.empty()) return flux;
  const std::vector<const Condition*> pieces = take_slopes_from_conditions(edge, trace);
  // A coefficient that may jump is taken from the inside.
  const Field coefficient = product(weight, product(edge.terms.factor, edge.terms.conductivity));
  const double depth = coefficient.source().may_jump() ? 1e-6 * edge.cell_width() : 0;
  const std::vector<double> k = edge.sample(coefficient, trace.along, depth);
  for (std::size_t p = 0; p < k.size(); ++p) {
    if (trace.u_n[p] != 0)
      flux.data()[pieces[p] != nullptr ? pieces[p] - edge.pieces.data() : 0] -=
          trace.weight[p] * std::abs(k[p]) * trace.u_n[p];
  }
  return flux;
}

Trace end_trace(const NodalSolution& solution, const Edge& edge) {
  const Point end{edge.position()};
  const double u_x = gradients_at(solution, std::span(&end, 1)).front().x;
  return {{0.0}, {1.0}, {solution.u.data()[edge.node()]}, {edge.outward() * u_x}, {0.0}};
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
      trace.u_t.push_back(lagrange(axis, nodes, t, Quantity::slope).apply(nodal.data()));
      trace.u_n.push_back(value.apply(nodal.data() + count));
    }
  }
  return trace;
}

}  // namespace

void complete_fluxes(NodalSolution& solution, const Problem& problem) {
  const Grid& grid = solution.grid;
  std::vector<Edge> edges{{Direction::x, false, grid.x, problem.equation.x, problem.boundary.left},
                          {Direction::x, true, grid.x, problem.equation.x, problem.boundary.right}};
  if (grid.y) {
    edges.push_back({Direction::y, false, *grid.y, problem.equation.y, problem.boundary.bottom});
    edges.push_back({Direction::y, true, *grid.y, problem.equation.y, problem.boundary.top});
  }
  std::array<double, 4> totals{};
  for (std::size_t side = 0; side < edges.size(); ++side) {
    const Edge& edge = edges[side];
    totals[side] = solution.flux[side].value_or(0);
    if (grid.y && solution.flux[side]) continue;
    Trace trace = grid.y ? side_trace(solution, edge) : end_trace(solution, edge);
    std::vector<double> flux =
        solution.comm.made([&] { return integrate(edge, std::move(trace), volume_weight(problem)); });
    if (grid.y) solution.comm.sum(flux);
    for (std::size_t piece = 0; piece < flux.size(); ++piece) {
      // In 1D one piece has it all.
      const double share = flux[piece] != 0 ? solution.flux[side].value_or(flux[piece]) : 0;
      if (!solution.flux[side]) totals[side] += share;
      if (!edge.pieces[piece].name.empty()) solution.report.named_flux[edge.pieces[piece].name] += share;
    }
  }
  solution.report.flux = {totals[0], totals[1], totals[2], totals[3]};
}

}  // namespace ellix::detail
