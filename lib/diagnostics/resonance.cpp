#include "diagnostics/resonance.hpp"

#include <fmt/format.h>

#include "assemble/five_point/five_point.hpp"
#include "diagnostics/resolution_1d.hpp"
#include "diagnostics/waves.hpp"
#include "ellix/error.hpp"

namespace ellix::detail {

std::optional<std::string> judge_resonance(const Resonance& resonance) {
  // Errors of the resonant mode: one that leaves no digit of it, and one that is worth a word.
  constexpr double ruined = 1e3;
  constexpr double noticeable = 0.1;
  if (!(resonance.distance > resonance.uncertainty)) {
    throw IllPosed(
        fmt::format("the problem is at resonance: zero is an eigenvalue of its operator with these boundary "
                    "conditions, to within a relative {:.1e}, so it has no unique solution; change the "
                    "coefficient of u, the domain or a condition",
                    resonance.uncertainty));
  }
  if (resonance.mode_error > ruined) {
    throw IllPosed(
        "the mesh is at resonance, though the problem is not: its truncation error has moved an eigenvalue "
        "to zero. Use more cells");
  }
  if (resonance.distance > near_resonance && resonance.mode_error < noticeable) return std::nullopt;
  return fmt::format(
      "the problem is near resonance: a relative change of {:.1e} in the coefficient of u would put it on an "
      "eigenvalue, so errors in the data and the scheme are magnified about {:.0f} times",
      resonance.distance, 1 / resonance.distance);
}

std::optional<std::string> check_resonance(const DiscreteProblem& discrete, const Problem& problem) {
  const Discretisation& scheme = discrete.discretisation();
  const Operator1D* op = scheme.operator_1d();
  if (!(op != nullptr ? op->may_resonate() : scheme.five_point()->may_resonate())) return std::nullopt;
  if (discrete.options().progress) discrete.options().progress("looking for resonance");
  const Waves waves = scheme.comm.made([&] { return waves_of(problem, scheme.grid); });
  auto too_coarse = waves.unresolved(scheme.order)
                        ? std::optional("the mesh is too coarse: " + waves.complaint())
                        : std::nullopt;
  if (op == nullptr) {
    if (too_coarse) return too_coarse;
    Resonance resonance = nearest_mode(scheme.comm, problem, discrete.options(), scheme.grid);
    if (scheme.order > 2) resonance.mode_error = 0;
    const std::optional<std::string> warning = judge_resonance(resonance);
    return warning && waves.many() && resonance.distance > near_resonance
               ? "the mesh is too coarse: " + waves.complaint()
               : warning;
  }
  std::optional<double> distance;
  scheme.comm.together([&] {
    const Data1D data = op->data(problem);
    distance = adapt_beside(*op, can_follow(*op, data) ? data : Data1D{}, scheme.grid.x, review_tolerance)
                   .resonance_distance;
  });
  if (!distance) return "the coefficients vary too fast to check whether the problem is at resonance";
  const std::optional<std::string> warning = judge_resonance({*distance});
  return too_coarse ? too_coarse : warning;
}

}  // namespace ellix::detail
