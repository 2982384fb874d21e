// Each round solves on meshes of one shape and of three densities. Their differences give the error
// and the order that is really reached; the roughness of the finest solution gives the next shape.
#include "study/tolerance.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "diagnostics/checked_solver.hpp"
#include "diagnostics/compatibility.hpp"
#include "diagnostics/singular_points.hpp"
#include "ellix/error.hpp"
#include "study/plane/estimate.hpp"
#include "study/plane/roughness.hpp"
#include "study/plane/survey.hpp"

namespace ellix::detail {
namespace {

constexpr int most_rounds = 24;

/// Unknowns. A small mesh is refined blindly if its solve fails; a moderate one is factorised in seconds.
constexpr double small_mesh = 5e4;
constexpr double moderate_mesh = 2e5;
/// A round may have this many times the unknowns of the last, beyond a moderate mesh.
constexpr double most_growth = 10;
/// The fewest cells on an axis: whole units of the finest mesh of either ladder.
constexpr double fewest_cells = 32;
constexpr double fewest_high_order_cells = 36;

/// The linear solver aims at a tenth of the tolerance, within what double precision and the estimate allow.
constexpr double tightest_solve = 1e-13;
constexpr double loosest_solve = 1e-7;
/// A jump or an imbalance below this share of the data comes from their rounding.
constexpr double rounding_in_data = 1e-11;
/// The change between two meshes understates an imbalance that converges slowly, by up to this factor.
constexpr double imbalance_safety = 5;
/// Relative to their size, positions closer than the first are one. A step below the second is spoilt by
/// rounding.
constexpr double same_position = 4e-15;
constexpr double least_relative_step = 2e-14;

/// A round is idle unless the error falls to this share of the best before it. A cheap mesh may idle for
/// longer.
constexpr double progress_ratio = 0.7;
constexpr int most_idle_rounds = 2;
constexpr int most_cheap_idle_rounds = 6;
constexpr double costly_mesh = 3e5;
/// An error that stops falling below this has met rounding.
constexpr double rounding_plateau = 1e-9;
/// On so many unknowns and below such an error, five-point errors follow their order, and can be projected.
constexpr double asymptotic_mesh = 1e5;
constexpr double asymptotic_error = 0.05;

/// A round aims this far below the tolerance, and reduces the roughness by a factor within `gains`. While two
/// meshes differ by more than `rough_difference`, roughness says little about the error, and the step is
/// short.
constexpr double overshoot = 2.5;
constexpr Interval gains{3, 1e4};
constexpr double rough_difference = 1e-2;
constexpr double cautious_gain = 50;
/// The orders at singular points: from a little above a crack's, up to that of a smooth solution.
constexpr Interval singular_orders{0.6, 2};

/// More straight interfaces than these on an axis are too close for a high order, or for any mesh to follow.
constexpr std::size_t most_high_order_interfaces = 40;
constexpr std::size_t most_followed_interfaces = 600;

/// How a scheme is refined.
struct Ladder {
  Scheme scheme;
  int order;
  /// The cells per unit of the coarse, the middle and the fine mesh.
  std::array<Index, 3> cells;
  Index fewest_units;
  double most_unknowns;

  [[nodiscard]] double ratio() const { return static_cast<double>(cells[2]) / static_cast<double>(cells[1]); }
};

Ladder ladder_of(Scheme scheme) {
  if (scheme != Scheme::order4 && scheme != Scheme::order6) return {scheme, 2, {1, 2, 4}, 1, 2e7};
  return {scheme, scheme == Scheme::order4 ? 4 : 6, {4, 6, 9}, 2, 3e6};
}

class Search {
public:
  Search(const Comm& comm, const Problem& problem, const Options& options)
      : comm_(comm),
        problem_(problem),
        options_(options),
        tolerance_(options.tol.value()),
        goal_(std::max(tolerance_, rounding_level)) {
    for (const PointSource& source : problem.equation.point_sources) {
      if (source.x && source.y)
        give_up(
            "a singularity: u is infinite at a point source. Away from it, a mesh given by --cells converges "
            "as usual");
    }
    bool sheets = false;
    comm.together([&] {
      survey_ = survey(problem, goal_);
      for (const BoundaryJump& jump : boundary_jumps(problem)) jump_ = jump.size > jump_.size ? jump : jump_;
      sheets = has_sheet_sources(problem);
    });
    const std::size_t interfaces =
        std::max(survey_.interfaces.straight[0].size(), survey_.interfaces.straight[1].size());
    erratic_ = survey_.interfaces.oblique || interfaces > most_followed_interfaces;
    const bool low_order = sheets || erratic_ || interfaces > most_high_order_interfaces ||
                           options.convection == Convection::fitted;
    ladder_ = ladder_of(options.scheme.value_or(low_order ? Scheme::five_point : Scheme::order6));
    comm.together([&] {
      for (const std::size_t axis : {0U, 1U}) start_axis(axis);
    });
  }

  NodalSolution run() {
    for (int round = 1;; ++round) {
      std::optional<Solved> fine = try_round(round);
      if (!fine) continue;
      NodalSolution& solution = fine->solution;
      if (estimate_.error < best_.error)
        std::tie(best_, best_cells_) = std::pair(estimate_, solution.report.cells);
      if (jump_.size > 2 * goal_ * size_of(solution) && jump_.size > rounding_in_data * size_of(solution)) {
        best_.error = std::max(best_.error, jump_.size / 2 / size_of(solution));
        give_up(
            fmt::format("a singularity: the boundary values jump by {:.3g} at ({:.6g}, {:.6g}), and no mesh "
                        "can follow u there. Away from that point a mesh given by --cells converges as usual",
                        jump_.size, jump_.at.x, jump_.at.y));
      }
      if (estimate_.error <= goal_) {
        if (estimate_.error > tolerance_) give_up("rounding: double precision cannot give more");
        solution.report.error_estimate = estimate_.error * size_of(solution);
        solution.report.seconds = {.assemble = assembling_,
                                   .solve = comm_.max(MPI_Wtime() - start_) - assembling_};
        return std::move(solution);
      }
      check_stagnation(round, solution);
      adapt(solution);
    }
  }

private:
  [[nodiscard]] const Interval& interval(std::size_t axis) const {
    return axis == 0 ? problem_.x : problem_.y.value();
  }
  [[nodiscard]] const Mesh& given(std::size_t axis) const { return axis == 0 ? options_.x : options_.y; }
  [[nodiscard]] bool keeps_shape(std::size_t axis) const {
    return given(axis).kind && given(axis).kind != Mesh::Kind::nodes;
  }
  [[nodiscard]] double largest_step(std::size_t axis) const {
    return (interval(axis).high - interval(axis).low) /
           (ladder_.order > 2 ? fewest_high_order_cells : fewest_cells);
  }
  [[nodiscard]] double least_step(std::size_t axis, double position) const {
    return least_relative_step *
           std::max(std::abs(position), 1e-3 * (interval(axis).high - interval(axis).low));
  }
  [[nodiscard]] double unknowns() const {
    return static_cast<double>(families_[0]->units()) * static_cast<double>(families_[1]->units()) *
           static_cast<double>(ladder_.cells[2] * ladder_.cells[2]);
  }

  void start_axis(std::size_t axis) {
    const Interval& range = interval(axis);
    const std::vector<double>& interfaces = survey_.interfaces.straight[axis];
    std::vector<Limit>& limits = survey_.limits[axis];
    std::vector<double>& ends = ends_[axis];
    ends = given(axis).breaks;
    if (interfaces.size() <= most_followed_interfaces) {
      ends.insert(ends.end(), interfaces.begin(), interfaces.end());
    } else {
      for (std::size_t k = 1; k < interfaces.size(); ++k)
        limits.push_back({interfaces[k], interfaces[k] - interfaces[k - 1]});
    }
    // This also finds what is wrong with the user's own keys.
    Mesh trial = given(axis);
    if (trial.kind != Mesh::Kind::nodes) trial.cells = 4 * (std::ssize(trial.breaks) + 16);
    const Axis own = make_axis(range, trial, axis == 0 ? "x" : "y");
    for (std::size_t k = 0; trial.kind == Mesh::Kind::nodes && k < own.faces.size(); ++k)
      limits.push_back({own.faces[k], own.nodes[k + 1] - own.nodes[k]});

    const double rounding = same_position * std::max(std::abs(range.low), std::abs(range.high));
    std::erase_if(ends,
                  [&](double end) { return end <= range.low + rounding || end >= range.high - rounding; });
    ends.insert(ends.end(), {range.low, range.high});
    std::sort(ends.begin(), ends.end());
    ends.erase(std::unique(ends.begin(), ends.end(), [&](double a, double b) { return b - a <= rounding; }),
               ends.end());
    // The cells next to a thin piece must come down to its size.
    for (std::size_t k = 1; k < ends.size(); ++k) {
      const double step =
          (ends[k] - ends[k - 1]) / static_cast<double>(ladder_.fewest_units * ladder_.cells[2]);
      limits.insert(limits.end(), {{ends[k - 1], step}, {ends[k], step}});
    }
    for (Limit& limit : limits) limit.step = std::max(limit.step, least_step(axis, limit.position));
    surveyed_[axis].emplace(range, limits, largest_step(axis));
    plan(axis, *surveyed_[axis], own);
  }

  /// `model` is a mesh of the user's kind, if that is kept.
  void plan(std::size_t axis, const Spacing& spacing, const Axis& model) {
    if (!keeps_shape(axis)) {
      families_[axis].emplace(spacing, ends_[axis], ladder_.cells[2], ladder_.fewest_units);
      return;
    }
    double factor = 0;
    for (std::size_t k = 0; k < model.faces.size(); ++k) {
      factor = std::max(factor, (model.nodes[k + 1] - model.nodes[k]) / spacing.step_at(model.faces[k]));
    }
    Mesh mesh = given(axis);
    mesh.breaks.assign(ends_[axis].begin() + 1, ends_[axis].end() - 1);
    // A multiple of four cells suits a mesh with a layer at each end.
    const double fours = std::ceil(std::min(factor, 16.0) * static_cast<double>(model.cells()) /
                                   static_cast<double>(4 * ladder_.cells[2]));
    families_[axis].emplace(std::move(mesh),
                            4 * std::max(static_cast<Index>(fours), std::ssize(ends_[axis])));
  }

  Solved solve(std::size_t level) {
    Options options = options_;
    options.scheme = ladder_.scheme;
    if (stalled_ && unknowns() < moderate_mesh) options.method = Method::direct;
    options.x = families_[0]->mesh(ladder_.cells[level]);
    options.y = families_[1]->mesh(ladder_.cells[level]);
    if (options.progress)
      options.progress(fmt::format("solving on {} x {} cells", options.x.cells, options.y.cells));
    DiscreteProblem discrete(comm_, problem_, options);
    const std::vector<std::string> warnings =
        level == 2 ? check_operator(discrete, problem_) : std::vector<std::string>();
    const bool high_order = ladder_.order > 2;
    Solved solved = discrete.solve(
        problem_,
        high_order ? std::optional(std::clamp(goal_ / 10, tightest_solve, loosest_solve)) : std::nullopt);
    stalled_ = stalled_ || (high_order && solved.linear.kind == SolverKind::direct);
    append(solved.solution.report.warnings, warnings);
    assembling_ += solved.solution.report.seconds.assemble;
    return solved;
  }

  Solved solve_and_estimate() {
    Solved fine = solve(2);
    const Solved middle = solve(1);
    estimate_ = estimate_error(solve(0).solution, middle.solution, fine.solution,
                               {ladder_.ratio(), ladder_.order, erratic_});
    estimate_.error = std::max(estimate_.error, fine.linear.error);
    // The imbalance of data that do balance vanishes with the error.
    const Imbalance& found = fine.linear.imbalance;
    if (estimate_.error <= goal_ && found.relative > std::max(goal_, rounding_in_data)) {
      const double truncation = imbalance_safety * std::abs(found.shift - middle.linear.imbalance.shift);
      append(fine.solution.report.warnings,
             judge_compatibility({found.shift, truncation}, problem_, options_));
    }
    return fine;
  }

  /// A mesh that is too coarse can make a sound problem look ill-posed, or stall the solver. It is then
  /// refined.
  std::optional<Solved> try_round(int round) {
    if (unknowns() > ladder_.most_unknowns) give_up(too_large());
    try {
      return solve_and_estimate();
    } catch (const IllPosed&) {
      if (unknowns() > small_mesh || round >= most_rounds || estimate_.error <= goal_) throw;
    } catch (const NotConverged& failure) {
      if (++failures_ > 1 || unknowns() > small_mesh) give_up(std::string("conditioning: ") + failure.what());
    } catch (const OutOfMemory& failure) {
      give_up(std::string("memory: ") + failure.what());
    }
    for (const std::size_t axis : {0U, 1U}) {
      const Axis mesh =
          make_axis(interval(axis), families_[axis]->mesh(2 * ladder_.cells[2]), axis == 0 ? "x" : "y");
      std::vector<Limit> limits;
      for (std::size_t k = 0; k < mesh.faces.size(); ++k)
        limits.push_back({mesh.faces[k], mesh.nodes[k + 1] - mesh.nodes[k]});
      surveyed_[axis].emplace(interval(axis), limits, largest_step(axis));
      plan(axis, *surveyed_[axis], mesh);
    }
    return std::nullopt;
  }

  void check_stagnation(int round, const NodalSolution& solution) {
    idle_rounds_ = estimate_.error < progress_ratio * earlier_best_ ? 0 : idle_rounds_ + 1;
    earlier_best_ = std::min(earlier_best_, estimate_.error);
    if (idle_rounds_ >= most_idle_rounds && best_.error < rounding_plateau)
      give_up("rounding: the error has stopped falling");
    if (idle_rounds_ >= (unknowns() > costly_mesh ? most_idle_rounds : most_cheap_idle_rounds) ||
        round >= most_rounds)
      give_up(slow_convergence());
    const auto reached = static_cast<double>(solution.report.unknowns);
    if (ladder_.order > 2 || reached < asymptotic_mesh || estimate_.error > asymptotic_error) return;
    const double needed = reached * std::pow(estimate_.error / goal_, erratic_ ? 1.5 : 1);
    if (needed > most_growth * ladder_.most_unknowns && (erratic_ || estimate_.order > 1.5))
      give_up(too_large());
  }

  void adapt(const NodalSolution& solution) {
    const std::array rough{roughness(solution, Direction::x, ladder_.order),
                           roughness(solution, Direction::y, ladder_.order)};
    const double roughest = std::max(*std::max_element(rough[0].begin(), rough[0].end()),
                                     *std::max_element(rough[1].begin(), rough[1].end()));
    const double gain =
        std::clamp(overshoot * std::min(estimate_.error, 5 * estimate_.difference) / goal_, gains.low,
                   estimate_.difference > rough_difference ? cautious_gain : gains.high);
    const double before = unknowns();
    std::array<std::vector<Limit>, 2> limits;
    for (double target = roughest / gain;; target *= 1.5) {
      for (const std::size_t axis : {0U, 1U}) {
        const Axis& mesh = axis == 0 ? solution.grid.x : solution.grid.y.value();
        limits[axis] = limits_for(mesh, rough[axis], ladder_.order, target,
                                  std::clamp(estimate_.order, singular_orders.low, singular_orders.high));
        for (Limit& limit : limits[axis]) {
          limit.step = std::max(std::min(limit.step, surveyed_[axis]->step_at(limit.position)),
                                least_step(axis, limit.position));
        }
        plan(axis, Spacing(interval(axis), limits[axis], largest_step(axis)), mesh);
      }
      // A large step is taken in two, and short of the limit one last mesh that fits is worth trying.
      const double allowed = before > ladder_.most_unknowns / 2
                                 ? HUGE_VAL
                                 : std::min(ladder_.most_unknowns, moderate_mesh + most_growth * before);
      if (unknowns() <= allowed || target >= roughest) break;
    }
  }

  [[nodiscard]] std::string slow_convergence() const {
    return fmt::format(
        "a singularity or ill-conditioning: the error falls too slowly, with order {:.1f}, near ({:.6g}, "
        "{:.6g})",
        estimate_.order, estimate_.worst.x, estimate_.worst.y);
  }

  [[nodiscard]] std::string too_large() const {
    std::string reason =
        fmt::format("memory and time: the mesh would need more than {:.0e} unknowns", ladder_.most_unknowns);
    if (erratic_) return reason + ", since the data have jumps or kinks that no grid line can follow";
    if (keeps_shape(0) || keeps_shape(1) || (options_.scheme && ladder_.order < 6)) {
      return reason + ". Leave the scheme and the kind of mesh to ellix";
    }
    return std::isfinite(best_.error) ? fmt::format("{}; the error is largest near ({:.6g}, {:.6g})", reason,
                                                    estimate_.worst.x, estimate_.worst.y)
                                      : reason;
  }

  [[noreturn]] void give_up(const std::string& cause) const {
    const std::string reached =
        std::isfinite(best_.error)
            ? fmt::format("the best estimate is {:.1e} max|u|, with {} on {} x {} cells", best_.error,
                          name(ladder_.scheme), best_cells_[0], best_cells_[1])
            : "no mesh gave an estimate";
    throw NotConverged(
        fmt::format("the tolerance {:g} was not reached; {}. The cause is {}", tolerance_, reached, cause));
  }

  const Comm& comm_;
  const Problem& problem_;
  const Options& options_;
  double start_ = MPI_Wtime();
  double tolerance_;
  double goal_;
  Survey survey_;
  BoundaryJump jump_;
  /// Whether the grid cuts through interfaces, so that the error changes by chance from mesh to mesh.
  bool erratic_ = false;
  Ladder ladder_{};

  /// For x and for y: the ends of the pieces, the steps that the data ask for, and this round's meshes.
  std::array<std::vector<double>, 2> ends_;
  std::array<std::optional<Spacing>, 2> surveyed_;
  std::array<std::optional<MeshFamily>, 2> families_;

  Estimate estimate_;
  Estimate best_;
  std::vector<Index> best_cells_;
  double earlier_best_ = HUGE_VAL;
  int idle_rounds_ = 0;
  int failures_ = 0;
  /// Whether the iterative solver has had to give way to LU, which later meshes then take at once.
  bool stalled_ = false;
  double assembling_ = 0;
};

}  // namespace

NodalSolution solve_plane_to_tolerance(const Comm& comm, const Problem& problem, const Options& options) {
  return Search(comm, problem, options).run();
}

}  // namespace ellix::detail
