/// As much of a solution as a picture can show.
#pragma once

#include <vector>

#include "io/result_reader.hpp"
#include "solution/nodal_solution.hpp"

namespace ellix::detail {

/// u at (x[i], y[j]), row by row. In 2D these are the nodes nearest to the pixels, and in 1D all nodes.
struct Samples {
  std::vector<double> x{};
  std::vector<double> y{};
  std::vector<double> u{};
  std::vector<double> error{};
};

/// The most pixels along one side of a colour map.
inline constexpr int map_pixels = 720;

/// Collective.
[[nodiscard]] Samples samples_of(const NodalSolution& solution);
[[nodiscard]] Samples samples_of(const ResultReader& reader);

}  // namespace ellix::detail
