/// The table of 1D schemes, and which of them takes a problem.
#pragma once

#include <string>
#include <vector>

#include "assemble/line/schemes.hpp"
#include "solve/line/line_ksp.hpp"

namespace ellix::detail {

struct LineScheme {
  Scheme scheme;
  DiscreteLine (*assemble)(const LineSetting&);
  int order;
  Index least_cells;
  /// Whether it needs smooth data on a uniform mesh.
  bool delicate;
  Elimination elimination;
  /// For each cell: the most memory that a solve takes, and the entries of its matrix with those of the
  /// factors.
  double bytes;
  double entries;
};

/// @throws InputError if the scheme or the method is one for 2D, or they do not go together.
void require_line_options(const Options& options);

[[nodiscard]] const LineScheme& line_scheme(Scheme scheme);

/// The scheme of the options, or else the default. Collocation stands in for bcd6 where that does not apply,
/// with a warning.
/// @throws InputError if the scheme cannot take the problem; the message names one that can.
[[nodiscard]] const LineScheme& choose_scheme(const LineSetting& setting, const Options& options,
                                              std::vector<std::string>& warnings);

/// Why the data are not smooth enough for a delicate scheme, or nothing if they are.
[[nodiscard]] std::string roughness_of(const LineOperator& op, const Field& source);

}  // namespace ellix::detail
