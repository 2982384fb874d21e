#include "study/nonlinear/line_solver.hpp"

#include <fmt/format.h>
#include <cmath>

#include "ellix/error.hpp"
#include "problem/field_source.hpp"
#include "problem/formula_field.hpp"
#include "solve/nonlinear/continuation.hpp"

namespace ellix::detail {

namespace {

/// Solutions are sought at this accuracy, and only then refined.
constexpr double rough_target = 1e-4;
/// Newton's method goes this far below the error of the mesh.
constexpr double newton_share = 1e-2;
/// From a cold start an exponential loses only a factor e in each step. A warm one that is slow is wrong.
constexpr int cold_steps = 80;
constexpr int warm_steps = 14;
/// The cells that a search may add to the coarsest mesh. A thinner layer is found faster by continuation.
constexpr std::size_t search_cells = 400;
/// The numbers in the matrix of the finest mesh.
constexpr std::size_t most_entries = 40'000'000;
/// Halving the cells gains at least a factor sqrt(2), even at a square root singularity. The error that is
/// left is then this multiple of the change.
constexpr double halving_factor = 2.5;
/// A solution that rounding alone changes by this share is not isolated.
constexpr double singular_noise = 1e-3;

constexpr std::array<Start, 9> own_starts{{{},
                                           {.base = 0},
                                           {.bulge = 1},
                                           {.base = 0, .fitted = false},
                                           {.fitted = false},
                                           {.base = -1, .bulge = -1},
                                           {.base = 1e3},
                                           {.base = 1e-3, .bulge = 1e-3},
                                           {.bulge = 30}}};
/// So many of them are tried with continuation too.
constexpr std::size_t continued_starts = 3;

std::vector<double> with_breaks(std::vector<double> nodes, const std::vector<double>& breaks) {
  for (const double x : breaks) {
    if (x > nodes.front() && x < nodes.back()) nodes.insert(std::ranges::upper_bound(nodes, x), x);
  }
  return nodes;
}

}  // namespace

LineSolver::LineSolver(const Ode& ode, const std::vector<double>& nodes, const Interval& core,
                       double tolerance, LineWork& work)
    : problem_(ode, {nodes.front(), nodes.back()}),
      coarsest_(fitted_mesh(ode, with_breaks(nodes, work.breaks))),
      yardstick_{core},
      tolerance_(tolerance),
      work_(work) {}

bool LineSolver::converge(Spline& spline, double tolerance, int most_steps) {
  CollocationSystem system(problem_, spline.mesh);
  const NewtonResult result =
      work_.newton.solve(system, spline.values, std::max(newton_share * tolerance, 1e-15), most_steps);
  work_.iterations += result.iterations;
  started_ = started_ || result.iterations > 0 || result.residual > 0;
  if (!result.converged) return false;
  if (result.iterations == 0) system.linearise(spline.values);
  work_.last = result;
  remainder_ = result.error;
  noise_ = system.noise();
  yardstick_.vanishing = system.vanishing();
  complex_ = !system.is_real(std::max(100 * tolerance, 1e-6));
  return true;
}

bool LineSolver::adapt(Spline& spline, double target, std::size_t most_cells, int most_steps) {
  for (int pass = 0;; ++pass) {
    if (work_.progress) work_.progress(fmt::format("Newton's method on {} cells", spline.mesh.cells()));
    if (!converge(spline, target, most_steps)) {
      spurious_ = spurious_ || (pass > 0 && problem_.shifts.empty());
      return false;
    }
    const std::vector<double> errors = local_errors(spline, yardstick_);
    if (std::ranges::max(errors) <= std::max(target, noise_)) return !complex_;
    LineMesh finer = refined(spline.mesh, errors, target);
    if (finer.cells() > most_cells || finer.cells() == spline.mesh.cells()) return false;
    spline = spline.on(std::move(finer));
    most_steps = std::max(warm_steps, most_steps / 2);
  }
}

std::optional<LineSolution> LineSolver::verified(Spline spline) {
  const StateLayout& layout = spline.layout;
  const std::size_t most_cells = most_entries / (2 * layout.stride() * layout.stride());
  double best = HUGE_VAL;
  double target = std::min(tolerance_, rough_target);
  for (int stalls = 0; stalls < 3;) {
    const bool adapted = adapt(spline, target, most_cells, warm_steps);
    if (!adapted && (complex_ || spline.mesh.cells() < most_cells / 6)) return std::nullopt;
    Spline fine = spline.on(halved(spline.mesh));
    if (!converge(fine, target, warm_steps)) return std::nullopt;
    if (!(noise_ < singular_noise)) {
      // Without a guess, one more start may still find a solution that is isolated.
      const bool again = std::exchange(singular_, true);
      if (again || problem_.ode.linear || problem_.ode.system().has_guess()) give_up();
      return std::nullopt;
    }
    const double error = halving_factor * std::ranges::max(differences(spline, fine, yardstick_)) +
                         4 * noise_ + remainder_ + 4e-15 + skipped_in_joints(fine, yardstick_);
    // What the user's own -snes_ tolerances leave is reported, and no mesh would mend it.
    if (error <= tolerance_ + (remainder_ > tolerance_ && remainder_ > 100 * noise_ ? 10 * remainder_ : 0))
      return LineSolution{std::move(fine), error, yardstick_};
    stalls += error > best / 1.5 ? 1 : 0;
    best = std::min(best, error);
    if (!adapted || 4 * noise_ > tolerance_) break;
    target = std::min(target, std::ranges::max(local_errors(spline, yardstick_))) *
             std::clamp(tolerance_ / error, 1e-3, 0.2);
  }
  throw NotConverged(fmt::format(
      "the tolerance {:g} was not reached: the estimated error is {:.1e} of the solution's size, and {}. A "
      "larger --tol may do",
      tolerance_, best,
      40 * noise_ > best ? "rounding errors are that large in this problem"
                         : "more cells do not lessen it. The solution may be singular, or a condition may be "
                           "one that it cannot take"));
}

std::optional<LineSolution> LineSolver::directly(const Start& start) {
  LineMesh mesh = coarsest_;
  // A start that misses the boundary values makes layers at once, so its end cells are split down to a
  // millionth.
  for (int pass = 0; !start.fitted && pass < 7; ++pass) {
    std::vector<double> errors(mesh.cells());
    errors.front() = mesh.joints.front() ? 0 : 1;
    errors.back() = mesh.joints.back() ? 0 : 1;
    mesh = refined(mesh, errors, rough_target / 100);
  }
  Spline spline = first_iterate(problem_, std::move(mesh), start);
  // On a mesh that does not resolve a guess, Newton's method could leave its branch.
  for (int pass = 0; start.guessed && pass < 4; ++pass) {
    const std::vector<double> errors = local_errors(spline, {yardstick_.core});
    if (!(std::ranges::max(errors) > rough_target / 100)) break;
    spline = first_iterate(problem_, refined(spline.mesh, errors, rough_target / 100), start);
  }
  if (!adapt(spline, rough_target, spline.mesh.cells() + search_cells * (problem_.ode.linear ? 5 : 1),
             cold_steps))
    return std::nullopt;
  return verified(std::move(spline));
}

std::optional<LineSolution> LineSolver::by_continuation(const Start& start,
                                                        std::optional<std::size_t> equation) {
  const Spline first = first_iterate(problem_, coarsest_, start);
  CollocationSystem system(problem_, first.mesh);
  std::vector<double> f(first.values.size());
  if (!system.residual(first.values, f)) return std::nullopt;
  system.linearise(first.values);
  std::vector<double> factors = system.leading_factors();
  for (std::size_t j = 0; j < factors.size(); ++j) {
    if (j >= problem_.ode.system().unknowns.size() || j != equation.value_or(j)) factors[j] = 0;
  }
  Spline spline;
  // At s, the factors are exp(s) times their own.
  const auto solve_at = [&](double s, Spline trial, std::size_t more_cells, int steps) {
    problem_.shifts = factors;
    for (double& shift : problem_.shifts) shift *= std::expm1(s);
    const bool solved = adapt(trial, rough_target, trial.mesh.cells() + more_cells, steps);
    problem_.shifts.clear();
    if (solved)
      spline = trial.on(coarsened(trial.mesh, local_errors(trial, yardstick_), rough_target, coarsest_));
    return solved;
  };
  constexpr double most_decades = 14;
  const double reached = ease_and_return(
      most_decades, 1e-3, [&](double s) { return solve_at(s, first, search_cells / 4, cold_steps / 2); },
      [&](double s) { return solve_at(s, spline, search_cells, warm_steps); });
  reached_ = std::max(reached_, reached);
  return reached == 1 ? verified(std::move(spline)) : std::nullopt;
}

LineSolution LineSolver::search() {
  const Residuals& system = problem_.ode.system();
  const auto continued = [&](const Start& start) {
    std::optional<LineSolution> found = by_continuation(start, std::nullopt);
    for (std::size_t j = 0; !found && system.unknowns.size() > 1 && j < system.unknowns.size(); ++j)
      found = by_continuation(start, j);
    return found;
  };
  std::optional<LineSolution> found;
  const bool guessed = system.has_guess() && !problem_.ode.linear;
  if (guessed && (found = directly({.guessed = true}))) return std::move(*found);
  if (guessed) found = continued({.guessed = true});
  const std::size_t starts = problem_.ode.linear ? 1 : own_starts.size();
  for (std::size_t k = 0; !found && k < starts; ++k) {
    // A linear problem starts from zero if it can, so that it never leaves a solution that is zero.
    const Start& start = own_starts[problem_.ode.linear ? 1 : k];
    found = directly(start);
    if (!found && k < continued_starts) found = continued(start);
  }
  if (!found) give_up();
  if (guessed) work_.warnings.emplace_back(left_the_guess);
  return std::move(*found);
}

std::optional<LineSolution> LineSolver::resume(std::vector<double> nodes,
                                               const std::function<void(double, double*)>& quantities) {
  // A node beside one of the coarsest mesh would leave a sliver.
  std::vector<double> merged = coarsest_.nodes;
  for (std::size_t i = 1; i + 1 < nodes.size(); ++i) {
    const std::size_t cell = coarsest_.cell_at(nodes[i]);
    const double room = std::min(nodes[i] - coarsest_.nodes[cell], coarsest_.nodes[cell + 1] - nodes[i]);
    if (room > std::min(nodes[i] - nodes[i - 1], nodes[i + 1] - nodes[i]) / 4 && !coarsest_.joints[cell])
      merged.push_back(nodes[i]);
  }
  std::ranges::sort(merged);
  LineMesh mesh{merged};
  for (std::size_t c = 0; c + 1 < merged.size(); ++c)
    mesh.joints.push_back(coarsest_.joints[coarsest_.cell_at(merged[c])]);
  Spline spline = Spline::of(problem_.ode.layout, std::move(mesh), quantities);
  // The mesh was halved for its verification, and would otherwise double each time.
  for (int pass = 0; pass < 2; ++pass)
    spline = spline.on(coarsened(spline.mesh, local_errors(spline, yardstick_), 30 * tolerance_, coarsest_));
  if (!adapt(spline, rough_target, spline.mesh.cells() + search_cells, warm_steps)) return std::nullopt;
  return verified(std::move(spline));
}

void LineSolver::give_up() const {
  if (singular_) {
    throw IllPosed(problem_.ode.linear
                       ? "the problem has no solution or infinitely many: the equations with zero data have "
                         "a solution that is not zero. Check the boundary conditions"
                       : "the solution that was found is not isolated: others lie arbitrarily near to it, or "
                         "the problem is too sensitive for double precision. Add a condition that fixes it, "
                         "or give a guess");
  }
  if (!started_) {
    for (const formula::Expr& part : problem_.ode.values->known())
      static_cast<void>(sample(formula_field(part, {"a term of the equation"}), coarsest_.stage_points()));
    throw NotConverged(
        "no solution was found: the equations are not finite at any start that was tried. Give a guess at "
        "which they are, as in guess = \"1 + x\"");
  }
  throw NotConverged(
      no_solution(reached_, spurious_, complex_ ? " An iterate needed the root of a negative number." : ""));
}

}  // namespace ellix::detail
