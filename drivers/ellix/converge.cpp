#include "commands.hpp"
#include "inputs.hpp"
#include "text.hpp"

namespace ellix::program {

void run_converge(const Arguments& arguments, const Runtime& runtime, const Console& console) {
  ProblemFile file = read_problem(MPI_COMM_WORLD, arguments.file, arguments.overrides);
  const std::vector<Cells> meshes = parse_meshes(arguments, file.problem);
  const std::vector<Point> probes = parse_probes(arguments, file);
  const auto output = checked_output(arguments, file.origin);
  // The meshes on the command line win over a tolerance in the file.
  file.options.tol.reset();
  Study study;
  {
    Progress progress(console, "solving");
    file.options.progress = [&](std::string_view activity) { progress.show(activity); };
    study = converge(MPI_COMM_WORLD, file.problem, file.options, meshes, probes);
    warn_of_unused_options(runtime, study.rows.back());
    progress.show("writing");
    if (output) study.rows = write_study(MPI_COMM_WORLD, study, *output, file.origin);
    if (arguments.picture) plot(MPI_COMM_WORLD, study, *arguments.picture, file.origin);
  }
  console.warn(study.rows);
  console.print(console.json() ? to_json(study.rows) + "\n"
                               : convergence_table(study.rows, file.origin.title));
}

}  // namespace ellix::program
