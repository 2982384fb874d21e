#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "ellix/types.hpp"

namespace ellix {

/// What a solve did and found. It is the same on every rank; docs/results.md describes each field.
struct Report {
  struct LinearSolver {
    std::string method{};
    std::string ksp{};
    std::string pc{};
    Index iterations = 0;
    /// |b - A u| / |b|, computed from the solution.
    double residual = 0;
  };
  /// Wall-clock times of the slowest rank.
  struct Seconds {
    double assemble = 0;
    double solve = 0;
    double write = 0;
    double total = 0;
    double estimate = 0;
  };
  struct Norms {
    double max = 0;
    double l2 = 0;
  };
  struct Probe {
    Point at{};
    double u = 0;
    /// Of a system: each unknown and its derivatives below the highest, under names such as "w_xx".
    std::map<std::string, double> values{};
  };
  struct Newton {
    /// On the final mesh, and on all meshes together.
    Index iterations = 0;
    Index total_iterations = 0;
    /// The norm of the residual over its first value, on the final mesh.
    double residual = 0;
  };
  /// What a row of a sweep was solved for.
  struct Swept {
    std::string name{};
    double value = 0;
  };

  /// A data array, as it was read.
  struct Array {
    /// (ny, nx), or (nx) in 1D.
    std::vector<Index> shape{};
    Interval range{};
    /// The intervals that it covers.
    Interval x{};
    std::optional<Interval> y{};
  };

  /// One entry in 1D.
  std::vector<Index> cells{};
  Index unknowns = 0;
  int ranks = 1;
  std::string scheme{};
  LinearSolver solver{};
  Seconds seconds{};
  Index peak_memory_bytes = 0;
  /// The least and the greatest u.
  Interval range{};
  /// Against `Problem::exact`, at the nodes.
  std::optional<Norms> error{};
  /// Against the true solution, between the nodes too: absolute, in the max norm.
  std::optional<double> error_estimate{};
  double integral = 0;
  /// The diffusive flux out through each side.
  Sides<double> flux{};
  std::vector<Probe> probes{};
  std::string output{};
  std::vector<std::string> warnings{};

  /// Set in the rows of a study only.
  std::optional<double> order{};
  std::optional<double> unknowns_per_second{};
  std::optional<double> efficiency{};

  /// The flux out through each shape, and each piece of a side that has a name.
  std::map<std::string, double> named_flux{};
  std::map<std::string, Array> data{};

  /// Unset for a linear equation of the second order.
  std::optional<Newton> newton{};
  /// The unknown parameters of a system.
  std::map<std::string, double> parameters{};
  std::optional<Swept> swept{};
};

}  // namespace ellix
