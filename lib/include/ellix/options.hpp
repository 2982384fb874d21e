#pragma once

#include <functional>
#include <optional>
#include <string>
#include <string_view>

#include "ellix/mesh.hpp"

namespace ellix {

enum class Scheme { central, compact4, bcd6, fve, five_point, order4, order6, collocation };
enum class Method { automatic, transform, multigrid, direct, sweeps };
enum class NeumannClosure { second_order, first_order };
enum class Convection { central, fitted };

/// The names that problem files and reports use.
[[nodiscard]] std::string_view name(Scheme scheme);
[[nodiscard]] std::string_view name(Method method);

/// Where and how to solve.
struct Options {
  Mesh x{};
  Mesh y{};
  /// Unset lets ellix choose.
  std::optional<Scheme> scheme{};
  Method method = Method::automatic;
  NeumannClosure neumann = NeumannClosure::second_order;
  Convection convection = Convection::central;
  /// Removes an imbalance from the source of a singular problem, instead of refusing it.
  bool balance = false;
  /// The wanted error against the true solution, relative to max|u|. ellix then picks the cells.
  std::optional<double> tol{};
  /// The KSP reads the PETSc options that start with this prefix.
  std::string petsc_prefix{};
  /// Told what the solver is doing, at each phase and iteration, on every rank. On a single rank it may throw
  /// an
  /// Error to stop the solve, and must then throw at each later call too.
  std::function<void(std::string_view)> progress{};

  /// Whether to estimate the error, which takes more solves. Unset means yes for `solve`, and no for a
  /// `Solver` (but for its first solve in 1D).
  std::optional<bool> estimate{};
};

}  // namespace ellix
