#include "diagnostics/waves.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numbers>

#include "assemble/1d/operator.hpp"
#include "solution/axis_rules.hpp"

namespace ellix::detail {

std::string Waves::complaint() const {
  return fmt::format(
      "the solution has about {:.3g} waves, and the mesh only {:.2g} cells per wavelength. Use more cells, a "
      "scheme of higher order, or --tol",
      count, cells_per_wavelength);
}

Waves waves_of(const Problem& problem, const Grid& grid) {
  constexpr int samples = 16;
  const auto position = [](const Interval& range, int k) {
    return std::lerp(range.low, range.high, (k + 0.4813) / samples);
  };
  Waves waves;
  for (const bool is_x : {true, false}) {
    if (!is_x && !grid.y) break;
    const AxisTerms& terms = is_x ? problem.equation.x : problem.equation.y;
    const Axis& axis = is_x ? grid.x : grid.y.value();
    const int lines = problem.y ? samples : 1;
    double phase = 0;
    for (int n = 0; n < samples * lines; ++n) {
      const double x = position(problem.x, n % samples);
      const double y = position(problem.y.value_or(Interval{}), n / samples);
      const double rate = wavenumber(terms.factor(x, y) * terms.conductivity(x, y), terms.velocity(x, y),
                                     problem.equation.reaction(x, y));
      const double* node = axis.nodes.data() + cell_at(axis, is_x ? x : y);
      phase += rate * axis.length() / (samples * lines);
      waves.cells_per_wavelength =
          std::min(waves.cells_per_wavelength, 2 * std::numbers::pi / (rate * (node[1] - node[0])));
    }
    waves.count = std::max(waves.count, phase / (2 * std::numbers::pi));
  }
  return waves;
}

}  // namespace ellix::detail
