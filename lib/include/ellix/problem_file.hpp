#pragma once

#include <mpi.h>

#include <filesystem>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "ellix/options.hpp"
#include "ellix/problem.hpp"

namespace ellix {

/// Where a problem came from. A result file keeps it.
struct Origin {
  std::string title{};
  /// The problem file's text, as UTF-8.
  std::string text{};
  std::vector<std::string> overrides{};
  /// The problem file and its data files. A result never overwrites one of them.
  std::vector<std::filesystem::path> inputs{};
};

/// All that a problem file says.
struct ProblemFile {
  Problem problem{};
  Options options{};
  Origin origin{};
  /// The value of a constant formula, which may use the names of [define]. Throws InputError.
  std::function<double(std::string_view)> constant{};
};

/// Reads a problem file. Each override is "name=value" or "dotted.key=value", as for `--set`. Collective.
/// @throws InputError, FileError
[[nodiscard]] ProblemFile read_problem(MPI_Comm comm, const std::filesystem::path& path,
                                       const std::vector<std::string>& overrides = {});

/// The same from text. Paths in it are relative to the working directory. Collective.
[[nodiscard]] ProblemFile parse_problem(MPI_Comm comm, std::string_view text,
                                        const std::vector<std::string>& overrides = {});

}  // namespace ellix
