#include "assemble/1d/finite_volumes.hpp"

#include <algorithm>
#include <cmath>

#include "assemble/1d/legendre.hpp"
#include "problem/field_source.hpp"
#include "solution/axis_rules.hpp"

namespace ellix::detail {
namespace {

/// Fields are evaluated for this many cells at a time, which keeps the samples in the cache.
constexpr std::size_t batch_cells = 1024;

struct Quadrature {
  std::vector<double> x{};
  std::vector<double> weight{};
  /// Twice the cell, plus one in its right half.
  std::vector<std::size_t> half{};

  void add(double position, double share, std::size_t which) {
    x.push_back(position);
    weight.push_back(share);
    half.push_back(which);
  }
  void clear() {
    x.clear();
    weight.clear();
    half.clear();
  }
};

/// Calls `use` with the quadrature points of successive batches of cells.
template <class Use>
void for_each_batch(const Axis& axis, HalfCellRule rule, std::span<const double> breaks, Use use) {
  const GaussRule& gauss = GaussRule::of<3>();
  auto next_break = breaks.begin();
  Quadrature points;
  const auto add_gauss = [&](double from, double to, std::size_t half) {
    for (std::size_t j = 0; j < gauss.size; ++j) {
      points.add(from + (to - from) * gauss.points[j], (to - from) * gauss.weights[j], half);
    }
  };
  for (std::size_t half = 0; half < 2 * axis.faces.size(); ++half) {
    const double node = axis.nodes[(half + 1) / 2];
    double from = std::min(node, axis.faces[half / 2]);
    const double to = std::max(node, axis.faces[half / 2]);
    if (rule == HalfCellRule::nodal) {
      points.add(node, to - from, half);
    } else {
      for (; next_break != breaks.end() && *next_break < to; ++next_break) {
        if (*next_break > from) add_gauss(std::exchange(from, *next_break), *next_break, half);
      }
      add_gauss(from, to, half);
    }
    if ((half + 1) % (2 * batch_cells) == 0 || half + 1 == 2 * axis.faces.size()) {
      use(points);
      points.clear();
    }
  }
}

std::vector<CellIntegrals> integrate_cells(const Operator1D& op, const Axis& axis, HalfCellRule rule) {
  std::vector<CellIntegrals> cells(axis.faces.size());
  std::vector<double> resistance(cells.size());
  for_each_batch(axis, rule, op.cuts_with(0.0), [&](const Quadrature& points) {
    const Coefficients1D at = op.at(points.x);
    for (std::size_t p = 0; p < points.x.size(); ++p) {
      const std::size_t i = points.half[p] / 2;
      const std::size_t side = points.half[p] % 2;
      const double h = axis.nodes[i + 1] - axis.nodes[i];
      resistance[i] += points.weight[p] / at.k[p];
      cells[i].velocity[side] += points.weight[p] * at.b[p] / h;
      cells[i].reaction[side] += points.weight[p] * at.c[p];
      cells[i].coupling[side] +=
          points.weight[p] * at.c[p] * std::abs(points.x[p] - axis.nodes[i + side]) / h;
    }
  });

  // Where the conductivity may jump, its parts of a cell conduct in series.
  const bool in_series = op.fields()[0].source().may_jump() || op.has_sheets();
  const std::vector<double> on_faces = in_series ? std::vector<double>() : op.at(axis.faces).k;
  for (std::size_t i = 0; i < cells.size(); ++i) {
    const bool at_axis =
        (i == 0 && op.ends()[0].degenerate) || (i + 1 == cells.size() && op.ends()[1].degenerate);
    const double h = axis.nodes[i + 1] - axis.nodes[i];
    cells[i].left_part = (axis.faces[i] - axis.nodes[i]) / h;
    cells[i].conductance = !in_series ? on_faces[i] / h
                           : at_axis  ? op.at(std::span(&axis.faces[i], 1)).k[0] / h
                                      : 1 / resistance[i];
  }
  return cells;
}

/// The integral of w f that each node takes.
std::vector<double> integrate_source(const Operator1D& op, const Axis& axis, HalfCellRule rule,
                                     std::span<const double> drifts, const Field& source) {
  std::vector<double> loads(axis.nodes.size());
  for_each_batch(axis, rule, op.cuts_with(source), [&](const Quadrature& points) {
    const std::vector<double> w = op.source_weights(points.x);
    const std::vector<double> f = sample(source, points.x);
    for (std::size_t p = 0; p < f.size(); ++p) {
      const std::size_t i = points.half[p] / 2;
      const std::size_t side = points.half[p] % 2;
      const double load = points.weight[p] * w[p] * f[p];
      const double moved = load * std::max(0.0, side == 0 ? drifts[i] : -drifts[i]);
      loads[i + side] += load - moved;
      loads[i + 1 - side] += moved;
    }
  });
  return loads;
}

/// Each sheet is shared between the two nodes of its cell in proportion to the conductances to them.
void add_sheets(const Operator1D& op, const Axis& axis, std::span<const Sheet> sheets,
                std::vector<double>& loads) {
  for (const Sheet& sheet : sheets) {
    const Index cell = cell_at(axis, sheet.x);
    const Axis parts{.nodes = {axis.nodes.data()[cell], axis.nodes.data()[cell + 1]}, .faces = {sheet.x}};
    std::array<double, 2> resistance{};
    if (sheet.x > parts.nodes[0]) {
      for_each_batch(parts, HalfCellRule::gauss, op.breaks(), [&](const Quadrature& points) {
        const std::vector<double> k = op.at(points.x).k;
        for (std::size_t p = 0; p < k.size(); ++p) resistance[points.half[p]] += points.weight[p] / k[p];
      });
    }
    const double share = resistance[0] > 0 ? resistance[0] / (resistance[0] + resistance[1]) : 0;
    loads.data()[cell] += (1 - share) * sheet.load;
    loads.data()[cell + 1] += share * sheet.load;
  }
}

/// The drive in flux form: within a cell it adds a known difference to that of u.
void add_drive(const Operator1D& op, const Axis& axis, std::vector<double>& loads) {
  const Field offset = op.slope_offset();
  const std::vector<CellIntegrals> cells = integrate_cells(op, axis, HalfCellRule::gauss);
  for_each_batch(axis, HalfCellRule::gauss, op.cuts_with(0.0), [&](const Quadrature& points) {
    const std::vector<double> slopes = sample(offset, points.x);
    for (std::size_t p = 0; p < slopes.size(); ++p) {
      const std::size_t i = points.half[p] / 2;
      loads[i] += cells[i].conductance * points.weight[p] * slopes[p];
      loads[i + 1] -= cells[i].conductance * points.weight[p] * slopes[p];
    }
  });
  for (const End1D& end : op.ends()) {
    if (op.periodic() || end.degenerate) continue;
    (end.outward < 0 ? loads.front() : loads.back()) +=
        end.outward * end.k * offset(end.x - end.outward * 1e-13 * op.length());
  }
}

/// The first-order closure drops the half cell, and equates the flux through its face to that through the
/// end.
void add_end_row(System1D& system, const Setting1D& setting, const End1D& end, const CellTerms& cell) {
  if (end.dirichlet()) return system.add_fixed_row();
  const std::vector<double>& x = setting.axis.nodes;
  const std::size_t side = end.outward < 0 ? 0 : 1;
  const Index node = side == 0 ? 0 : setting.axis.cells();
  const Index neighbour = side == 0 ? 1 : node - 1;
  const bool first_order = setting.neumann == NeumannClosure::first_order && !end.degenerate;
  system.add(neighbour,
             first_order ? -end.k / std::abs(x.data()[node] - x.data()[neighbour]) : cell.toward[side]);
  system.close_row(node, (first_order ? 0.0L : cell.row_sum[side]) + end.k * end.a / end.b);
}

}  // namespace

Discrete1D assemble_finite_volumes(const Setting1D& setting, HalfCellRule rule,
                                   CellTerms (*terms_of)(const CellIntegrals&)) {
  if (setting.convection == Convection::fitted) terms_of = fitted_terms;
  const std::vector<CellIntegrals> cells = integrate_cells(setting.op, setting.axis, rule);
  std::vector<double> drifts(cells.size());

  System1D system(1, setting.op.periodic(), setting.nodes(), 2 * setting.nodes());
  CellTerms before = terms_of(cells.back());
  for (Index i = 0; i < setting.nodes(); ++i) {
    const CellTerms after = i < std::ssize(cells) ? terms_of(cells.data()[i]) : before;
    if (i < std::ssize(cells)) drifts.data()[i] = after.drift;
    if (const End1D* end = setting.end_at(i)) {
      add_end_row(system, setting, *end, after);
    } else {
      system.add(setting.wrap(i - 1), before.toward[1]);
      system.add(setting.wrap(i + 1), after.toward[0]);
      system.close_row(i, static_cast<long double>(before.row_sum[1]) + after.row_sum[0]);
    }
    before = after;
  }
  if (setting.op.has_null_space()) system.pin_node(setting.pinned_node());
  system.scale_all_rows();

  const auto end_loads = std::make_shared<std::array<double, 2>>();
  auto right_side = [end_loads, &op = setting.op, &axis = setting.axis, rule, drifts = std::move(drifts),
                     first_order = setting.neumann == NeumannClosure::first_order](const Data1D& data) {
    const Data1D& plain = data.without_drive ? *data.without_drive : data;
    std::vector<double> b = integrate_source(op, axis, rule, drifts, plain.source);
    add_sheets(op, axis, plain.sheets, b);
    if (data.without_drive) add_drive(op, axis, b);
    *end_loads = {b.front(), b.back()};
    if (op.periodic()) {
      b.front() += b.back();
      b.pop_back();
      return b;
    }
    for (std::size_t side = 0; side < 2; ++side) {
      const End1D& end = op.ends()[side];
      double& row = side == 0 ? b.front() : b.back();
      if (first_order && !end.degenerate) row = 0;
      row = end.dirichlet() ? data.g[side] / end.a : row + end.k * data.g[side] / end.b;
    }
    return b;
  };
  auto values = [end_loads, &op = setting.op, count = setting.axis.nodes.size(),
                 outer =
                     std::array{terms_of(cells.front()), terms_of(cells.back())}](std::span<const double> x) {
    Values1D result{gather(x, 1, 0, count)};
    for (std::size_t side = 0; side < 2; ++side) {
      if (!op.ends()[side].dirichlet() || (op.periodic() && op.has_sheets())) continue;
      const double own = result.u[side * (count - 1)];
      const double inner = result.u[side == 0 ? 1 : count - 2];
      result.flux[side] = (*end_loads)[side] - outer[side].row_sum[side] * own -
                          static_cast<double>(outer[side].toward[side]) * (inner - own);
    }
    return result;
  };
  return {std::move(system), std::move(right_side), std::move(values)};
}

}  // namespace ellix::detail
