#include "diagnostics/resolution_1d.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "diagnostics/resonance.hpp"
#include "ellix/error.hpp"
#include "solve/row_norms.hpp"

namespace ellix::detail {
namespace {

using Stop = AdaptiveSolution::Stop;

/// Errors, relative to max|u|, that make a mesh plainly too coarse: with a layer in sight, and without one.
constexpr double layer_error = 0.02;
constexpr double plain_error = 0.1;

/// Whether u zigzags from node to node somewhere, by enough to be seen.
bool oscillates(std::span<const double> u) {
  const double visible = 1e-3 * largest(u);
  int turns = 0;
  for (std::size_t i = 2; i < u.size() && turns < 3; ++i) {
    const double before = u[i - 1] - u[i - 2];
    const double after = u[i] - u[i - 1];
    turns = (before > visible && after < -visible) || (before < -visible && after > visible) ? turns + 1 : 0;
  }
  return turns == 3;
}

/// Names the boundary layers that the end cells are too wide for, and the mesh that would suit them.
std::optional<std::string> unresolved_layers(const Operator1D& op, const Axis& axis,
                                             std::string_view symptom) {
  const std::array x{axis.faces.front(), axis.faces.back()};
  const std::array h{axis.nodes[1] - axis.nodes[0], axis.nodes.back() - axis.nodes[axis.nodes.size() - 2]};
  const Coefficients1D at = op.unchecked_at(x);
  std::array<double, 2> rate{};
  double peclet = 0;
  for (std::size_t side = 0; side < 2 && !op.periodic(); ++side) {
    const double here = decay_rate(at.k[side], at.b[side], at.c[side], -op.ends()[side].outward);
    if (!(here * h[side] > 2) || op.ends()[side].singular) continue;
    rate[side] = here;
    peclet = std::max(peclet, here * h[side] / 2);
  }
  if (peclet == 0) return std::nullopt;
  const bool both = rate[0] > 0 && rate[1] > 0;
  const double width = 1 / (both ? std::min(rate[0], rate[1]) : std::max(rate[0], rate[1]));
  return fmt::format(
      "the mesh is too coarse for a boundary layer of width {0:.2g}: the cell Péclet number is {1:.3g}, and "
      "{2}. Try --set mesh.x.kind=graded --set mesh.x.layer={3} --set mesh.x.eps={0:.2g}, or let --tol "
      "choose the mesh",
      width, peclet, symptom,
      both          ? "both"
      : rate[0] > 0 ? "left"
                    : "right");
}

/// The error at the nodes, relative to max|u|.
double relative_error(const AdaptiveSolution& reference, const Axis& axis, std::span<const double> u) {
  std::vector<double> error = reference.u.at(axis.nodes);
  std::transform(error.begin(), error.end(), u.begin(), error.begin(), std::minus{});
  return reference.size > 0 ? largest(error) / reference.size : 0;
}

std::optional<std::string> coarse_mesh_warning(const Operator1D& op, const Axis& axis,
                                               std::span<const double> u, double error) {
  if (error <= layer_error) return std::nullopt;
  const std::string symptom = fmt::format("the solution {}is off by {:.3g}% of max|u|",
                                          oscillates(u) ? "oscillates and " : "", 100 * error);
  if (std::optional<std::string> warning = unresolved_layers(op, axis, symptom)) return warning;
  if (error <= plain_error && !oscillates(u)) return std::nullopt;
  return fmt::format(
      "the mesh is too coarse for a layer or another feature of this problem: {}. Use more cells, or let "
      "--tol choose the mesh",
      symptom);
}

}  // namespace

bool can_follow(const Operator1D& op, const Data1D& data) {
  constexpr std::size_t most_breaks = 200;
  return op.breaks_with(data.source).size() <= most_breaks;
}

AdaptiveSolution adapt_beside(const Operator1D& op, const Data1D& data, const Axis& axis, double tolerance) {
  const std::size_t most_segments = std::min<std::size_t>(2000 + axis.nodes.size() / 4, 20'000);
  return solve_adaptively(op, data, {.tolerance = tolerance, .most_segments = most_segments});
}

std::optional<std::string> check_resolution(const Operator1D& op, const Data1D& data,
                                            const NodalSolution& solution) {
  const Axis& axis = solution.grid.x;
  const AdaptiveSolution reference = can_follow(op, data) ? adapt_beside(op, data, axis, review_tolerance)
                                                          : AdaptiveSolution{.error = HUGE_VAL};
  if (reference.error <= layer_error / 2 * reference.size) {
    const double error = relative_error(reference, axis, solution.u);
    if (reference.resonance_distance.value_or(1) <= near_resonance && error > 0.5) {
      throw IllPosed(
          fmt::format("the problem is so near resonance (a relative {:.1e} from an eigenvalue) that this "
                      "mesh cannot tell it from one: the solution would be off by {:.3g}%. Use more cells, a "
                      "scheme of higher order, or --tol",
                      reference.resonance_distance.value_or(0), 100 * error));
    }
    return coarse_mesh_warning(op, axis, solution.u, error);
  }
  if (reference.stop != Stop::size)
    return "the solution cannot be trusted, since an adaptive solve does not settle: " + reference.reason();
  return oscillates(solution.u) ? unresolved_layers(op, axis, "the solution oscillates") : std::nullopt;
}

}  // namespace ellix::detail
