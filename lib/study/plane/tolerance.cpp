// Each round solves on meshes of one shape and of three densities. Their differences give the error
// and the order that is really reached; the roughness of the finest solution gives the next shape.
#include "study/tolerance.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "ellix/error.hpp"
#include "solve/plane/high_order_solver.hpp"
#include "study/plane/estimate.hpp"
#include "study/plane/roughness.hpp"
#include "study/plane/survey.hpp"

namespace ellix::detail {
namespace {

constexpr int most_rounds = 24;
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

struct Attempt {
  NodalSolution solution;
  FivePointSystem::Solved solved{};
};

class Search {
public:
  Search(const Comm& comm, const Problem& problem, const Options& options)
      : comm_(comm),
        problem_(problem),
        options_(options),
        tolerance_(options.tol.value()),
        goal_(std::max(tolerance_, rounding_level)) {
    comm.together([&] {
      survey_ = survey(problem, goal_);
      jump_ = largest_boundary_jump(problem, survey_.interfaces);
    });
    const std::size_t interfaces =
        std::max(survey_.interfaces.straight[0].size(), survey_.interfaces.straight[1].size());
    erratic_ = survey_.interfaces.oblique || interfaces > most_followed_interfaces;
    const bool low_order =
        erratic_ || interfaces > most_high_order_interfaces || options.convection == Convection::fitted;
    ladder_ = ladder_of(options.scheme.value_or(low_order ? Scheme::five_point : Scheme::order6));
    comm.together([&] {
      for (const std::size_t axis : {0U, 1U}) start_axis(axis);
    });
  }

  NodalSolution run() {
    for (int round = 1;; ++round) {
      std::optional<Attempt> fine = try_round(round);
      if (!fine) continue;
      NodalSolution& solution = fine->solution;
      if (estimate_.error < best_.error)
        std::tie(best_, best_cells_) = std::pair(estimate_, solution.report.cells);
      if (jump_.size > 2 * goal_ * size_of(solution) && jump_.size > 1e-11 * size_of(solution)) {
        best_.error = std::max(best_.error, jump_.size / 2 / size_of(solution));
        give_up(
            fmt::format("a singularity: the boundary values jump by {:.3g} at ({:.6g}, {:.6g}), and no mesh "
                        "can follow u there. "
                        "Away from that point a mesh given by --cells converges as usual",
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
    return (interval(axis).high - interval(axis).low) / (ladder_.order > 2 ? 36 : 32);
  }
  /// Below this, the rounding of the nodes' positions spoils the differences between them.
  [[nodiscard]] double least_step(std::size_t axis, double position) const {
    return 2e-14 * std::max(std::abs(position), 1e-3 * (interval(axis).high - interval(axis).low));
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

    const double rounding = 4e-15 * std::max(std::abs(range.low), std::abs(range.high));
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

  Attempt solve(std::size_t level) {
    Options options = options_;
    options.scheme = ladder_.scheme;
    options.tol = goal_;
    if (stalled_ && unknowns() < 2e5) options.method = Method::direct;
    options.x = families_[0]->mesh(ladder_.cells[level]);
    options.y = families_[1]->mesh(ladder_.cells[level]);
    if (options.progress) {
      options.progress(fmt::format("solving on {} x {} cells", options.x.cells, options.y.cells));
    }
    std::optional<Attempt> attempt;
    if (ladder_.order > 2) {
      HighOrderSolver solver(comm_, problem_, options);
      attempt = Attempt{solver.solve(problem_), solver.solved()};
      stalled_ = stalled_ || attempt->solution.report.solver.method == name(Method::direct);
    } else {
      attempt = Attempt{prepare_plane(comm_, problem_, options)->solve(problem_)};
      if (attempt->solution.report.solver.method == "multigrid")
        attempt->solved.refined.error = algebraic_tolerance;
    }
    assembling_ += attempt->solution.report.seconds.assemble;
    return std::move(*attempt);
  }

  Attempt solve_and_estimate() {
    const Attempt middle = solve(1);
    Attempt fine = solve(2);
    estimate_ = estimate_error(solve(0).solution, middle.solution, fine.solution,
                               {ladder_.ratio(), ladder_.order, erratic_});
    estimate_.error = std::max(estimate_.error, fine.solved.refined.error);
    if (estimate_.error <= goal_) require_balance(fine.solved, middle.solved);
    return fine;
  }

  /// The imbalance of data that do balance vanishes with the error.
  void require_balance(const FivePointSystem::Solved& fine, const FivePointSystem::Solved& middle) const {
    if (options_.balance || fine.relative_imbalance <= std::max(goal_, 1e-11) ||
        std::abs(fine.imbalance) <= 5 * std::abs(fine.imbalance - middle.imbalance)) {
      return;
    }
    throw IllPosed(fmt::format(
        "the problem has no solution: with only fluxes given on the boundary, the source must balance them, "
        "but "
        "it is out of balance by {:.4g}. Correct the data, or set solver.balance = true to take {:.4g} from "
        "the "
        "source everywhere",
        fine.imbalance * (problem_.x.high - problem_.x.low) * (interval(1).high - interval(1).low),
        fine.imbalance));
  }

  /// A mesh that is too coarse can make a sound problem look ill-posed, or stall the solver. It is then
  /// refined.
  std::optional<Attempt> try_round(int round) {
    if (unknowns() > ladder_.most_unknowns) give_up(too_large());
    try {
      return solve_and_estimate();
    } catch (const IllPosed&) {
      if (unknowns() > 50'000 || round >= most_rounds || estimate_.error <= goal_) throw;
    } catch (const NotConverged& failure) {
      if (++failures_ > 1 || unknowns() > 50'000) give_up(std::string("conditioning: ") + failure.what());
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
    idle_rounds_ = estimate_.error < 0.7 * earlier_best_ ? 0 : idle_rounds_ + 1;
    earlier_best_ = std::min(earlier_best_, estimate_.error);
    if (idle_rounds_ >= 2 && best_.error < 1e-9) give_up("rounding: the error has stopped falling");
    if (idle_rounds_ >= (unknowns() > 3e5 ? 2 : 6) || round >= most_rounds) give_up(slow_convergence());
    const auto reached = static_cast<double>(solution.report.unknowns);
    if (ladder_.order > 2 || reached < 1e5 || estimate_.error > 0.05) return;
    const double needed = reached * std::pow(estimate_.error / goal_, erratic_ ? 1.5 : 1);
    if (needed > 10 * ladder_.most_unknowns && (erratic_ || estimate_.order > 1.5)) give_up(too_large());
  }

  void adapt(const NodalSolution& solution) {
    const std::array rough{roughness(solution, Direction::x, ladder_.order),
                           roughness(solution, Direction::y, ladder_.order)};
    const double roughest = std::max(*std::max_element(rough[0].begin(), rough[0].end()),
                                     *std::max_element(rough[1].begin(), rough[1].end()));
    // Until the solution is roughly right, its roughness says little about where the error will be.
    const double gain = std::clamp(2.5 * std::min(estimate_.error, 5 * estimate_.difference) / goal_, 3.0,
                                   estimate_.difference > 1e-2 ? 50 : 1e4);
    const double before = unknowns();
    std::array<std::vector<Limit>, 2> limits;
    for (double target = roughest / gain;; target *= 1.5) {
      for (const std::size_t axis : {0U, 1U}) {
        const Axis& mesh = axis == 0 ? solution.grid.x : solution.grid.y.value();
        limits[axis] =
            limits_for(mesh, rough[axis], ladder_.order, target, std::clamp(estimate_.order, 0.6, 2.0));
        for (Limit& limit : limits[axis]) {
          limit.step = std::max(std::min(limit.step, surveyed_[axis]->step_at(limit.position)),
                                least_step(axis, limit.position));
        }
        plan(axis, Spacing(interval(axis), limits[axis], largest_step(axis)), mesh);
      }
      // A large step is taken in two, and short of the limit one last mesh that fits is worth trying.
      const double allowed =
          before > ladder_.most_unknowns / 2 ? HUGE_VAL : std::min(ladder_.most_unknowns, 2e5 + 10 * before);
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
