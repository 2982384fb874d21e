// The explicit fourth-order compact scheme that Ma and Ge (2019) compare with, for u'' + P u' + S u = F.
// P, S and F are multiplied here by h, h² and h², so that the differences below need no h.
#include "assemble/1d/schemes.hpp"
#include "problem/field_source.hpp"

namespace ellix::detail {
namespace {

/// A value with its central differences.
struct Local {
  double value;
  double slope;
  double curvature;
};

/// At node 0, which only a periodic line asks for, the left neighbour is the last node but one.
Local local(const std::vector<double>& v, Index i) {
  const double before = i == 0 ? v[v.size() - 2] : v.data()[i - 1];
  const double here = v.data()[i];
  const double after = v.data()[i + 1];
  return {here, (after - before) / 2, (after - here) - (here - before)};
}

void add_end_row(System1D& system, const Setting1D& setting, Index node, double h) {
  const End1D& end = *setting.end_at(node);
  if (end.dirichlet()) return system.add_fixed_row();
  // One-sided differences for h du/dn, without the end's own weight.
  const std::vector<long double> weights = setting.neumann == NeumannClosure::first_order
                                               ? std::vector{-1.0L}
                                               : std::vector{-4.0L, 3.0L, -4.0L / 3, 0.25L};
  for (Index j = 1; j <= std::ssize(weights); ++j) {
    system.add(node == 0 ? j : node - j, weights.data()[j - 1] * end.b / h);
  }
  system.close_row(node, end.a);
}

}  // namespace

Discrete1D assemble_compact4(const Setting1D& setting) {
  const double h = setting.axis.length() / static_cast<double>(setting.axis.cells());
  ExpandedCoefficients at = setting.op.expanded_at(setting.axis.nodes);
  for (std::size_t i = 0; i < at.alpha.size(); ++i) {
    at.p[i] *= h / at.alpha[i];
    at.s[i] *= h * h / at.alpha[i];
  }

  const Buffer<double> second(setting.nodes()), first(setting.nodes()), row_sum(setting.nodes());
  for (Index i = setting.op.periodic() ? 0 : 1; i < setting.axis.cells(); ++i) {
    const Local p = local(at.p, i);
    const Local s = local(at.s, i);
    second[i] = (p.value * p.value + 2 * p.slope + s.value) / 12;
    first[i] = p.value + (p.value * p.slope + p.value * s.value + p.curvature + 2 * s.slope) / 12;
    row_sum[i] = -s.value - (p.value * s.slope + s.curvature) / 12;
  }
  System1D system(1, setting.op.periodic());
  if (!setting.op.periodic()) add_end_row(system, setting, 0, h);
  // The sign makes the diagonal positive, as conjugate gradients want it.
  const std::vector<Difference::Term> curvature{{-1, -1}, {1, -1}};
  system.add_nodes({{{{1.0, curvature}, {second, curvature}, {first, {{-1, 0.5}, {1, -0.5}}}}, row_sum}},
                   setting.inner_nodes());
  if (!setting.op.periodic()) add_end_row(system, setting, setting.axis.cells(), h);
  if (setting.op.has_null_space()) system.pin_node(setting.pinned_node());
  system.scale_each_row();

  at.s = {};
  auto right_side = [&op = setting.op, &axis = setting.axis, h, at = std::move(at)](const Data1D& data,
                                                                                    std::span<double> b) {
    std::vector<double> source = sample(data.source, axis.nodes);
    for (std::size_t i = 0; i < source.size(); ++i) source[i] *= h * h / at.alpha[i];

    for (Index i = op.periodic() ? 0 : 1; i < axis.cells(); ++i) {
      const Local f = local(source, i);
      b.data()[i] = -f.value - (f.curvature + at.p.data()[i] * f.slope) / 12;
    }
    if (!op.periodic()) {
      b.front() = condition_value(op.ends()[0], data.g[0]);
      b.back() = condition_value(op.ends()[1], data.g[1]);
    }
  };
  return {std::move(system), std::move(right_side),
          [count = setting.axis.nodes.size()](std::span<const double> x) {
            return Values1D{gather(x, 1, 0, count)};
          },
          true};
}

}  // namespace ellix::detail
