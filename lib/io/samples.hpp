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
  std::shared_ptr<const CutDomain> cuts{};
  Coordinates coordinates = Coordinates::cartesian;
  std::array<std::string, 2> axes{};
  std::vector<Profile> profiles{};
};

/// The most pixels along one side of a colour map.
inline constexpr int map_pixels = 720;

/// Collective.
[[nodiscard]] Samples samples_of(const NodalSolution& solution);
[[nodiscard]] Samples samples_of(const ResultReader& reader);

/// Samples in polar or spherical coordinates on a square grid over their disc or sector, and NaN round it.
[[nodiscard]] Samples in_the_plane(const Samples& samples);

}  // namespace ellix::detail
