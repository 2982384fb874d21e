/// Convergence and scaling studies, and sweeps of a parameter.
#pragma once

#include <functional>
#include <optional>
#include <span>
#include <string_view>
#include <vector>

#include "ellix/error.hpp"
#include "ellix/solver.hpp"

namespace ellix {

/// The cells of one mesh of a study. In 1D, `y` is zero or ignored.
struct Cells {
  Index x = 0;
  Index y = 0;
};

struct Study {
  std::vector<Report> rows{};
  /// The solution of the last row. A scaling study has none.
  std::optional<Solution> finest{};
  /// What stopped a sweep before its last value. The rows up to there are kept.
  std::optional<Error> failure{};
};

/// Solves on each of `meshes`, which must grow. A row's order comes from `problem.exact`, or else from three
/// successive solutions; its error estimate is Richardson's. Collective, and throws as `solve` does.
[[nodiscard]] Study converge(MPI_Comm comm, const Problem& problem, const Options& options,
                             std::span<const Cells> meshes, std::span<const Point> probes = {});

/// Solves `problem_at(value)` for each of `values`. A nonlinear problem starts from the solution before, with
/// smaller steps in between as needed, and so follows one branch. `name` labels the rows. Collective.
/// Throws as `solve` does if the first value fails.
[[nodiscard]] Study sweep(MPI_Comm comm, const std::function<ProblemFile(double value)>& problem_at,
                          std::string_view name, std::span<const double> values,
                          std::span<const Point> probes = {});

enum class Scaling { strong, weak };

/// Calls `run` for each mesh on each number of ranks, and adds to its reports the unknowns per second and the
/// parallel efficiency against the first number of ranks. Weak scaling grows the mesh with the ranks.
/// @throws InputError unless `ranks` grows.
[[nodiscard]] Study scale(std::span<const Cells> meshes, std::span<const int> ranks, Scaling scaling,
                          const std::function<Report(Cells cells, int ranks)>& run);

/// Writes the rows under /study, beside the finest solution if there is one, as `Solution::write` does.
/// Returns the rows as they were stored. Collective.
std::vector<Report> write_study(MPI_Comm comm, const Study& study, const std::filesystem::path& path,
                                const Origin& origin = {});

}  // namespace ellix
