// The sixth-order blended compact scheme of Ma and Ge (2019), for alpha u'' + p u' + s u = f; the equation
// numbers are the paper's. The unknowns at a node are u, h u' and h² u'', and p and s are multiplied by h and
// h², so that h drops out of every row.
#include <array>

#include "assemble/1d/schemes.hpp"
#include "meshes/huge_pages.hpp"
#include "problem/field_source.hpp"

namespace ellix::detail {
namespace {

constexpr Index stride = 3;
constexpr Index value_of(Index node) { return stride * node; }
constexpr Index slope_of(Index node) { return stride * node + 1; }
constexpr Index curvature_of(Index node) { return stride * node + 2; }

/// h v' to fourth order, by the paper's Padé formulas.
std::vector<double> pade_slopes(const std::vector<double>& v) {
  const std::size_t n = v.size() - 1;
  const auto one_sided = [](double v0, double v1, double v2, double v3) {
    return 1.5 * (v1 - v0) + 1.5 * (v2 - v0) - (v3 - v0) / 6;
  };
  // The Thomas algorithm, on the rows (1, 3), then (1, 4, 1), then (3, 1).
  // Its pivots settle by a factor of 14 in each row, and so stop changing within these.
  constexpr std::size_t settled = 32;
  std::array<double, settled + 1> uppers{3};
  for (std::size_t i = 1; i <= settled; ++i) uppers[i] = 1 / (4 - uppers[i - 1]);
  const auto upper = [&](std::size_t i) { return uppers[std::min(i, settled)]; };
  std::vector<double> slopes = room_for(n + 1);
  slopes.resize(n + 1);
  double last = slopes[0] = one_sided(v[0], v[1], v[2], v[3]);
  for (std::size_t i = 1; i < n; ++i) last = slopes[i] = (3 * (v[i + 1] - v[i - 1]) - last) * upper(i);
  last = slopes[n] = (-one_sided(v[n], v[n - 1], v[n - 2], v[n - 3]) - 3 * last) / (1 - 3 * upper(n - 1));
  for (std::size_t i = n; i-- > 0;) last = slopes[i] -= upper(i) * last;
  return slopes;
}

/// The same on a periodic line, where explicit differences have the same order.
std::vector<double> periodic_slopes(const std::vector<double>& v) {
  const std::size_t n = v.size() - 1;
  std::vector<double> slopes(n + 1);
  for (std::size_t i = 0; i <= n; ++i) {
    slopes[i] = (8 * (v[(i + 1) % n] - v[(i + n - 1) % n]) - (v[(i + 2) % n] - v[(i + n - 2) % n])) / 12;
  }
  return slopes;
}

std::vector<double> slopes_of(const std::vector<double>& v, bool periodic) {
  return periodic ? periodic_slopes(v) : pade_slopes(v);
}

/// Equations (13) and (14), which tie the derivatives at an inner node to u.
NodeRow slope_row() {
  return {{{1.0,
            {{value_of(-1), 15.0 / 16},
             {value_of(1), -15.0 / 16},
             {slope_of(-1), 7.0 / 16},
             {slope_of(0), 1},
             {slope_of(1), 7.0 / 16},
             {curvature_of(-1), 1.0 / 16},
             {curvature_of(1), -1.0 / 16}}}}};
}

NodeRow curvature_row() {
  return {{{1.0,
            {{value_of(-1), -3},
             {value_of(1), -3},
             {slope_of(-1), -9.0 / 8},
             {slope_of(1), 9.0 / 8},
             {curvature_of(-1), -1.0 / 8},
             {curvature_of(0), 1},
             {curvature_of(1), -1.0 / 8}}}}};
}

/// Equation (15) or (16). `inward` is 1 at the left end and -1 at the right.
void add_end_slope_row(System1D& system, Index node, Index inward) {
  constexpr std::array weights{-5.0L / 12, 5.0L, -5.0L / 3, 5.0L / 12, -1.0L / 20};
  for (Index j = 1; j <= 5; ++j) system.add(value_of(node + inward * j), -weights.data()[j - 1]);
  system.add(slope_of(node), inward);
  system.add(slope_of(node + inward), 5 * inward);
  system.close_row(value_of(node), 0);
}

/// Equation (17) or (18).
void add_end_curvature_row(System1D& system, Index node, Index inward) {
  constexpr std::array value_weights{33.0L, -21.0L / 2, -1.0L / 9};
  constexpr std::array slope_weights{-26.0L / 3, -6.0L, 3.0L};
  for (Index j = 0; j < 3; ++j) {
    system.add(value_of(node + inward * (j + 1)), -value_weights.data()[j]);
    system.add(slope_of(node + inward * j), -inward * slope_weights.data()[j]);
  }
  system.add(curvature_of(node), 1);
  system.add(curvature_of(node + inward), -6);
  system.close_row(value_of(node), 0);
}

/// Returns the row that holds the condition: that of the unknown which it determines, so no pivot is zero.
Index add_end_rows(System1D& system, const Setting1D& setting, Index node, double h) {
  const End1D& end = *setting.end_at(node);
  const Index inward = node == 0 ? 1 : -1;
  Index condition_row = value_of(node);
  if (end.dirichlet()) {
    system.add_fixed_row();
    add_end_slope_row(system, node, inward);
  } else if (setting.neumann == NeumannClosure::first_order) {
    system.add(value_of(node + inward), -end.b / h);
    system.close_row(value_of(node), end.a);
    add_end_slope_row(system, node, inward);
  } else {
    add_end_slope_row(system, node, inward);
    system.add(slope_of(node), end.outward * end.b / h);
    system.close_row(value_of(node), end.a);
    condition_row = slope_of(node);
  }
  add_end_curvature_row(system, node, inward);
  return condition_row;
}

/// Equation (12), times h². `blend` receives the share of the equation's derivative in it.
NodeRow equation_row(const ExpandedCoefficients& at, bool periodic, const Buffer<double>& blend) {
  const ExpandedCoefficients slope{slopes_of(at.alpha, periodic), slopes_of(at.p, periodic),
                                   slopes_of(at.s, periodic)};
  const Buffer<double> a1(blend.size()), a2(blend.size()), p(blend.size()), row_sum(blend.size());
  for (Index n = 0; n < blend.size(); ++n) {
    const auto i = static_cast<std::size_t>(n);
    blend[n] = at.p[i] / (6 * at.alpha[i]);
    // The weights below are whole numbers, so that the terms which should cancel do.
    a1[n] = (at.alpha[i] + blend[n] * (slope.alpha[i] + at.p[i])) / 18;
    p[n] = at.p[i] / 28;
    a2[n] = blend[n] * (slope.p[i] + at.s[i]);
    row_sum[n] = at.s[i] + blend[n] * slope.s[i];
  }
  return {{{a1,
            {{value_of(-1), 24},
             {value_of(1), 24},
             {slope_of(-1), 9},
             {slope_of(1), -9},
             {curvature_of(-1), 1},
             {curvature_of(0), 10},
             {curvature_of(1), 1}}},
           {p,
            {{value_of(-1), -20},
             {value_of(1), 20},
             {slope_of(0), -12},
             {curvature_of(-1), 1},
             {curvature_of(1), -1}}},
           {a2, {{slope_of(0), 1}}}},
          row_sum};
}

}  // namespace

Discrete1D assemble_bcd6(const Setting1D& setting) {
  const bool periodic = setting.op.periodic();
  const double h = setting.axis.length() / static_cast<double>(setting.axis.cells());
  ExpandedCoefficients at = setting.op.expanded_at(setting.axis.nodes);
  for (double& p : at.p) p *= h;
  for (double& s : at.s) s *= h * h;

  System1D system(stride, periodic);
  std::vector<Index> condition_rows;
  const Buffer<double> blend(std::ssize(at.p));
  if (!periodic) condition_rows.push_back(add_end_rows(system, setting, 0, h));
  system.add_nodes({equation_row(at, periodic, blend), slope_row(), curvature_row()}, setting.inner_nodes());
  if (!periodic) condition_rows.push_back(add_end_rows(system, setting, setting.axis.cells(), h));
  if (setting.op.has_null_space()) system.pin_node(value_of(setting.pinned_node()));
  system.scale_each_row();

  auto right_side = [&op = setting.op, &axis = setting.axis, h, blend, condition_rows](const Data1D& data,
                                                                                       std::span<double> b) {
    const std::vector<double> f = sample_quickly(data.source, axis.nodes);
    require_finite(data.source, f, axis.nodes, std::nullopt);
    const std::vector<double> f_x = slopes_of(f, op.periodic());

    for (std::size_t i = op.periodic() ? 0 : 1; i + 1 < f.size(); ++i)
      b[stride * i] = h * h * (f[i] + blend.data()[i] * f_x[i]);
    for (std::size_t side = 0; side < condition_rows.size(); ++side) {
      b.data()[condition_rows[side]] = condition_value(op.ends()[side], data.g[side]);
    }
  };
  auto values = [count = setting.axis.nodes.size(), h](std::span<const double> x) {
    return Values1D{gather(x, stride, 0, count), gather(x, stride, 1, count, 1 / h),
                    gather(x, stride, 2, count, 1 / (h * h))};
  };
  return {std::move(system), std::move(right_side), values, true};
}

}  // namespace ellix::detail
