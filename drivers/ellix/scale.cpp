#include <fmt/format.h>

#include <algorithm>
#include <iterator>
#include <sstream>

#include "child.hpp"
#include "commands.hpp"
#include "inputs.hpp"
#include "launcher.hpp"
#include "text.hpp"

namespace ellix::program {
namespace {

std::vector<std::string> solve_command(const Arguments& arguments,
                                       const std::vector<std::string>& petsc_options, Cells cells,
                                       int ranks) {
  std::istringstream launcher(arguments.launcher);
  std::vector<std::string> words(std::istream_iterator<std::string>(launcher), {});
  if (words.empty()) throw InputError("--launcher is empty");
  words.insert(words.end(),
               {"-n", std::to_string(ranks), std::filesystem::read_symlink("/proc/self/exe"), "solve",
                std::filesystem::absolute(arguments.file), "--json", "--no-output", "--cells",
                cells.y == 0 ? std::to_string(cells.x) : fmt::format("{}x{}", cells.x, cells.y)});
  for (const std::string& override : arguments.overrides) words.push_back("--set=" + override);
  for (const std::string& probe : arguments.probes) words.push_back("--probe=" + probe);
  words.insert(words.end(), petsc_options.begin(), petsc_options.end());
  return words;
}

/// The report of one run. A failure of the solve is thrown with its own code and message.
Report run_once(const std::vector<std::string>& command, const std::vector<std::string>& environment) {
  const ChildOutput output = run_child(command, environment);
  const std::size_t begin = output.out.find('{');
  const std::size_t end = output.out.rfind("\n}");
  if (begin == std::string::npos || end == std::string::npos) {
    throw FileError(fmt::format("{} gave no report\n{}{}", command.front(), output.out, output.err));
  }
  return report_from_json(output.out.substr(begin, end + 2 - begin));
}

double solving_seconds(const Report& report) { return report.seconds.assemble + report.seconds.solve; }

}  // namespace

void run_scale(const Arguments& arguments, const std::vector<std::string>& petsc_options,
               const std::vector<std::string>& environment, const Console& console) {
  if (arguments.repeat < 1) throw InputError("--repeat must be at least 1");
  const ProblemFile file = read_problem(MPI_COMM_WORLD, arguments.file, arguments.overrides);
  if (file.options.tol) throw InputError("a scaling study sets the cells, so the problem cannot have a tol");
  const std::vector<Cells> meshes = parse_meshes(arguments, file.problem);
  const auto output = checked_output(arguments, file.origin);
  const std::vector<std::string> variables = launch_environment(environment);
  Study study;
  {
    Progress progress(console, "starting");
    const auto fastest_run = [&](Cells cells, int ranks) {
      const std::vector<std::string> command = solve_command(arguments, petsc_options, cells, ranks);
      Report fastest;
      for (int run = 1; run <= arguments.repeat; ++run) {
        progress.show(
            fmt::format("{} cells along x, {} ranks, run {} of {}", cells.x, ranks, run, arguments.repeat));
        Report report = run_once(command, variables);
        if (run == 1 || solving_seconds(report) < solving_seconds(fastest)) fastest = std::move(report);
      }
      if (const unsigned cores = std::thread::hardware_concurrency(); static_cast<unsigned>(ranks) > cores) {
        fastest.warnings.push_back(fmt::format(
            "{} ranks are more than this machine's {} cores, so unless they ran elsewhere they took turns",
            ranks, cores));
      }
      return fastest;
    };
    study = scale(meshes, arguments.ranks, arguments.weak ? Scaling::weak : Scaling::strong, fastest_run);
  }
  if (output) study.rows = write_study(MPI_COMM_WORLD, study, *output, file.origin);
  if (arguments.picture) plot(MPI_COMM_WORLD, study, *arguments.picture, file.origin);
  console.warn(study.rows);
  console.print(console.json() ? to_json(study.rows) + "\n" : scaling_table(study.rows, file.origin.title));
}

}  // namespace ellix::program
