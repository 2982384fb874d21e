// A heated square plate whose edges warm up with time, stepped by the implicit Euler method:
//
//   u_t = laplace(u) + 1,  u = t on the edges,  u = sin(pi x) sin(pi y) at t = 0.
//
// Each step solves  -laplace(u) + u/dt = u_old/dt + 1  with the same solver.
//
//   mpirun -n 2 build/bin/example_heat_steps
#include <algorithm>
#include <cmath>
#include <cstdio>
#include <ellix/ellix.hpp>
#include <numbers>
#include <vector>

int main(int argc, char** argv) {
  using ellix::Side;
  using std::numbers::pi;
  const ellix::Runtime runtime(argc, argv);
  const double dt = 0.005;

  // 1. The operator, set up once.
  ellix::Problem problem{.x = {0, 1}, .y = ellix::Interval{0, 1}};
  problem.equation.reaction = 1 / dt;
  const std::vector edge{ellix::dirichlet(0.0)};
  problem.boundary = {edge, edge, edge, edge};
  ellix::Solver solver(MPI_COMM_WORLD, problem, {.x = {.cells = 128}, .y = {.cells = 128}});

  // 2. The source is our own array, for this rank's rows. The solver borrows it.
  const std::span<const double> my_y(solver.y().begin() + solver.rows().begin,
                                     solver.y().begin() + solver.rows().end);
  const auto source_after = [dt](double u_old) { return u_old / dt + 1; };
  std::vector<double> source;
  for (const double y : my_y) {
    for (const double x : solver.x()) source.push_back(source_after(std::sin(pi * x) * std::sin(pi * y)));
  }
  solver.set_source(ellix::Field::at_nodes(solver.x(), my_y, source));

  // 3. The steps.
  if (runtime.rank() == 0) std::printf("time  u(1/2, 1/2)\n");
  for (int step = 1; step <= 20; ++step) {
    const double t = step * dt;
    for (const Side side : {Side::left, Side::right, Side::bottom, Side::top})
      solver.set_boundary_value(side, t);
    const ellix::Solution u = solver.solve();
    std::transform(u.values().begin(), u.values().end(), source.begin(), source_after);
    const double centre = u(0.5, 0.5);
    if (runtime.rank() == 0 && step % 4 == 0) std::printf("%.2f  %11.9f\n", t, centre);
  }
}
