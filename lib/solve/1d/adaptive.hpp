/// Solving a 1D problem by collocation, on a mesh that adapts until the error is small.
#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "assemble/1d/legendre.hpp"
#include "assemble/1d/operator.hpp"
#include "solve/linear/linear_solver.hpp"

namespace ellix::detail {

/// u as a polynomial between each two breakpoints.
struct PiecewisePolynomial {
  std::vector<double> breakpoints{};
  std::vector<LegendreSeries> pieces{};

  /// At increasing points.
  [[nodiscard]] std::vector<double> at(std::span<const double> x) const;
};

struct AdaptiveSolution {
  /// Each segment of the mesh is given as this many cells, through whose nodes one polynomial goes.
  static constexpr Index segment_cells = 11;

  enum class Stop { converged, rounding, conditioning, singularity, stagnation, size };
  Stop stop = Stop::size;
  /// Empty if not even the first mesh could be solved. It has two pieces for each segment.
  PiecewisePolynomial u{};
  std::vector<double> nodes{};
  std::vector<double> values{};
  /// As in `Values1D`.
  std::array<std::optional<double>, 2> flux{};
  /// max|u| at the nodes.
  double size = 0;
  /// For the polynomials through `values`: absolute, in the max norm.
  double error = 0;
  /// Where the error is made.
  double trouble = 0;
  /// For a singular problem: the constant that was taken from the source to balance it, and its error.
  double shift = 0;
  double shift_error = 0;
  /// See ChainSolver::resonance_distance. Unset if there can be no resonance, or `u` is empty.
  std::optional<double> resonance_distance{};
  Index unknowns = 0;
  Report::LinearSolver solver{};

  /// Why it stopped short, as a clause for a message.
  [[nodiscard]] std::string reason() const;
};

struct AdaptiveLimits {
  /// Relative to max|u|.
  double tolerance = 0;
  std::size_t most_segments = 0;
  /// Positions that must be nodes.
  std::vector<double> breakpoints{};
  /// The prefix of the PETSc options to obey. Unset obeys none.
  std::optional<std::string> petsc_prefix{};
  std::function<void(std::string_view)> progress{};
};

/// Not collective. Failing to converge is a result, and not an error.
/// @throws InputError if the data are not finite where they are needed.
[[nodiscard]] AdaptiveSolution solve_adaptively(const Operator1D& op, const Data1D& data,
                                                const AdaptiveLimits& limits);

}  // namespace ellix::detail
