/// What the launchers of Open MPI 4 and 5, MPICH's Hydra and Slurm's srun tell a process, and are told.
#pragma once

#include <optional>
#include <string>
#include <vector>

namespace ellix::program {

/// This process's rank, if a launcher started it. It needs no MPI.
[[nodiscard]] std::optional<int> launched_rank();

/// Lets Open MPI start more ranks than cores, and start them as root if that is who runs this program.
/// Hydra needs no such leave, and srun has its own options.
[[nodiscard]] std::vector<std::string> launch_environment(std::vector<std::string> environment);

}  // namespace ellix::program
