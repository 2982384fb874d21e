#pragma once

#include <mpi.h>

#include <filesystem>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "ellix/problem_file.hpp"
#include "ellix/report.hpp"

namespace ellix {

namespace detail {
struct NodalSolution;
}

/// u on a grid. In 2D each rank holds a slab of whole rows; in 1D every rank holds the whole line.
/// Copies share the values, which never change. Collective calls take the same arguments on every rank.
class Solution {
public:
  /// The positions of all nodes. `y` is empty in 1D.
  [[nodiscard]] std::span<const double> x() const noexcept;
  [[nodiscard]] std::span<const double> y() const noexcept;
  /// The rows of nodes that this rank holds; {0, 1} in 1D.
  [[nodiscard]] IndexRange rows() const noexcept;
  /// u at the nodes of those rows, boundary nodes included, with x running fastest.
  [[nodiscard]] std::span<const double> values() const noexcept;

  /// The ranks that share the solution, and all their rows on each. The second is collective.
  [[nodiscard]] int ranks() const noexcept;
  [[nodiscard]] std::vector<double> gathered() const;

  /// u anywhere, interpolated to the scheme's order. Collective.
  /// @throws InputError outside the domain.
  [[nodiscard]] double operator()(double x, double y = 0) const;
  [[nodiscard]] std::vector<double> operator()(std::span<const Point> points) const;
  /// (u_x, u_y), likewise. Collective.
  [[nodiscard]] Point gradient(double x, double y = 0) const;
  [[nodiscard]] std::vector<Point> gradient(std::span<const Point> points) const;

  /// What the axes are called, and what they mean.
  [[nodiscard]] const std::array<std::string, 2>& axes() const noexcept;
  [[nodiscard]] Coordinates coordinates() const noexcept;

  /// Of a system: the names of its unknowns and their derivatives, such as "w" and "w_xx". Otherwise empty.
  [[nodiscard]] std::vector<std::string> names() const;
  /// One of these as a solution of its own, which can be evaluated anywhere. Its report is this one's.
  /// @throws InputError for another name.
  [[nodiscard]] Solution unknown(std::string_view name) const;

  [[nodiscard]] double integral() const noexcept { return report_.integral; }
  /// The integral of -|factor conductivity| du/dn over each side, n pointing outward.
  [[nodiscard]] const Sides<double>& flux() const noexcept { return report_.flux; }

  [[nodiscard]] const Report& report() const noexcept { return report_; }
  /// What the caller adds, such as a warning, goes into the result file.
  [[nodiscard]] Report& report() noexcept { return report_; }

  /// Writes an HDF5 file and, in 2D, an .xdmf file beside it. An earlier file stays whole unless this
  /// succeeds. Returns the report as it was stored, with the output and its time. Collective.
  /// @throws FileError, or InputError if that would overwrite one of `origin.inputs`.
  Report write(const std::filesystem::path& path, const Origin& origin = {}) const;

  /// For the library's own use.
  explicit Solution(detail::NodalSolution&& nodal);
  [[nodiscard]] const detail::NodalSolution& nodal() const noexcept { return *nodal_; }

private:
  std::shared_ptr<const detail::NodalSolution> nodal_;
  Report report_;
};

/// Reads a result file, on any number of ranks. Collective.
/// @throws FileError if it is missing, damaged, foreign, of a newer format, or holds no solution.
[[nodiscard]] Solution read_solution(MPI_Comm comm, const std::filesystem::path& path);

}  // namespace ellix
