#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "commands.hpp"
#include "inputs.hpp"
#include "text.hpp"

namespace ellix::program {
namespace {

constexpr double most_values = 1e5;

/// "1,2,5", or "FROM:TO:COUNT" for even steps.
std::vector<double> parse_values(std::string text, const ProblemFile& file) {
  const bool is_range = text.find(':') != std::string::npos;
  const bool mixed = is_range && text.find(',') != std::string::npos && text.find('(') == std::string::npos;
  std::ranges::replace(text, ':', ',');
  std::vector<double> given = parse_coordinates(text, file.constant);
  if (!is_range) return given;
  if (mixed || given.size() != 3 || given[2] != std::floor(given[2]) || given[2] < 2 ||
      given[2] > most_values)
    throw InputError("--over: a range is FROM:TO:COUNT, with a whole COUNT from 2 to 100000, as in 0:3.5:8");
  std::vector<double> values(static_cast<std::size_t>(given[2]));
  for (std::size_t k = 0; k < values.size(); ++k) {
    // Rounded, so that a step of 0.1 gives 0.3.
    values[k] = std::stod(
        fmt::format("{:.15g}", std::lerp(given[0], given[1], static_cast<double>(k) / (given[2] - 1))));
  }
  return values;
}

}  // namespace

void run_sweep(const Arguments& arguments, const Runtime& runtime, Console& console) {
  const std::size_t mark = arguments.over.find('=');
  if (mark == std::string::npos || mark == 0)
    throw InputError(
        "--over takes a name and its values, as in --over lambda=1,2,3 or --over lambda=0:3.5:8");
  const std::string name = arguments.over.substr(0, mark);
  std::vector<std::string> overrides = overrides_with_cells(arguments);
  const ProblemFile file = read_problem(MPI_COMM_WORLD, arguments.file, overrides);
  const std::vector<double> values = parse_values(arguments.over.substr(mark + 1), file);
  const std::vector<Point> probes = parse_probes(arguments, file);
  const auto output = checked_output(arguments, file.origin);
  overrides.emplace_back();
  Study study;
  {
    Progress progress(console, "solving");
    const auto problem_at = [&](double value) {
      overrides.back() = fmt::format("{}={}", name, value);
      ProblemFile next = read_problem(MPI_COMM_WORLD, arguments.file, overrides);
      next.options.progress = [&](std::string_view activity) { progress.show(activity); };
      return next;
    };
    study = sweep(MPI_COMM_WORLD, problem_at, name, values, probes);
    warn_of_unused_options(runtime, study.rows.back());
    progress.show("writing");
    if (output) study.rows = write_study(MPI_COMM_WORLD, study, *output, file.origin);
    if (arguments.picture) plot(MPI_COMM_WORLD, study, *arguments.picture, file.origin);
  }
  console.warn(study.rows);
  if (!console.json()) console.print(sweep_table(study.rows, file.origin.title));
  if (study.failure) {
    console.keep_rows(study.rows);
    throw Error(study.failure->code(), study.failure->what());
  }
  if (console.json()) console.print(to_json(study.rows) + "\n");
}

}  // namespace ellix::program
