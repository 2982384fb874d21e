/// Writing a result file. docs/results.md gives its layout.
#pragma once

#include <filesystem>
#include <vector>

#include "ellix/problem_file.hpp"
#include "solution/nodal_solution.hpp"

namespace ellix::detail {

inline constexpr Index result_format_version = 1;

struct ResultContent {
  /// A scaling study has none.
  const NodalSolution* solution = nullptr;
  /// One report, or the rows of a study.
  std::vector<Report> rows{};
  bool is_study = false;
};

/// Throws unless a result and its description can be written at `path` without harm to the inputs.
void require_result_path(const std::filesystem::path& path, const Origin& origin);

/// Returns the rows as they were stored, with the output and its time in the last one. Collective.
[[nodiscard]] std::vector<Report> write_result(const Comm& comm, const std::filesystem::path& path,
                                               ResultContent content, const Origin& origin);

}  // namespace ellix::detail
