/// The subcommands. Each throws an ellix::Error if it fails.
#pragma once

#include <string>
#include <vector>

#include "arguments.hpp"
#include "console.hpp"

namespace ellix::program {

void run_solve(const Arguments& arguments, const Runtime& runtime, const Console& console);
void run_converge(const Arguments& arguments, const Runtime& runtime, const Console& console);
void run_sweep(const Arguments& arguments, const Runtime& runtime, Console& console);
/// `environment` is the one from before MPI started, which adds variables that would mislead a new mpirun.
void run_scale(const Arguments& arguments, const std::vector<std::string>& petsc_options,
               const std::vector<std::string>& environment, const Console& console);
void run_plot(const Arguments& arguments, const Console& console);
void run_export(const Arguments& arguments, const Console& console);

}  // namespace ellix::program
