#pragma once

#include <span>
#include <string>
#include <vector>

#include "ellix/report.hpp"

namespace ellix::detail {

struct StudyColumn {
  std::string name{};
  /// NaN where a row has no value.
  std::vector<double> values{};
};

/// The rows of a study as columns of numbers. A column with no value at all is left out, except `order`.
[[nodiscard]] std::vector<StudyColumn> study_table(std::span<const Report> rows);

}  // namespace ellix::detail
