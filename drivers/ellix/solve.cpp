#include "commands.hpp"
#include "inputs.hpp"
#include "text.hpp"

namespace ellix::program {
namespace {

Report solve_and_save(const Arguments& arguments, ProblemFile& file, const Runtime& runtime,
                      const Console& console) {
  const std::vector<Point> probes = parse_probes(arguments, file);
  const auto output = checked_output(arguments, file.origin);
  Progress progress(console, "solving");
  file.options.progress = [&](std::string_view activity) { progress.show(activity); };
  Solution solution = solve(MPI_COMM_WORLD, file.problem, file.options, probes);
  warn_of_unused_options(runtime, solution.report());

  progress.show("writing");
  Report report = output ? solution.write(*output, file.origin) : solution.report();
  progress.show("drawing");
  if (arguments.picture) plot(solution, *arguments.picture, file.origin);
  return report;
}

}  // namespace

void run_solve(const Arguments& arguments, const Runtime& runtime, const Console& console) {
  ProblemFile file = read_problem(MPI_COMM_WORLD, arguments.file, overrides_with_cells(arguments));
  const Report report = solve_and_save(arguments, file, runtime, console);
  console.warn(std::span(&report, 1));
  console.print(console.json() ? to_json(report) + "\n" : summary(report, file.origin.title));
}

}  // namespace ellix::program
