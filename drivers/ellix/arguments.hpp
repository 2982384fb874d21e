/// The command line, parsed.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "ellix/ellix.hpp"

namespace ellix::program {

enum class Command { print_text, solve, converge, sweep, scale, plot, export_table };

struct Arguments {
  Command command = Command::print_text;
  /// The help or the version.
  std::string text{};
  std::string file{};
  std::optional<std::string> output{};
  std::optional<std::string> picture{};
  bool no_output = false;
  bool json = false;
  /// For `read_problem`: each --set, then --scheme, --method and --tol.
  std::vector<std::string> overrides{};
  std::vector<std::string> cells{};
  std::vector<std::string> probes{};

  /// "name=values" of a sweep.
  std::string over{};

  std::vector<int> ranks{};
  bool weak = false;
  int repeat = 3;
  std::string launcher = "mpirun";

  std::optional<std::string> from{};
  std::optional<std::string> to{};
  Index points = 0;
};

struct CommandLine {
  std::vector<std::string> ours{};
  /// The single-dash options, with their values.
  std::vector<std::string> petsc{};
};

/// `words` leaves out the program's name.
[[nodiscard]] CommandLine split_command_line(const std::vector<std::string>& words);

/// @throws InputError
[[nodiscard]] Arguments parse_arguments(const CommandLine& line);

}  // namespace ellix::program
