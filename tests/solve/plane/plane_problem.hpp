/// Short ways to pose and solve a 2D problem in a test.
#pragma once

#include <fmt/format.h>
#include <gmock/gmock.h>

#include <cmath>
#include <ellix/ellix.hpp>
#include <string>
#include <vector>

#include "assemble/five_point/five_point.hpp"

namespace ellix::testing {

using Settings = std::vector<std::string>;

inline Settings operator+(Settings a, const Settings& b) {
  a.insert(a.end(), b.begin(), b.end());
  return a;
}

inline Settings cells(Index nx, Index ny) { return {fmt::format("mesh.cells=[{},{}]", nx, ny)}; }

inline ProblemFile sample(const std::string& name, const Settings& settings = {}) {
  return read_problem(MPI_COMM_WORLD, ELLIX_SOURCE_DIR "/drivers/problems/" + name + ".toml", settings);
}

/// A manufactured problem with no symmetry. `left_side` is the left side of its equation.
inline ProblemFile manufactured(const std::string& left_side, const Settings& settings = {}) {
  const std::string text = fmt::format(R"toml(
    equation = "{} = manufactured"
    exact = "exp(x/2 - y)*sin(2*x + 3*y + 1) + x*y^2"
    domain = {{ x = [0, 1], y = [0, 1.25] }}
    boundary = {{ all = "u = exact" }})toml",
                                       left_side);
  return parse_problem(MPI_COMM_WORLD, text, settings);
}

inline Solution solved(const ProblemFile& file) { return solve(MPI_COMM_WORLD, file.problem, file.options); }

inline double max_error(const ProblemFile& file) {
  return solved(file).report().error.value_or(Report::Norms{NAN}).max;
}

/// The order of the max error between a mesh and one with twice the cells.
inline double observed_order(ProblemFile file, Index nx = 40, Index ny = 32) {
  file.options.x.cells = nx;
  file.options.y.cells = ny;
  const double coarse = max_error(file);
  file.options.x.cells *= 2;
  file.options.y.cells *= 2;
  return std::log2(coarse / max_error(file));
}

/// max|a - b| / max|b|, over all ranks.
inline double relative_difference(std::span<const double> a, std::span<const double> b) {
  std::array<double, 2> largest{};
  for (std::size_t n = 0; n < b.size(); ++n) {
    const double difference = std::abs(a[n] - b[n]);
    largest = {std::isnan(difference) ? HUGE_VAL : std::max(largest[0], difference),
               std::max(largest[1], std::abs(b[n]))};
  }
  MPI_Allreduce(MPI_IN_PLACE, largest.data(), 2, MPI_DOUBLE, MPI_MAX, MPI_COMM_WORLD);
  return largest[0] / largest[1];
}

/// How far a solution is from the sparse LU's.
inline double distance_from_lu(const Solution& solution, ProblemFile file) {
  file.options.method = Method::direct;
  return relative_difference(solution.values(), solved(file).values());
}

inline detail::FivePoint scheme_of(const ProblemFile& file) {
  const detail::Grid grid{detail::make_axis(file.problem.x, file.options.x, "x"),
                          detail::make_axis(file.problem.y.value_or(Interval{}), file.options.y, "y")};
  return {detail::Comm(MPI_COMM_WORLD), file.problem, grid, file.options};
}

/// Values with no pattern, which depend only on the global index.
inline std::vector<double> noise(Index first, Index count) {
  std::vector<double> values;
  for (Index n = first; n < first + count; ++n)
    values.push_back(std::sin(static_cast<double>((n + 3) * (n + 7) % 1009)));
  return values;
}

template <class Exception>
auto fails_with(const std::string& pattern) {
  return ::testing::ThrowsMessage<Exception>(::testing::ContainsRegex(pattern));
}

inline auto warns(const std::string& pattern) {
  return ::testing::Contains(::testing::ContainsRegex(pattern));
}

/// The conditions that can end one axis, as settings.
inline std::vector<Settings> axis_conditions(const std::string& low, const std::string& high,
                                             bool with_robin) {
  std::vector<std::string> kinds{"u = exact", "u_n = manufactured"};
  if (with_robin) kinds.emplace_back("2*u_n + 3*u = manufactured");
  const auto pair = [&](const std::string& a, const std::string& b) {
    return Settings{fmt::format("boundary.{}={}", low, a), fmt::format("boundary.{}={}", high, b)};
  };
  std::vector<Settings> all{pair("periodic", "periodic")};
  for (const std::string& a : kinds) {
    for (const std::string& b : kinds) all.push_back(pair(a, b));
  }
  return all;
}

/// Periodic on both axes of `manufactured`, with mean zero, and with no symmetry.
inline const Settings periodic_exact{"exact=sin(2*pi*x + 1)*exp(cos(1.6*pi*y + 2)) + cos(1.6*pi*y + 0.4)"};

}  // namespace ellix::testing
