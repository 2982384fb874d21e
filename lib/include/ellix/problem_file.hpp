#pragma once

#include <mpi.h>

#include <filesystem>
#include <functional>
#include <map>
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
  /// Those of [define] and [data], and the bindings.
  std::vector<std::string> names{};
  /// What each name of [data] and each binding stands for.
  std::map<std::string, Field> fields{};
};

/// Names that formulas may use for the caller's own fields. They take the place of entries of [define] and
/// [data]. Each is asked once for its field, when the domain is known; `y` is unset in 1D.
using Bindings =
    std::map<std::string, std::function<Field(const Interval& x, const std::optional<Interval>& y)>>;

/// Reads a problem file. Each override is "name=value" or "dotted.key=value", as for `--set`. Collective.
/// @throws InputError, FileError
[[nodiscard]] ProblemFile read_problem(MPI_Comm comm, const std::filesystem::path& path,
                                       const std::vector<std::string>& overrides = {},
                                       const Bindings& bindings = {});

/// The same from text. Paths in it are relative to the working directory. Collective.
[[nodiscard]] ProblemFile parse_problem(MPI_Comm comm, std::string_view text,
                                        const std::vector<std::string>& overrides = {},
                                        const Bindings& bindings = {});

}  // namespace ellix
