// The five-point exercise of Huang Jin (2019):
//
//   -laplace(u) = cos(3x) sin(pi y)  on [0, pi] x [0, 1],  u_x = 0 at the left and right, u = 0 elsewhere.
//
//   mpirun -n 2 build/bin/example_five_point
//   mpirun -n 2 build/bin/example_five_point -ksp_type cg -pc_type hypre -ksp_monitor
#include <cmath>
#include <cstdio>
#include <ellix/ellix.hpp>
#include <numbers>

int main(int argc, char** argv) {
  using std::numbers::pi;
  const ellix::Runtime runtime(argc, argv);

  // 1. The problem. The default equation is -laplace(u) = source.
  ellix::Problem problem{.x = {0, pi}, .y = ellix::Interval{0, 1}};
  problem.equation.source = [](double x, double y) { return std::cos(3 * x) * std::sin(pi * y); };
  problem.boundary.left = problem.boundary.right = {ellix::neumann(0.0)};
  problem.boundary.bottom = problem.boundary.top = {ellix::dirichlet(0.0)};

  // 2. The exercise closes the insulated sides with u_0 = u_1, which is first order.
  ellix::Options options{.neumann = ellix::NeumannClosure::first_order};

  // 3. Its table. Every rank takes part in evaluating u, and one prints.
  if (runtime.rank() == 0) std::printf("cells  u(pi/4, 1/4)  u(pi/4, 1/2)\n");
  for (const int cells : {4, 8, 16, 32}) {
    options.x.cells = options.y.cells = cells;
    const ellix::Solution u = ellix::solve(MPI_COMM_WORLD, problem, options);
    const double quarter = u(pi / 4, 0.25);
    const double half = u(pi / 4, 0.5);
    if (runtime.rank() == 0) std::printf("%5d  %12.6f  %12.6f\n", cells, quarter, half);
    if (cells == 32) u.write("five_point.h5");
  }
}
