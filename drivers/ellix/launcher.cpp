#include "launcher.hpp"

#include <algorithm>
#include <cstdlib>

namespace ellix::program {
namespace {

std::optional<int> number_in(const char* variable) {
  const char* text = std::getenv(variable);
  if (text == nullptr) return std::nullopt;
  return static_cast<int>(std::strtol(text, nullptr, 10));
}

}  // namespace

std::optional<int> launched_rank() {
  for (const char* variable : {"OMPI_COMM_WORLD_RANK", "PMIX_RANK", "PMI_RANK", "PMI_ID"}) {
    if (const auto rank = number_in(variable)) return rank;
  }
  // A batch script and an interactive shell have a SLURM_PROCID too, but are not one of several tasks.
  return number_in("SLURM_STEP_NUM_TASKS").value_or(1) > 1 ? number_in("SLURM_PROCID") : std::nullopt;
}

std::vector<std::string> launch_environment(std::vector<std::string> environment) {
  for (const std::string setting :
       {"OMPI_MCA_rmaps_base_oversubscribe=1", "PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe",
        "OMPI_ALLOW_RUN_AS_ROOT=1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1"}) {
    const std::string name = setting.substr(0, setting.find('=') + 1);
    const auto sets_it = [&](const std::string& entry) { return entry.starts_with(name); };
    if (std::none_of(environment.begin(), environment.end(), sets_it)) environment.push_back(setting);
  }
  return environment;
}

}  // namespace ellix::program
