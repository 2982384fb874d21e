// Problem 1 of Ma and Ge (2019), by their sixth-order combined compact scheme:
//
//   -u'' + u' = pi^2 sin(pi x) + pi cos(pi x)  on [0, 1],  u = 0 at both ends.
//
//   mpirun -n 2 build/bin/example_bcd6
#include <array>
#include <cmath>
#include <cstdio>
#include <ellix/ellix.hpp>
#include <numbers>

int main(int argc, char** argv) {
  using std::numbers::pi;
  const ellix::Runtime runtime(argc, argv);

  // 1. The problem. Without y it is 1D.
  ellix::Problem problem{.x = {0, 1}};
  problem.equation.x.velocity = 1.0;
  problem.equation.source = [](double x) { return pi * pi * std::sin(pi * x) + pi * std::cos(pi * x); };
  problem.boundary.left = problem.boundary.right = {ellix::dirichlet(0.0)};
  problem.exact = [](double x) { return std::sin(pi * x); };

  // 2. A convergence study.
  const std::array<ellix::Cells, 3> meshes{{{20}, {40}, {80}}};
  const ellix::Study study =
      ellix::converge(MPI_COMM_WORLD, problem, {.scheme = ellix::Scheme::bcd6}, meshes);

  // 3. The first rows of the paper's table 1.
  if (runtime.rank() != 0) return 0;
  std::printf("cells  max error  order\n");
  for (const ellix::Report& row : study.rows) {
    const double error = row.error ? row.error->max : NAN;
    std::printf("%5d  %9.2e  %5.2f\n", static_cast<int>(row.cells[0]), error, row.order.value_or(NAN));
  }
}
