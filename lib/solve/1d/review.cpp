#include "solve/1d/review.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "ellix/error.hpp"
#include "solve/1d/adaptive.hpp"
#include "solve/1d/posedness.hpp"

namespace ellix::detail {
namespace {

using Stop = AdaptiveSolution::Stop;

/// Data with more breaks than this are an array, which is as rough as the mesh and too costly to follow.
constexpr std::size_t most_breaks = 200;
/// Errors, relative to max|u|, that make a mesh plainly too coarse: with a layer in sight, and without one.
constexpr double layer_error = 0.02;
constexpr double plain_error = 0.1;

AdaptiveSolution second_opinion(const Operator1D& op, const Data1D& data, const Axis& axis,
                                double tolerance) {
  const std::size_t most_segments = std::min<std::size_t>(2000 + axis.nodes.size() / 4, 20'000);
  return solve_adaptively(op, data, {.tolerance = tolerance, .most_segments = most_segments});
}

double largest(std::span<const double> values) {
  double most = 0;
  for (const double value : values) most = std::max(most, std::abs(value));
  return most;
}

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
      "{2}. Try "
      "--set mesh.x.kind=graded --set mesh.x.layer={3} --set mesh.x.eps={0:.2g}, or let --tol choose the "
      "mesh",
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
      "--tol "
      "choose the mesh",
      symptom);
}

}  // namespace

Review review_solution(const Operator1D& op, const Data1D& data, const Axis& axis,
                       std::span<const double> u) {
  const bool followed = op.breaks_with(data.source).size() <= most_breaks;
  AdaptiveSolution reference;
  if (followed || op.may_resonate()) reference = second_opinion(op, followed ? data : Data1D{}, axis, 1e-4);

  Review review;
  const std::optional<std::string> near_resonance = judge_resonance(reference.resonance_distance);
  if (near_resonance) review.lasting.push_back(*near_resonance);
  if (op.may_resonate() && !reference.resonance_distance) {
    review.lasting.emplace_back(
        "the coefficients vary too fast to check whether the problem is at resonance");
  }
  if (u.empty()) return review;

  std::optional<std::string> warning;
  if (followed && reference.error <= 1e-2 * reference.size) {
    const double error = relative_error(reference, axis, u);
    if (near_resonance && error > 0.5) {
      throw IllPosed(fmt::format(
          "the problem is so near resonance (a relative {:.1e} from an eigenvalue) that this mesh cannot "
          "tell it from "
          "one: the solution would be off by {:.3g}%. Use more cells, a scheme of higher order, or --tol",
          *reference.resonance_distance, 100 * error));
    }
    warning = coarse_mesh_warning(op, axis, u, error);
  } else if (followed && reference.stop != Stop::size) {
    warning =
        "the solution cannot be trusted, since an adaptive solve does not settle: " + reference.reason();
  } else if (oscillates(u)) {
    warning = unresolved_layers(op, axis, "the solution oscillates");
  }
  if (warning) review.warnings.push_back(*warning);
  return review;
}

std::vector<std::string> review_balance(const Operator1D& op, const Data1D& data, const Axis& axis, int order,
                                        double shift, bool balance) {
  const double typical = typical_source(op, data);
  // An imbalance this small changes u by less than the scheme's own error.
  double allowance = typical * (1e-8 + 0.1 * std::pow(static_cast<double>(axis.cells()), -order));
  if (std::abs(shift) <= allowance) return {};

  const std::size_t breaks = op.breaks_with(data.source).size();
  const AdaptiveSolution reference =
      breaks <= most_breaks ? second_opinion(op, data, axis, 1e-9) : AdaptiveSolution{};
  if (!reference.u.pieces.empty()) {
    allowance += 2 * (std::abs(shift - reference.shift) + reference.shift_error);
    shift = reference.shift;
  }
  // An array is itself a second-order picture of the data.
  if (breaks > 6 || reference.u.pieces.empty()) {
    const auto cells =
        static_cast<double>(breaks > 6 ? std::min(breaks + 1, axis.faces.size()) : axis.faces.size());
    allowance += typical * std::min(0.01, 4 / (cells * cells));
  }
  const std::optional<std::string> warning = judge_balance(op, shift, allowance, balance);
  return warning ? std::vector{*warning} : std::vector<std::string>();
}

}  // namespace ellix::detail
