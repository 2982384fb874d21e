#include "study/nonlinear/line_mesh.hpp"

#include <fmt/format.h>
#include <cmath>

#include "ellix/error.hpp"
#include "formula/features.hpp"
#include "solve/nonlinear/ties.hpp"

namespace ellix::detail {

namespace {

using formula::Expr;

/// Half the width of a joint, relative to its position: well beyond the rounding in a break.
constexpr double hair = 1e-13;
/// Derivatives are held to this multiple of the tolerance, since their error at the nodes is far smaller.
constexpr double derivative_slack = 10;
/// Each integration shrinks a Legendre polynomial of the degree `stages` by about this factor.
constexpr double integration_gain = 1.0 / (4 * stages);
constexpr double most_parts = 6;

/// Below this width the stages of a cell would be too close to tell apart.
double least_width(const LineMesh& mesh, std::size_t cell) {
  return std::max(1e-12 * std::abs(mesh.nodes[cell]), 1e-40 * (mesh.nodes.back() - mesh.nodes.front()));
}

void add_cell(LineMesh& mesh, double end, bool joint = false) {
  mesh.nodes.push_back(end);
  mesh.joints.push_back(joint);
}

}  // namespace

LineMesh fitted_mesh(const Ode& ode, std::vector<double> nodes, bool with_features) {
  const Interval extent{nodes.front(), nodes.back()};
  const double length = extent.high - extent.low;
  std::vector<double> breaks;
  std::vector<Expr> parts = ode.equations;
  for (const Expr& equation : ode.typed) {
    for (const Expr& e : operands_first(equation)) {
      if (e->op == formula::Op::dx) parts.push_back(ode.expanded(e->operands[0]));
    }
  }
  for (const Expr& part : formula::known_parts(parts)) {
    if (part->traits.rough)
      std::ranges::copy(formula::BreakFinder(part, formula::Variable::x)(extent, 0),
                        std::back_inserter(breaks));
    if (!with_features) continue;
    for (const formula::Feature& feature : narrow_features(part, {extent, {0, 0}})) {
      for (double step = std::max(feature.step, 1e-11 * length); step < length / 8;
           step *= 3)  // NOLINT(cert-flp30-c)
        nodes.insert(nodes.end(), {feature.position - step, feature.position + step});
    }
  }
  for (const Ode::PointLoad& load : ode.loads) breaks.push_back(load.position);
  std::erase_if(breaks, [&](double x) { return x < extent.low || x > extent.high; });
  std::ranges::sort(breaks);
  std::ranges::sort(nodes);

  const bool joints = needs_joints(ode);
  const auto margin = [&](double x) { return hair * std::max(std::abs(x), 1e-3 * length); };
  LineMesh mesh{{extent.low}};
  auto node = nodes.begin();
  const auto add_nodes_before = [&](double end) {
    for (; node != nodes.end() && *node < end - 100 * margin(end); ++node) {
      const bool after_joint = !mesh.joints.empty() && mesh.joints.back();
      if (*node > mesh.nodes.back() + (after_joint ? 100 * margin(*node) : 1e-12 * std::abs(*node)))
        add_cell(mesh, *node);
    }
  };
  for (const double at : breaks) {
    add_nodes_before(at);
    const double low = joints ? at - margin(at) : at;
    if (low > mesh.nodes.back() + margin(at) && low < extent.high) add_cell(mesh, low);
    if (!joints) continue;
    const double high = at + 3 * margin(at) > extent.high ? extent.high : at + margin(at);
    if (!mesh.joints.empty() && mesh.joints.back()) {
      mesh.nodes.back() = high;
    } else {
      add_cell(mesh, high, true);
    }
  }
  add_nodes_before(extent.high);
  if (mesh.nodes.back() < extent.high) add_cell(mesh, extent.high);
  return mesh;
}

std::vector<double> local_errors(const Spline& spline, const Yardstick& yardstick) {
  const StateLayout& layout = spline.layout;
  const std::vector<double> sizes = spline.sizes(yardstick.core);
  std::vector<double> errors(spline.mesh.cells());
  for (std::size_t c = 0; c < errors.size(); ++c) {
    const double h = spline.mesh.width(c);
    for (std::size_t j = 0;
         j < layout.unknowns() && !spline.mesh.joints[c] && h > least_width(spline.mesh, c); ++j) {
      if (!yardstick.counts(j)) continue;
      const auto series = stage_rule().series(spline.cell(c) + layout.states + j * stages).coefficients;
      const auto top = [&](std::size_t below) { return std::abs(series[stages - 1 - below]); };
      if (top(0) + top(1) == 0) continue;
      // Pairs of coefficients, since every other one vanishes for a function that is even in the cell.
      const double decay = std::min(1.0, std::sqrt((top(0) + top(1)) / (top(2) + top(3))));
      double error = std::max(top(0), top(1) * decay) * decay;
      if (layout.orders[j] == 0) errors[c] = std::max(errors[c], error / sizes[layout.states + j]);
      for (std::size_t d = layout.orders[j]; d-- > 0;) {
        error *= h * integration_gain;
        const std::size_t q = layout.quantity(j, d);
        errors[c] = std::max(errors[c], error / (std::max(sizes[q], std::abs(spline.cell(c)[q])) *
                                                 (d > 0 ? derivative_slack : 1)));
      }
    }
  }
  return errors;
}

LineMesh refined(const LineMesh& mesh, std::span<const double> errors, double target) {
  // An unresolved layer pollutes the other cells, which wait until it is mended.
  const double threshold =
      std::max(target, std::ranges::max(errors) > 1e-2 ? std::ranges::max(errors) / 30 : 0);
  LineMesh finer{{mesh.nodes[0]}};
  for (std::size_t c = 0; c < mesh.cells(); ++c) {
    const int parts =
        errors[c] > threshold
            ? static_cast<int>(std::clamp(std::ceil(std::pow(2 * errors[c] / target, 1.0 / (stages + 1))),
                                          2.0, most_parts))
            : 1;
    for (int k = 1; k <= parts; ++k)
      add_cell(finer, std::lerp(mesh.nodes[c], mesh.nodes[c + 1], static_cast<double>(k) / parts),
               mesh.joints[c]);
  }
  return finer;
}

LineMesh coarsened(const LineMesh& mesh, std::span<const double> errors, double target,
                   const LineMesh& kept) {
  LineMesh coarser{{mesh.nodes[0]}};
  const auto is_calm = [&](std::size_t c, double width) {
    return c >= mesh.cells() ||
           (!mesh.joints[c] && errors[c] * std::pow(width / mesh.width(c), stages + 1) < target / 30);
  };
  for (std::size_t c = 0; c < mesh.cells(); ++c) {
    const double width = c + 1 < mesh.cells() ? mesh.nodes[c + 2] - mesh.nodes[c] : 0;
    // A layer may move into the cells beside it, so those stay.
    const bool join = width > 0 && is_calm(c, width) && is_calm(c + 1, width) && is_calm(c - 1, width / 2) &&
                      is_calm(c + 2, width / 2) && !std::ranges::binary_search(kept.nodes, mesh.nodes[c + 1]);
    c += join ? 1 : 0;
    add_cell(coarser, mesh.nodes[c + 1], mesh.joints[c]);
  }
  return coarser;
}

LineMesh halved(const LineMesh& mesh) {
  LineMesh finer{{mesh.nodes[0]}};
  for (std::size_t c = 0; c < mesh.cells(); ++c) {
    if (!mesh.joints[c]) add_cell(finer, mesh.nodes[c] + mesh.width(c) / 2);
    add_cell(finer, mesh.nodes[c + 1], mesh.joints[c]);
  }
  return finer;
}

double skipped_in_joints(const Spline& spline, const Yardstick& yardstick) {
  double width = 0;
  for (std::size_t c = 0; c < spline.mesh.cells(); ++c)
    width += spline.mesh.joints[c] ? spline.mesh.width(c) : 0;
  if (width == 0) return 0;
  const StateLayout& layout = spline.layout;
  const std::vector<double> sizes = spline.sizes(yardstick.core);
  double steepest = 0;
  for (std::size_t j = 0; j < layout.unknowns(); ++j) {
    const double size = sizes[layout.quantity(j, 0)];
    if (size > 0 && yardstick.counts(j)) steepest = std::max(steepest, sizes[layout.quantity(j, 1)] / size);
  }
  return 2 * width * steepest;
}

std::vector<double> differences(const Spline& coarse, const Spline& fine, const Yardstick& yardstick) {
  const StateLayout& layout = coarse.layout;
  const std::vector<double> sizes = fine.sizes(yardstick.core);
  std::vector<double> largest(layout.unknowns());
  std::vector<double> a(layout.quantities());
  std::vector<double> b(layout.quantities());
  for (std::size_t c = 0; c < coarse.mesh.cells(); ++c) {
    for (const Basis& basis : Basis::of_stages()) {
      if (coarse.mesh.joints[c] || (basis.t == 1 && c + 1 < coarse.mesh.cells())) continue;
      evaluate_cell(layout, coarse.cell(c), coarse.mesh.width(c), basis, a.data());
      fine.at(std::lerp(coarse.mesh.nodes[c], coarse.mesh.nodes[c + 1], basis.t), b.data());
      for (std::size_t j = 0; j < largest.size(); ++j) {
        const std::size_t q = layout.quantity(j, 0);
        if (yardstick.counts(j) && a[q] != b[q])
          largest[j] = std::max(largest[j], std::abs(a[q] - b[q]) / std::max(sizes[q], std::abs(b[q])));
      }
    }
  }
  return largest;
}

}  // namespace ellix::detail
