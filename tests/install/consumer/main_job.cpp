// Solves the problem file in argv[1] on 4096 x 4096 cells, and prints the report.
#include <ellix/ellix.hpp>
#include <iostream>

int main(int argc, char** argv) {
  const ellix::Runtime runtime(argc, argv);
  const ellix::ProblemFile file = ellix::read_problem(MPI_COMM_WORLD, argv[1], {"mesh.cells=4096"});
  const ellix::Report report = ellix::solve(MPI_COMM_WORLD, file.problem, file.options).write("main_job.h5");
  if (runtime.rank() == 0) std::cout << ellix::to_json(report) << '\n';
}
