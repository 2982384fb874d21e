/// Taking Dirac's delta out of an equation's source.
#pragma once

#include "ellix/problem.hpp"
#include "formula/linear_form.hpp"
#include "formula/source.hpp"

namespace ellix::detail {

struct SplitSource {
  /// What is left of the right side.
  formula::Expr spread{};
  std::vector<PointSource> points{};
};

/// @throws InputError if a delta stands anywhere but as a factor in the source, or is not on a line of the
/// grid.
[[nodiscard]] SplitSource split_source(const formula::LinearForm& terms, formula::Calculus& calculus,
                                       const formula::Source& source);

}  // namespace ellix::detail
