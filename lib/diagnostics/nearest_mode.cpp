// Inverse iteration finds the eigenvalue mu of  A v = mu M v  that is nearest zero, with M the control
// volumes. The same mode on a second mesh then gives the differential operator's own eigenvalue, by
// extrapolation.
#include <algorithm>
#include <cmath>

#include "assemble/five_point/five_point.hpp"
#include "diagnostics/rescaled.hpp"
#include "diagnostics/resonance.hpp"
#include "ellix/error.hpp"
#include "solution/interpolate.hpp"

namespace ellix::detail {
namespace {

/// A vector counts as an eigenvector above the first alignment, and the iteration stops above the second.
constexpr double roughly_aligned = 0.95;
constexpr double aligned = 0.9999;
/// The linear solver's error in a step of the iteration.
constexpr double step_tolerance = 1e-5;
/// So many cells on an axis show the modes that are far from resonance well enough.
constexpr double survey_cells = 192;

Problem homogeneous(Problem problem) {
  problem.equation.source = problem.equation.x.drive = problem.equation.y.drive = 0.0;
  problem.equation.point_sources.clear();
  for (Shape& shape : problem.shapes) shape.condition.g = 0.0;
  Boundary& sides = problem.boundary;
  for (std::vector<Condition>* side : {&sides.left, &sides.right, &sides.bottom, &sides.top}) {
    for (Condition& piece : *side) piece.g = 0.0;
  }
  return problem;
}

/// Minus the part of a row's sum that a reaction or Robin term makes negative.
double drive_at(const Stencil& stencil, const StencilRow& row, Index i, Index j) {
  double drive = std::max(0.0, -row[band::row_sum][i]);
  const auto outward = [&](bool at_end, band::Name name) {
    drive += at_end ? std::max(0.0, -row[name][i]) : 0;
  };
  outward(i == 0, band::west);
  outward(i == stencil.columns - 1, band::east);
  outward(j == 0, band::south);
  outward(j == stencil.slabs.rows() - 1, band::north);
  return drive;
}

class InverseIteration {
public:
  InverseIteration(const Comm& comm, const Problem& problem, const Options& options, Grid grid)
      : problem_(homogeneous(problem)),
        discrete_(comm, problem_, options, std::move(grid)),
        scheme_(*discrete_.discretisation().five_point()),
        volumes_(discrete_.solver().system().new_values()),
        vector_(discrete_.solver().system().new_values()) {
    comm.together([&] { scheme_.integrate_source(1.0, volumes_.data()); });
  }

  /// From a start that holds some of every mode, and is the same on any number of ranks.
  void converge() {
    const Stencil& stencil = scheme_.stencil();
    for (Index n = 0; n < stencil.local_size(); ++n) {
      auto bits =
          static_cast<std::uint64_t>(stencil.rows().begin * stencil.columns + n + 1) * 0x9E3779B97F4A7C15U;
      bits = (bits ^ (bits >> 31U)) * 0xD6E8FEB86659FD93U;
      vector_[n] = std::ldexp(static_cast<double>((bits ^ (bits >> 29U)) >> 11U), -53) - 0.5;
    }
    for (int count = 1; count <= 10; ++count) {
      step();
      if (count >= 3 && (alignment > aligned || distance() > 0.5)) break;
    }
  }

  /// Takes one step from the mode that has been found on another grid.
  void follow(InverseIteration& other) {
    const Load load = other.discrete_.discretisation().load(problem_);
    std::ranges::copy(other.vector_.span(), load.x);
    const auto part = [](const ControlVolumes& volumes, IndexRange range) {
      return std::span(&at(volumes.axis.nodes, volumes.unknowns.begin) + range.begin,
                       static_cast<std::size_t>(range.size()));
    };
    const Plane& plane = scheme_.plane();
    std::ranges::copy(resample(load.to_nodes(), part(plane.x, {0, plane.x.count()}),
                               part(plane.y, scheme_.stencil().rows())),
                      vector_.data());
    std::ranges::replace_if(
        vector_.span(), [](double value) { return std::isnan(value); }, 0.0);
    step();
  }

  /// No eigenvalue that the vector holds much of is nearer to zero than this, relative to the drive.
  [[nodiscard]] double distance() const { return std::abs(eigenvalue) * alignment / drive; }

  double eigenvalue = 0;
  /// The size of the terms that lower the eigenvalue, in the same units.
  double drive = 0;
  /// The cosine between the vector and its image: one for an eigenvector.
  double alignment = 0;

private:
  void step() {
    const Stencil& stencil = scheme_.stencil();
    const Buffer<double> b = discrete_.solver().system().new_values();
    const Buffer<double> v = std::exchange(vector_, discrete_.solver().system().new_values());
    const Buffer<double>& w = vector_;
    for (Index n = 0; n < b.size(); ++n) b[n] = std::abs(volumes_[n]) * v[n];
    try {
      discrete_.solver().solve(b.data(), w.data(), {.target = step_tolerance});
    } catch (const NotConverged& failure) {
      throw NotConverged(std::string(failure.what()) +
                         ". The reaction or Robin term has the sign that can resonate, so the problem may be "
                         "at an eigenvalue");
    }
    enum : std::size_t { vv, vw, ww, driven };
    std::array<double, 4> sums{};
    for (Index j = stencil.rows().begin, n = 0; j < stencil.rows().end; ++j) {
      const StencilRow row = stencil.row(j);
      for (Index i = 0; i < stencil.columns; ++i, ++n) {
        sums[vv] += b[n] * v[n];
        sums[vw] += b[n] * w[n];
        sums[ww] += std::abs(volumes_[n]) * w[n] * w[n];
        sums[driven] += drive_at(stencil, row, i, j) * w[n] * w[n];
      }
    }
    stencil.comm.sum(sums);
    const double growth = std::sqrt(sums[ww] / sums[vv]);
    for (double& value : w.span()) value /= growth;
    eigenvalue = sums[vv] / sums[vw];
    drive = sums[driven] / sums[ww];
    alignment = std::abs(sums[vw]) / (sums[vv] * growth);
  }

  Problem problem_;
  DiscreteProblem discrete_;
  const FivePoint& scheme_;
  Buffer<double> volumes_;
  Buffer<double> vector_;
};

/// Whether a much coarser grid shows every eigenvalue to be far from zero.
bool far_from_resonance(const Comm& comm, const Problem& problem, const Options& options, const Grid& grid) {
  const auto coarse = [](const Axis& axis) {
    return rescaled(axis, std::min(1.0, survey_cells / static_cast<double>(axis.cells())));
  };
  const Grid survey{coarse(grid.x), coarse(grid.y.value())};
  if (4 * survey.x.cells() * survey.y->cells() > grid.x.cells() * grid.y->cells()) return false;
  InverseIteration mode(comm, problem, options, survey);
  mode.converge();
  return mode.distance() > 1.5 * near_resonance;
}

}  // namespace

Resonance nearest_mode(const Comm& comm, const Problem& problem, Options options, const Grid& grid) {
  options.scheme = Scheme::five_point;
  if (far_from_resonance(comm, problem, options, grid)) return {};
  InverseIteration mode(comm, problem, options, grid);
  mode.converge();
  if (mode.alignment < roughly_aligned || !(mode.distance() < 1)) return {};

  const double factor = is_cheap_to_refine(grid) ? 2 : 0.5;
  InverseIteration moved(comm, problem, options, rescaled(grid, factor));
  moved.follow(mode);

  // All relative to the drive. The truncation error goes as h^2, and what extrapolation leaves as its square.
  const double discrete = mode.eigenvalue / mode.drive;
  const double ratio = 1 / (factor * factor);
  const double exact = (ratio * discrete - moved.eigenvalue / mode.drive) / (ratio - 1);
  const double truncation = std::abs(exact - discrete);
  return {std::abs(exact), truncation * std::clamp(8 * truncation, 0.05, 0.25) + Resonance{}.uncertainty,
          truncation / std::abs(discrete)};
}

}  // namespace ellix::detail
