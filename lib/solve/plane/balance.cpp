#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "ellix/error.hpp"
#include "solve/plane/well_posed.hpp"

namespace ellix::detail {

namespace {

/// Each cell that a curved jump in the source cuts is integrated with an error of its own. Those add up like
/// noise, which a few meshes may fail to show. This is its size, as a constant source.
double scatter_from_jumps(FivePointSystem& system, const Field& source) {
  if (!source.source().may_jump()) return 0;
  const Stencil& stencil = system.scheme().stencil();
  const Buffer<double>& unit = system.unit_source();
  const Buffer<double> b = system.node_buffer();
  system.comm().together([&] { system.scheme().integrate_source(source, b.data()); });
  std::array<double, 2> sums{};
  for (Index n = 0; n < unit.size(); ++n) {
    sums[1] += unit[n];
    if (n % stencil.columns == 0 || (n + 1) % stencil.columns == 0) continue;
    sums[0] += std::pow(unit[n] * (b[n - 1] / unit[n - 1] + b[n + 1] / unit[n + 1]) - 2 * b[n], 2);
  }
  system.comm().sum(sums);
  return 0.25 * std::sqrt(sums[0]) / std::abs(sums[1]);
}

}  // namespace

std::optional<std::string> check_balance(FivePointSystem& system, const Problem& problem,
                                         const FivePointSystem::Solved& solved) {
  const double rounding = system.scheme().stencil().symmetric ? 1e-11 : 1e-8;
  if (solved.relative_imbalance <= rounding) return std::nullopt;
  const Grid& grid = system.grid();
  const double area = grid.x.length() * grid.y.value().length();
  const std::string removed = fmt::format(
      "source and boundary fluxes are out of balance by {:.4g} on this mesh, so {:.4g} was taken from the "
      "source everywhere",
      solved.imbalance * area, solved.imbalance);
  if (system.options().balance)
    return solved.relative_imbalance > 1e-3 ? std::optional(removed) : std::nullopt;

  // Truncation error shrinks with the mesh; a true imbalance stays. Two other meshes, since the error that a
  // jump in the data causes can be the same on two by chance.
  const bool refine =
      std::min(grid.x.cells(), grid.y->cells()) < 32 || system.scheme().stencil().size() < 100'000;
  double finest = solved.imbalance;
  Interval spread{finest, finest};
  for (const double factor : refine ? std::array{1.4, 2.0} : std::array{0.5, 0.7}) {
    const double imbalance =
        FivePointSystem(system.comm(), problem, rescaled(grid, factor, factor), system.options())
            .imbalance(problem);
    spread = {std::min(spread.low, imbalance), std::max(spread.high, imbalance)};
    if (refine) finest = imbalance;
  }
  const double truncation =
      1.5 * (spread.high - spread.low) + scatter_from_jumps(system, problem.equation.source);
  if (std::abs(finest) > truncation) {
    throw IllPosed(fmt::format(
        "the problem has no solution: with only fluxes given on the boundary, the source must balance them, "
        "but it "
        "is out of balance by {:.4g} (the mesh accounts for {:.1e} at most). Correct the data, or set "
        "solver.balance = true to take {:.4g} from the source everywhere",
        finest * area, truncation * area, finest));
  }
  if (solved.relative_imbalance < 1e-2) return std::nullopt;
  return removed + ". The mesh is too coarse to tell whether the data themselves balance";
}

}  // namespace ellix::detail
