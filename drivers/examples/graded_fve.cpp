// The boundary layer of Li and Xiong (2020), by finite volume elements on their graded mesh:
//
//   -eps u'' - u' + u = -1  on [0, 1],  u = 0 at both ends.
//
// The error does not grow as the layer at x = 0 gets thinner.
//
//   mpirun -n 2 build/bin/example_graded_fve
#include <cmath>
#include <cstdio>
#include <ellix/ellix.hpp>

namespace {

ellix::Problem layer_problem(double eps) {
  ellix::Problem problem{.x = {0, 1}};
  problem.equation.x = {.conductivity = eps, .velocity = -1.0};
  problem.equation.reaction = 1.0;
  problem.equation.source = -1.0;
  problem.boundary.left = problem.boundary.right = {ellix::dirichlet(0.0)};

  const double slow = 2 / (1 + std::sqrt(1 + 4 * eps));
  const double fast = -1 / (eps * slow);
  problem.exact = [=](double x) {
    const double modes = std::expm1(fast) * std::exp(slow * x) - std::expm1(slow) * std::exp(fast * x);
    return modes / (std::exp(fast) - std::exp(slow)) - 1;
  };
  return problem;
}

}  // namespace

int main(int argc, char** argv) {
  const ellix::Runtime runtime(argc, argv);
  if (runtime.rank() == 0) std::printf("  eps  max error\n");
  for (const double eps : {1e-3, 1e-6, 1e-10}) {
    const ellix::Mesh mesh{.cells = 1000, .kind = ellix::Mesh::Kind::graded, .eps = eps};
    const ellix::Options options{.x = mesh, .scheme = ellix::Scheme::fve};
    const ellix::Report report = ellix::solve(MPI_COMM_WORLD, layer_problem(eps), options).report();
    if (runtime.rank() == 0 && report.error) std::printf("%.0e  %9.2e\n", eps, report.error->max);
  }
}
