/// The table of 1D schemes, and which of them takes a problem.
#pragma once

#include <string>
#include <vector>

#include "assemble/1d/schemes.hpp"
#include "solve/1d/linear_system.hpp"

namespace ellix::detail {

struct Scheme1D {
  Scheme scheme;
  Discrete1D (*assemble)(const Setting1D&);
  int order;
  Index least_cells;
  /// Whether it needs smooth data on a uniform mesh.
  bool needs_smooth_data;
  Elimination elimination;
  /// For each cell: the most memory that a solve takes, and the entries of its matrix with those of the
  /// factors.
  double bytes;
  double entries;
};

/// @throws InputError if the scheme or the method is one for 2D, or they do not go together.
void require_1d_options(const Options& options);

[[nodiscard]] const Scheme1D& scheme_1d(Scheme scheme);

/// The scheme of the options, or else the default. Collocation stands in for bcd6 where that does not apply,
/// with a warning.
/// @throws InputError if the scheme cannot take the problem; the message names one that can.
[[nodiscard]] const Scheme1D& choose_scheme(const Setting1D& setting, const Options& options,
                                            std::vector<std::string>& warnings);

/// Why the data are not smooth enough for a scheme that needs smooth data, or nothing if they are.
[[nodiscard]] std::string roughness_of(const Operator1D& op, const Field& source);

}  // namespace ellix::detail
