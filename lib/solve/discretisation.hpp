/// What every scheme gives: a linear system on a grid, its right sides, and the way back to the nodes.
#pragma once

#include <memory>

#include "ellix/options.hpp"
#include "ellix/problem.hpp"
#include "solution/nodal_solution.hpp"
#include "solve/linear/linear_solver.hpp"

namespace ellix::detail {

class FivePoint;
class Operator1D;

/// One right side, with room for its solution.
struct Load {
  Buffer<double> b{};
  /// This rank's unknowns, which hold a guess if `goal` says so. They live as long as `to_nodes`.
  double* x = nullptr;
  Goal goal{};
  /// Turns x into a solution, whose report has `unknowns`, `range` and any warning about the data.
  std::function<NodalSolution()> to_nodes{};
  /// Where the scheme is a balance: gives that solution the fluxes that close it.
  std::function<void(NodalSolution&)> find_fluxes{};
};

/// One operator on one grid. Solvers never change it. `system` and `load` are collective.
class Discretisation {
public:
  Discretisation(Comm ranks, Scheme which) : comm(std::move(ranks)), scheme(which) {}
  Discretisation(const Discretisation&) = delete;
  Discretisation& operator=(const Discretisation&) = delete;
  virtual ~Discretisation() = default;

  /// The result refers to the discretisation.
  [[nodiscard]] virtual LinearSystem system() = 0;
  /// Reads the source and the `g` of each condition. The rest of `problem` must be as it was discretised.
  [[nodiscard]] virtual Load load(const Problem& problem) = 0;
  /// In 2D, the five-point scheme on this grid; in 1D, the differential operator. The other is null.
  [[nodiscard]] virtual const FivePoint* five_point() const { return nullptr; }
  [[nodiscard]] virtual const Operator1D* operator_1d() const { return nullptr; }

  Comm comm;
  Scheme scheme;
  int order = 2;
  Grid grid{};
  /// The rows of nodes that this rank will hold.
  IndexRange rows{0, 1};
  /// Those that hold for every right side.
  std::vector<std::string> warnings{};
};

/// For a validated problem. Without a `grid`, it makes that of `options`, once it knows that the memory
/// suffices. Collective.
/// @throws InputError, OutOfMemory
[[nodiscard]] std::unique_ptr<Discretisation> discretise(const Comm& comm, const Problem& problem,
                                                         const Options& options,
                                                         std::optional<Grid> grid = std::nullopt);

}  // namespace ellix::detail
