#include <fmt/format.h>

#include "commands.hpp"
#include "inputs.hpp"
#include "text.hpp"

namespace ellix::program {
namespace {

std::vector<std::string> overrides_with_cells(const Arguments& arguments) {
  std::vector<std::string> overrides = arguments.overrides;
  if (arguments.cells.size() > 1) {
    throw InputError("solve takes one mesh, as in --cells 64 or --cells 64x32; converge takes a list");
  }
  for (const std::string& text : arguments.cells) {
    const Cells cells = parse_cells(text, true);
    overrides.push_back(cells.x == cells.y ? fmt::format("mesh.cells={}", cells.x)
                                           : fmt::format("mesh.cells=[{},{}]", cells.x, cells.y));
  }
  return overrides;
}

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
