#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "ellix/error.hpp"
#include "solve/plane/well_posed.hpp"

namespace ellix::detail {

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
  if (std::abs(finest) > 1.5 * (spread.high - spread.low)) {
    throw IllPosed(fmt::format(
        "the problem has no solution: with only fluxes given on the boundary, the source must balance them, "
        "but it "
        "is out of balance by {:.4g} (the mesh accounts for {:.1e} at most). Correct the data, or set "
        "solver.balance = true to take {:.4g} from the source everywhere",
        finest * area, 1.5 * (spread.high - spread.low) * area, finest));
  }
  if (solved.relative_imbalance < 1e-2) return std::nullopt;
  return removed + ". The mesh is too coarse to tell whether the data themselves balance";
}

}  // namespace ellix::detail
