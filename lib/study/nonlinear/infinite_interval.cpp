#include "study/nonlinear/infinite_interval.hpp"

#include <fmt/format.h>
#include <cmath>

#include "ellix/error.hpp"
#include "formula/features.hpp"

namespace ellix::detail {

namespace {

using formula::Expr;

/// Lengths from 2^-40 to 2^40 are looked at, which covers SI units from nuclei to planets.
constexpr int octaves = 40;
/// Algebraic decay like 1/x needs a cut-off of one over the tolerance, and slower decay more.
constexpr double longest = 1e30;
constexpr int most_cut_offs = 200;
/// A solution that needs so many cells, and still changes visibly, oscillates for ever.
constexpr std::size_t most_unsettled_cells = 5000;

/// An interval that grows from a point at each of its infinite ends.
struct CutOffs {
  Interval whole;

  [[nodiscard]] double origin() const {
    return std::isfinite(whole.low) ? whole.low : std::isfinite(whole.high) ? whole.high : 0;
  }
  [[nodiscard]] std::vector<double> directions() const {
    if (std::isfinite(whole.low) || std::isfinite(whole.high)) return {std::isfinite(whole.low) ? 1.0 : -1.0};
    return {-1, 1};
  }
  /// Even cells up to `core`, and beyond it cells that double.
  [[nodiscard]] std::vector<double> nodes(double core, double length) const {
    std::vector<double> all{origin()};
    for (const double direction : directions()) {
      for (int k = 1; k < 8; ++k) all.push_back(origin() + direction * core * k / 8);
      for (int k = 0; std::ldexp(core, k) < 0.9 * length; ++k)
        all.push_back(origin() + direction * std::ldexp(core, k));
      all.push_back(origin() + direction * length);
    }
    std::ranges::sort(all);
    return all;
  }
  [[nodiscard]] double length_of(const Interval& part) const {
    return std::max(part.high - origin(), origin() - part.low);
  }
};

/// The largest magnitude of an expression in each octave of the distance from the origin.
std::vector<double> by_octave(const Expr& expression, const CutOffs& cuts) {
  constexpr int samples = 32;
  std::vector<double> largest(2 * octaves);
  const formula::Program program(expression);
  for (const double direction : cuts.directions()) {
    std::vector<double> x(largest.size() * samples);
    for (std::size_t p = 0; p < x.size(); ++p)
      x[p] = cuts.origin() + direction * std::exp2(static_cast<double>(p) / samples - octaves);
    formula::LineEvaluator evaluator(program, formula::Variable::x, x);
    const std::span<const double> values = evaluator.line(0);
    for (std::size_t p = 0; p < x.size(); ++p) {
      if (std::isfinite(values[p]))
        largest[p / samples] = std::max(largest[p / samples], std::abs(values[p]));
    }
  }
  return largest;
}

/// How far out something happens in the equations: a load, a jump, a peak or a front.
double reach_of_data(const Ode& ode, const CutOffs& cuts) {
  double reach = 0;
  const auto note = [&](double x) { reach = std::max(reach, std::abs(x - cuts.origin())); };
  for (const Ode::PointLoad& load : ode.loads) note(load.position);
  for (const Expr& part : ode.values->known()) {
    const auto is_wave = [](const Expr& e) {
      return e->op == formula::Op::sin || e->op == formula::Op::cos || e->op == formula::Op::floor;
    };
    for (int power = 1; power <= 7 && std::ranges::none_of(operands_first(part), is_wave); power += 3) {
      const Interval window = finite_part(cuts.whole, std::pow(10, power));
      std::ranges::for_each(formula::BreakFinder(part, formula::Variable::x)(window, 0), note);
      for (const formula::Feature& feature : narrow_features(part, {window, {0, 0}})) note(feature.position);
    }
    // A rise that is followed by a fall.
    const std::vector<double> sizes = by_octave(part, cuts);
    for (std::size_t k = octaves; k + 1 < sizes.size(); ++k) {
      if (sizes[k] > 2 * sizes[k - 1] && sizes[k] > 2 * sizes.back())
        reach = std::max(reach, std::exp2(static_cast<double>(k + 1) - octaves));
    }
  }
  return reach;
}

/// Where the guesses have levelled off, or else one.
double natural_length(const Ode& ode, const CutOffs& cuts) {
  double length = 0;
  for (const Expr& guess : ode.system().guesses) {
    if (!guess) continue;
    const Expr x = coordinate(formula::Variable::x) - formula::number(cuts.origin());
    const std::vector<double> change =
        by_octave(x * formula::Differentiator(formula::Variable::x, finite_part(cuts.whole))(guess), cuts);
    std::size_t k = change.size();
    while (k > 0 && change[k - 1] <= 1e-2 * std::ranges::max(change)) --k;
    if (k > 0 && k < change.size()) length = std::max(length, std::exp2(static_cast<double>(k) - octaves));
  }
  return length > 0 ? length : std::max(1.0, std::abs(cuts.origin()));
}

/// Continues a solution beyond its ends. Each unknown keeps the derivatives up to the lowest that a condition
/// there holds, so that one with a limit stays level and one with a limiting slope goes on rising.
void extend(const Ode& ode, const Spline& spline, double x, double* values) {
  const Interval extent = spline.mesh.extent();
  spline.at(x, values);
  if (x >= extent.low && x <= extent.high) return;
  const StateLayout& layout = spline.layout;
  std::vector<double> cell(layout.stride());
  std::vector<bool> held(layout.quantities());
  for (const Expr& condition : ode.system().conditions[x < extent.low ? 0 : 1]) {
    for (const Expr& node : unknowns_in(condition)) held[ode.quantity_of(node)] = true;
  }
  for (std::size_t j = 0; j < layout.unknowns(); ++j) {
    std::size_t lowest = 0;
    while (lowest < layout.orders[j] && !held[layout.first[j] + lowest]) ++lowest;
    if (layout.orders[j] == 0)
      std::fill_n(&cell[layout.states + j * stages], stages, values[layout.states + j]);
    if (layout.orders[j] > 0)
      std::copy_n(values + layout.first[j], lowest % layout.orders[j] + 1, &cell[layout.first[j]]);
  }
  evaluate_cell(layout, cell.data(), x - std::clamp(x, extent.low, extent.high), Basis::of_stages()[stages],
                values);
}

}  // namespace

std::optional<LineSolution> solve_on_infinite_interval(const Ode& ode, const Interval& interval,
                                                       std::span<const Point> probes, double tolerance,
                                                       LineWork& work, const LineSolution* nearby) {
  const CutOffs cuts{interval};
  const double data = 2 * reach_of_data(ode, cuts);
  double needed = data;
  for (const Point& probe : probes) {
    if (!std::isfinite(probe.x)) throw InputError("a probe must be at a finite position");
    needed = std::max(needed, std::abs(probe.x - cuts.origin()));
  }
  double core = nearby != nullptr ? cuts.length_of(nearby->yardstick.core) : natural_length(ode, cuts);
  const auto solver_for = [&](double length) {
    // Sizes are measured as far as the data reach, and a little beyond the core.
    const std::vector<double> nodes = cuts.nodes(core, length);
    const std::vector<double> measured = cuts.nodes(core, std::max(core, std::min(length, data)));
    return LineSolver(ode, nodes, {measured.front(), measured.back()}, tolerance / 4, work);
  };
  const auto resumed = [&](const LineSolution& from, double length) {
    return solver_for(length).resume(from.spline.mesh.nodes,
                                     [&](double x, double* values) { extend(ode, from.spline, x, values); });
  };

  std::optional<LineSolution> last;
  double length = core;
  if (nearby != nullptr) {
    length = std::max(core, cuts.length_of(nearby->spline.mesh.extent()) / 4);
    if (!(last = resumed(*nearby, length))) return std::nullopt;
  }
  std::exception_ptr failure;
  for (const double factor : {1.0, 6.0, 6.0, 1.0 / 216}) {
    if (last) break;
    length = core *= factor;
    try {
      last = solver_for(length).search();
    } catch (const InputError&) {
      throw;
    } catch (const Error&) {
      if (!failure) failure = std::current_exception();
    }
  }
  if (!last) std::rethrow_exception(failure);

  double change = HUGE_VAL;
  int stalls = 0;
  double growth = 2;
  for (int tried = 0; tried < most_cut_offs && length < longest * core && stalls < octaves && growth > 1.01;
       ++tried) {
    if (std::isfinite(change) && change > 1e-3 && last->spline.mesh.cells() > most_unsettled_cells) break;
    std::optional<LineSolution> next = resumed(*last, length * growth);
    if (!next) {
      growth = std::sqrt(growth);
      continue;
    }
    length *= growth;
    const double before =
        std::exchange(change, std::ranges::max(differences(last->spline, next->spline, next->yardstick)));
    last = std::move(next);
    // The changes that are still to come, if they go on shrinking at this rate.
    const double ratio = std::clamp(change / before, 0.5, 0.95);
    const double rest = change * ratio / (1 - ratio);
    if (growth >= 2 && length >= growth * needed && (rest <= tolerance / 2 || change <= 2 * last->error)) {
      last->error += std::min(rest, tolerance / 2);
      return last;
    }
    stalls += change > 0.95 * before ? 1 : 0;
    growth = growth < 2 ? std::min(2.0, growth * growth) : change > 0.03 * before && change < 1e-2 ? 4 : 2;
  }
  throw NotConverged(fmt::format(
      "no solution was found on the infinite interval: cut off at a distance of {:g}, the solution still {}. "
      "It may "
      "oscillate or grow for ever, or not take the limit that the conditions ask for",
      length,
      std::isfinite(change) ? fmt::format("changes by {:.1e} of its size", change) : "cannot be continued"));
}

}  // namespace ellix::detail
