// bench_hypre PROBLEM SOLVER CELLS
//
// Solves one of the benchmark problems (constant, variable, checkerboard, graded, smooth) by hypre's CG with
// pfmg, smg or boomeramg, on one rank. It assembles the same five-point system as ellix, with code of its
// own, and prints as JSON the time for assembly, set-up and solve, the iterations, u at the middle node, and
// for smooth with pfmg or smg the error.
#include <HYPRE.h>
#include <HYPRE_parcsr_ls.h>
#include <HYPRE_struct_ls.h>
#include <fmt/format.h>
#include <mpi.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <numeric>
#include <stdexcept>
#include <string>
#include <vector>

namespace {

constexpr double tolerance = 1e-8;
constexpr HYPRE_Int most_iterations = 200;

/// -div(k grad u) = 1 + x y, or what gives bench_smooth.toml's solution, on the unit square, with u = 0 round
/// it. Both axes have the same nodes.
class System {
public:
  System(const std::string& problem, std::size_t cells) : n_(cells - 1) {
    const bool graded = problem == "graded";
    for (std::size_t i = 0; i <= cells; ++i)
      nodes_.push_back(std::pow(static_cast<double>(i) / static_cast<double>(cells), graded ? 2 : 1));
    // k = base + swing * wave(x) * wave(y), where the wave at a node on a jump is the mean of its two sides.
    if (problem == "variable") {
      swing_ = 0.9;
    } else if (problem == "checkerboard") {
      base_ = (1e6 + 1) / 2;
      swing_ = (1e6 - 1) / 2;
    } else if (problem != "constant" && problem != "smooth" && !graded) {
      throw std::invalid_argument("unknown problem " + problem);
    }
    const bool square = problem == "checkerboard";
    const auto wave = [&](double s) {
      return square ? std::copysign(1.0, std::sin(8 * std::numbers::pi * s))
                    : std::sin(2 * std::numbers::pi * s);
    };
    for (std::size_t i = 0; i < cells; ++i) {
      face_wave_.push_back(wave((nodes_[i] + nodes_[i + 1]) / 2));
      inverse_edge_.push_back(1 / (nodes_[i + 1] - nodes_[i]));
    }
    for (std::size_t i = 0; i < n_; ++i) {
      node_wave_.push_back(square ? (face_wave_[i] + face_wave_[i + 1]) / 2 : wave(nodes_[i + 1]));
      volume_.push_back((nodes_[i + 2] - nodes_[i]) / 2);
      if (problem != "smooth") continue;
      const double x = nodes_[i + 1];
      const double k = 3 * std::numbers::pi;
      profile_.push_back(std::sin(k * x) * std::exp(x));
      bend_.push_back((k * k - 1) * profile_.back() - 2 * k * std::cos(k * x) * std::exp(x));
    }
  }

  /// Unknowns along each axis.
  [[nodiscard]] std::size_t size() const { return n_; }
  /// The conductance of the edge below unknown `along`, on the line of unknowns `across`.
  [[nodiscard]] double conductance(std::size_t along, std::size_t across) const {
    return (base_ + swing_ * face_wave_[along] * node_wave_[across]) * inverse_edge_[along] * volume_[across];
  }
  [[nodiscard]] double diagonal(std::size_t i, std::size_t j) const {
    return conductance(i, j) + conductance(i + 1, j) + conductance(j, i) + conductance(j + 1, i);
  }
  [[nodiscard]] double source(std::size_t i, std::size_t j) const {
    const double f = profile_.empty() ? 1 + nodes_[i + 1] * nodes_[j + 1]
                                      : profile_[i] * bend_[j] + bend_[i] * profile_[j];
    return f * volume_[i] * volume_[j];
  }
  /// The smooth solution is profile[i] profile[j]. It is empty for the other problems.
  [[nodiscard]] const std::vector<double>& profile() const { return profile_; }

private:
  std::size_t n_;
  double base_ = 1;
  double swing_ = 0;
  std::vector<double> nodes_, face_wave_, node_wave_, inverse_edge_, volume_, profile_, bend_;
};

struct Outcome {
  HYPRE_Int iterations = 0;
  double residual = 0;
  double middle = 0;
  /// By MPI_Wtime.
  double solved_at = 0;
  /// The max error over max|u|.
  double relative_error = 0;
};

HYPRE_Int to_int(std::size_t value) { return static_cast<HYPRE_Int>(value); }

// Neither function destroys its objects: the process ends, and the peer is not charged for that.
Outcome solve_struct(const System& system, bool pfmg) {
  const std::size_t n = system.size();
  std::array<HYPRE_Int, 2> low{0, 0};
  std::array<HYPRE_Int, 2> high{to_int(n - 1), to_int(n - 1)};
  HYPRE_StructGrid grid = nullptr;
  HYPRE_StructGridCreate(MPI_COMM_WORLD, 2, &grid);
  HYPRE_StructGridSetExtents(grid, low.data(), high.data());
  HYPRE_StructGridAssemble(grid);
  HYPRE_StructStencil stencil = nullptr;
  HYPRE_StructStencilCreate(2, 3, &stencil);
  std::array<std::array<HYPRE_Int, 2>, 3> offsets{{{0, 0}, {-1, 0}, {0, -1}}};
  std::array<HYPRE_Int, 3> entries{0, 1, 2};
  for (std::size_t entry = 0; entry < 3; ++entry)
    HYPRE_StructStencilSetElement(stencil, entries[entry], offsets[entry].data());

  HYPRE_StructMatrix matrix = nullptr;
  HYPRE_StructMatrixCreate(MPI_COMM_WORLD, grid, stencil, &matrix);
  HYPRE_StructMatrixSetSymmetric(matrix, 1);
  HYPRE_StructMatrixInitialize(matrix);
  HYPRE_StructVector b = nullptr;
  HYPRE_StructVector x = nullptr;
  for (HYPRE_StructVector* vector : {&b, &x}) {
    HYPRE_StructVectorCreate(MPI_COMM_WORLD, grid, vector);
    HYPRE_StructVectorInitialize(*vector);
  }
  std::vector<double> values(3 * n);
  std::vector<double> sources(n);
  for (std::size_t j = 0; j < n; ++j) {
    for (std::size_t i = 0; i < n; ++i) {
      values[3 * i] = system.diagonal(i, j);
      values[3 * i + 1] = i > 0 ? -system.conductance(i, j) : 0;
      values[3 * i + 2] = j > 0 ? -system.conductance(j, i) : 0;
      sources[i] = system.source(i, j);
    }
    low[1] = high[1] = to_int(j);
    HYPRE_StructMatrixSetBoxValues(matrix, low.data(), high.data(), 3, entries.data(), values.data());
    HYPRE_StructVectorSetBoxValues(b, low.data(), high.data(), sources.data());
  }
  HYPRE_StructMatrixAssemble(matrix);
  HYPRE_StructVectorAssemble(b);
  HYPRE_StructVectorAssemble(x);

  HYPRE_StructSolver cg = nullptr;
  HYPRE_StructSolver multigrid = nullptr;
  HYPRE_StructPCGCreate(MPI_COMM_WORLD, &cg);
  HYPRE_StructPCGSetTol(cg, tolerance);
  HYPRE_StructPCGSetTwoNorm(cg, 1);
  HYPRE_StructPCGSetMaxIter(cg, most_iterations);
  if (pfmg) {
    HYPRE_StructPFMGCreate(MPI_COMM_WORLD, &multigrid);
    HYPRE_StructPFMGSetMaxIter(multigrid, 1);
    HYPRE_StructPFMGSetTol(multigrid, 0);
    HYPRE_StructPFMGSetZeroGuess(multigrid);
    HYPRE_StructPFMGSetRelaxType(multigrid, 2);
    HYPRE_StructPFMGSetRAPType(multigrid, 1);
    HYPRE_StructPCGSetPrecond(cg, HYPRE_StructPFMGSolve, HYPRE_StructPFMGSetup, multigrid);
  } else {
    HYPRE_StructSMGCreate(MPI_COMM_WORLD, &multigrid);
    HYPRE_StructSMGSetMaxIter(multigrid, 1);
    HYPRE_StructSMGSetTol(multigrid, 0);
    HYPRE_StructSMGSetZeroGuess(multigrid);
    HYPRE_StructPCGSetPrecond(cg, HYPRE_StructSMGSolve, HYPRE_StructSMGSetup, multigrid);
  }
  HYPRE_StructPCGSetup(cg, matrix, b, x);
  HYPRE_StructPCGSolve(cg, matrix, b, x);

  Outcome outcome{.solved_at = MPI_Wtime()};
  std::array<HYPRE_Int, 2> middle{to_int(n / 2), to_int(n / 2)};
  HYPRE_StructPCGGetNumIterations(cg, &outcome.iterations);
  HYPRE_StructPCGGetFinalRelativeResidualNorm(cg, &outcome.residual);
  HYPRE_StructVectorGetValues(x, middle.data(), &outcome.middle);
  const std::vector<double>& profile = system.profile();
  double size = 0;
  for (const double value : profile) size = std::max(size, value * value);
  for (std::size_t j = 0; j < profile.size(); ++j) {
    low[1] = high[1] = to_int(j);
    HYPRE_StructVectorGetBoxValues(x, low.data(), high.data(), values.data());
    for (std::size_t i = 0; i < n; ++i) {
      outcome.relative_error =
          std::max(outcome.relative_error, std::abs(values[i] - profile[i] * profile[j]) / size);
    }
  }
  return outcome;
}

Outcome solve_algebraic(const System& system) {
  const std::size_t n = system.size();
  const HYPRE_Int last = to_int(n * n - 1);
  HYPRE_IJMatrix matrix = nullptr;
  HYPRE_IJMatrixCreate(MPI_COMM_WORLD, 0, last, 0, last, &matrix);
  HYPRE_IJMatrixSetObjectType(matrix, HYPRE_PARCSR);
  std::vector<HYPRE_Int> counts;
  std::vector<HYPRE_Int> columns;
  std::vector<double> values;
  std::vector<double> sources;
  columns.reserve(5 * n * n);
  values.reserve(5 * n * n);
  for (std::size_t j = 0; j < n; ++j) {
    for (std::size_t i = 0; i < n; ++i) {
      const std::size_t before = columns.size();
      const auto add = [&](std::size_t column, double value) {
        columns.push_back(to_int(column));
        values.push_back(value);
      };
      add(j * n + i, system.diagonal(i, j));
      if (j > 0) add((j - 1) * n + i, -system.conductance(j, i));
      if (i > 0) add(j * n + i - 1, -system.conductance(i, j));
      if (i + 1 < n) add(j * n + i + 1, -system.conductance(i + 1, j));
      if (j + 1 < n) add((j + 1) * n + i, -system.conductance(j + 1, i));
      counts.push_back(to_int(columns.size() - before));
      sources.push_back(system.source(i, j));
    }
  }
  std::vector<HYPRE_Int> rows(n * n);
  HYPRE_IJMatrixSetDiagOffdSizes(matrix, counts.data(), rows.data());
  HYPRE_IJMatrixInitialize(matrix);
  std::iota(rows.begin(), rows.end(), 0);
  HYPRE_IJMatrixSetValues(matrix, last + 1, counts.data(), rows.data(), columns.data(), values.data());
  HYPRE_IJMatrixAssemble(matrix);
  std::array<HYPRE_IJVector, 2> vectors{};
  std::array<void*, 2> objects{};
  for (std::size_t v = 0; v < 2; ++v) {
    HYPRE_IJVectorCreate(MPI_COMM_WORLD, 0, last, &vectors[v]);
    HYPRE_IJVectorSetObjectType(vectors[v], HYPRE_PARCSR);
    HYPRE_IJVectorInitialize(vectors[v]);
    if (v == 0) HYPRE_IJVectorSetValues(vectors[v], last + 1, rows.data(), sources.data());
    HYPRE_IJVectorAssemble(vectors[v]);
    HYPRE_IJVectorGetObject(vectors[v], &objects[v]);
  }
  void* matrix_object = nullptr;
  HYPRE_IJMatrixGetObject(matrix, &matrix_object);
  auto* a = static_cast<HYPRE_ParCSRMatrix>(matrix_object);
  auto* b = static_cast<HYPRE_ParVector>(objects[0]);
  auto* x = static_cast<HYPRE_ParVector>(objects[1]);

  HYPRE_Solver cg = nullptr;
  HYPRE_Solver multigrid = nullptr;
  HYPRE_ParCSRPCGCreate(MPI_COMM_WORLD, &cg);
  HYPRE_ParCSRPCGSetTol(cg, tolerance);
  HYPRE_ParCSRPCGSetTwoNorm(cg, 1);
  HYPRE_ParCSRPCGSetMaxIter(cg, most_iterations);
  HYPRE_BoomerAMGCreate(&multigrid);
  HYPRE_BoomerAMGSetMaxIter(multigrid, 1);
  HYPRE_BoomerAMGSetTol(multigrid, 0);
  HYPRE_BoomerAMGSetKeepTranspose(multigrid, 1);
  HYPRE_ParCSRPCGSetPrecond(cg, HYPRE_BoomerAMGSolve, HYPRE_BoomerAMGSetup, multigrid);
  HYPRE_ParCSRPCGSetup(cg, a, b, x);
  HYPRE_ParCSRPCGSolve(cg, a, b, x);

  Outcome outcome{.solved_at = MPI_Wtime()};
  const HYPRE_Int middle = to_int(n / 2 * n + n / 2);
  HYPRE_ParCSRPCGGetNumIterations(cg, &outcome.iterations);
  HYPRE_ParCSRPCGGetFinalRelativeResidualNorm(cg, &outcome.residual);
  HYPRE_IJVectorGetValues(vectors[1], 1, &middle, &outcome.middle);
  return outcome;
}

}  // namespace

int main(int argc, char** argv) try {
  if (argc != 4) throw std::invalid_argument("usage: bench_hypre PROBLEM pfmg|smg|boomeramg CELLS");
  const std::vector<std::string> words(argv + 1, argv + argc);
  MPI_Init(&argc, &argv);
  HYPRE_Init();
  const double start = MPI_Wtime();
  const System system(words[0], std::stoul(words[2]));
  const Outcome outcome =
      words[1] == "boomeramg" ? solve_algebraic(system) : solve_struct(system, words[1] == "pfmg");

  if ((HYPRE_GetError() & ~HYPRE_ERROR_CONV) != 0) throw std::runtime_error("hypre reported an error");
  fmt::print(R"({{"time": {}, "iterations": {}, "converged": {}, "middle": {}, "relative_error": {}}})",
             outcome.solved_at - start, outcome.iterations, outcome.residual <= tolerance, outcome.middle,
             outcome.relative_error);
  HYPRE_Finalize();
  MPI_Finalize();
} catch (const std::exception& error) {
  std::fputs(error.what(), stderr);
  return 1;
}
