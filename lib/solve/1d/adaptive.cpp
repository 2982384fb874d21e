#include "solve/1d/adaptive.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "ellix/error.hpp"
#include "solve/1d/chain_solver.hpp"

namespace ellix::detail {
namespace {

using Stop = AdaptiveSolution::Stop;

/// A segment is compared at Chebyshev points, every fourth of which is a node.
constexpr std::size_t checks_per_cell = 4;
constexpr std::size_t node_count = AdaptiveSolution::segment_cells + 1;
constexpr std::size_t check_count = checks_per_cell * (node_count - 1) + 1;
using Checks = std::array<double, check_count>;

/// Rounds without the error halving, after which the solver gives up.
constexpr int max_idle_rounds = 30;

struct CheckPoints {
  Checks t{};
  /// The same points within the half that holds each.
  Checks in_half{};
  std::size_t in_first_half = 0;
  /// The polynomial that is one at a node and zero at the others.
  std::array<Checks, node_count> cardinal{};

  CheckPoints() {
    for (std::size_t i = 0; i < check_count; ++i) {
      t[i] = (1 - std::cos(std::numbers::pi * static_cast<double>(i) / (check_count - 1))) / 2;
      in_half[i] = t[i] < 0.5 ? 2 * t[i] : 2 * t[i] - 1;
      in_first_half += t[i] < 0.5 ? 1 : 0;
    }
    for (std::size_t n = 0; n < node_count; ++n) {
      for (std::size_t i = 0; i < check_count; ++i) {
        long double product = 1;
        for (std::size_t other = 0; other < check_count; other += checks_per_cell) {
          if (other != n * checks_per_cell)
            product *= (t[i] - t[other]) / (t[n * checks_per_cell] - t[other]);
        }
        cardinal[n][i] = static_cast<double>(product);
      }
    }
  }
};

const CheckPoints& check_points() {
  static const CheckPoints points;
  return points;
}

/// The solutions on the whole segments and on their halves, side by side.
struct Comparison {
  /// For each segment: the difference of the two, and the error of the polynomial through the finer one's
  /// nodes.
  std::vector<double> difference{};
  std::vector<double> roughness{};
  double size = 0;
  double error = 0;

  Comparison(const std::vector<LegendreSeries>& coarse, const std::vector<LegendreSeries>& fine)
      : difference(coarse.size()), roughness(coarse.size()) {
    const CheckPoints& points = check_points();
    const std::size_t split = points.in_first_half;
    for (std::size_t s = 0; s < coarse.size(); ++s) {
      Checks rough{};
      Checks good{};
      Checks drawn{};
      coarse[s].evaluate(points.t, rough);
      fine[2 * s].evaluate(std::span(points.in_half).first(split), good);
      fine[2 * s + 1].evaluate(std::span(points.in_half).subspan(split), std::span(good).subspan(split));
      for (std::size_t n = 0; n < node_count; ++n) {
        const double value = good[n * checks_per_cell];
        size = std::max(size, std::abs(value));
        for (std::size_t i = 0; i < check_count; ++i) drawn[i] += (value - good[0]) * points.cardinal[n][i];
      }
      for (std::size_t i = 0; i < check_count; ++i) {
        if (!std::isfinite(rough[i] - good[i])) throw NotConverged("the solution overflows");
        difference[s] = std::max(difference[s], std::abs(rough[i] - good[i]));
        roughness[s] = std::max(roughness[s], std::abs(drawn[i] - (good[i] - good[0])));
      }
      error = std::max({error, difference[s], roughness[s]});
    }
  }
};

/// Watches the error from round to round.
class History {
public:
  /// At a singularity, halving gains a factor r near one, and r / (1 - r) times the difference is still to
  /// come.
  [[nodiscard]] double slowness(double error) const {
    const double ratio = std::min(error / last_, 0.98);
    return ratio / (1 - ratio);
  }

  void record(double error, double relative, std::size_t segments) {
    last_ = error;
    if (relative < best_ / 2) {
      best_ = relative;
      segments_at_best_ = segments;
      idle_rounds_ = 0;
    } else {
      ++idle_rounds_;
    }
    // Noise in the data has every segment halved, to no avail.
    stalled_ = idle_rounds_ > max_idle_rounds ||
               (best_ < 1e-6 && idle_rounds_ > 2 && segments > 32 * segments_at_best_);
  }

  [[nodiscard]] bool stalled() const noexcept { return stalled_; }

private:
  double last_ = HUGE_VAL;
  double best_ = HUGE_VAL;
  std::size_t segments_at_best_ = 0;
  int idle_rounds_ = 0;
  bool stalled_ = false;
};

/// For each segment, the error that is made there, wherever it shows.
std::vector<double> error_sources(const Comparison& comparison, const std::vector<double>& error_indicators,
                                  double target) {
  std::vector<double> sources(error_indicators.size());
  for (std::size_t s = 0; s < sources.size(); ++s)
    sources[s] = std::max(comparison.roughness[s], error_indicators[s]);
  // Many small errors may add up to a large one, of which no segment has much.
  const double worst = *std::max_element(sources.begin(), sources.end());
  return worst < std::min(target, comparison.error) / 100 / static_cast<double>(sources.size())
             ? comparison.difference
             : sources;
}

void keep_solution(AdaptiveSolution& result, const AdaptiveMesh& mesh, const ChainSolver& fine) {
  result.u = {{}, fine.polynomials()};
  result.nodes.clear();
  for (const auto& segment : mesh.segments()) {
    const auto [low, high] = segment->interval();
    result.u.breakpoints.insert(result.u.breakpoints.end(), {low, segment->halves[1].element.interval().low});
    for (std::size_t i = 0; i + 1 < check_count; i += checks_per_cell) {
      result.nodes.push_back(low + (high - low) * check_points().t[i]);
    }
  }
  result.u.breakpoints.push_back(mesh.segments().back()->interval().high);
  result.nodes.push_back(result.u.breakpoints.back());
  result.values = result.u.at(result.nodes);
  result.shift = fine.shift();
  result.flux = fine.end_fluxes();
  result.unknowns = std::ssize(result.u.pieces) * static_cast<Index>(most_gauss_points) + fine.unknowns();
  result.solver = fine.report();
}

/// One mesh, solved twice.
class Round {
public:
  Round(const Operator1D& op, AdaptiveMesh& mesh, const SolverSettings& settings)
      : mesh_(mesh), coarse_(op, pieces(false), settings), fine_(op, pieces(true), settings) {}

  [[nodiscard]] ChainSolver& fine() noexcept { return fine_; }

  /// Solves, and either refines the mesh or says why there is no need or no use to. The solvers refer to the
  /// mesh's segments, so after a refinement they are spent.
  [[nodiscard]] std::optional<Stop> advance(const Data1D& data, double tolerance, History& history,
                                            AdaptiveSolution& result) {
    coarse_.solve(data.g);
    fine_.solve(data.g);
    Comparison comparison(coarse_.polynomials(), fine_.polynomials());
    count_poles(comparison);
    const double rounding = fine_.rounding_error(comparison.size);
    const double target = tolerance * comparison.size;
    const bool at_rounding = comparison.error <= 10 * rounding;
    result.size = comparison.size;
    result.shift_error = std::abs(fine_.shift() - coarse_.shift());

    result.error = HUGE_VAL;
    const LoadFlaws allowed = mesh_.negligible_flaws(result.size);
    if (const auto hiding = flawed(&LoadFlaws::hidden, allowed)) {
      history = {};
      return refine(*hiding, {allowed.hidden, HUGE_VAL});
    }
    result.error = rounding + comparison.error * (at_rounding ? 1 : slowness(history, comparison));
    if (result.error <= target) {
      // Only now is the size of u known well enough to tell which ragged places matter.
      const auto ragged = flawed(&LoadFlaws::ragged, allowed);
      if (!ragged) return Stop::converged;
      history = {};
      result.error = HUGE_VAL;
      return refine(*ragged, allowed);
    }
    if (at_rounding && 2 * rounding > target) {
      return rounding > 1e-12 * result.size ? Stop::conditioning : Stop::rounding;
    }
    history.record(comparison.error, comparison.error / result.size, mesh_.segments().size());
    std::vector<bool> marked(mesh_.segments().size());
    if (const auto stop = mark(comparison, std::max(target, rounding), marked, result.trouble)) return stop;
    if (history.stalled()) return stalled_because(result.trouble);
    return refine(marked, {allowed.hidden, HUGE_VAL});
  }

private:
  [[nodiscard]] std::vector<const Piece*> pieces(bool halves) const {
    std::vector<const Piece*> list;
    for (const auto& segment : mesh_.segments()) {
      if (!halves) list.push_back(&segment->whole);
      if (halves) list.insert(list.end(), {&segment->halves[0], &segment->halves[1]});
    }
    return list;
  }

  [[nodiscard]] std::optional<Stop> refine(const std::vector<bool>& marked, const LoadFlaws& allowed) {
    mesh_.refine(marked, allowed);
    return mesh_.full() ? std::optional(Stop::size) : std::nullopt;
  }

  /// Marks the segments in which a flaw matters and can be cut away. Nothing if there are none.
  [[nodiscard]] std::optional<std::vector<bool>> flawed(double LoadFlaws::*flaw,
                                                        const LoadFlaws& allowed) const {
    std::vector<bool> marked;
    for (const auto& segment : mesh_.segments()) {
      marked.push_back(segment->flaws.*flaw > allowed.*flaw && mesh_.may_be_flawed(segment->interval()));
    }
    return std::find(marked.begin(), marked.end(), true) == marked.end() ? std::nullopt
                                                                         : std::optional(marked);
  }

  /// The two sides of a pole inside the line may cancel in both solutions alike, though neither is
  /// integrable.
  void count_poles(Comparison& comparison) const {
    for (std::size_t s = 1; s + 1 < mesh_.segments().size(); ++s) {
      const Segment& segment = *mesh_.segments()[s];
      if (mesh_.may_be_flawed(segment.interval())) continue;
      comparison.roughness[s] = std::max(comparison.roughness[s], segment.flaws.ragged / 10);
      comparison.error = std::max(comparison.error, comparison.roughness[s]);
    }
  }

  /// How many times the difference between the two solutions the error may be.
  [[nodiscard]] double slowness(const History& history, const Comparison& comparison) const {
    // A load that stays ragged on the narrowest segments is singular. The factor is that of a square root.
    const auto singular = [&](const auto& segment) {
      return segment->flaws.ragged > mesh_.negligible_flaws(comparison.size).ragged &&
             !mesh_.may_be_flawed(segment->interval());
    };
    const bool any = std::any_of(mesh_.segments().begin(), mesh_.segments().end(), singular);
    return std::max(history.slowness(comparison.error), any ? 2.5 : 1.0);
  }

  [[nodiscard]] std::optional<Stop> mark(const Comparison& comparison, double target,
                                         std::vector<bool>& marked, double& trouble) {
    const auto& segments = mesh_.segments();
    const std::vector<double> sources = error_sources(comparison, coarse_.error_indicators(fine_), target);
    const auto worst =
        static_cast<std::size_t>(std::max_element(sources.begin(), sources.end()) - sources.begin());
    worst_ = segments[worst]->interval();
    trouble = worst_.low;
    if (!mesh_.divisible(worst_) && sources[worst] > target / 4) return Stop::singularity;

    // A large error spreads to other segments, so those far below the worst wait until it has gone.
    const double threshold = std::clamp(target / 8, sources[worst] * 1e-4, sources[worst] / 4);
    for (std::size_t s = 0; s < marked.size(); ++s) {
      marked[s] = sources[s] >= threshold && mesh_.divisible(segments[s]->interval());
    }
    return std::find(marked.begin(), marked.end(), true) == marked.end() ? std::optional(Stop::singularity)
                                                                         : std::nullopt;
  }

  [[nodiscard]] Stop stalled_because(double& trouble) const {
    const double start = mesh_.segments().front()->interval().low;
    const double length = mesh_.segments().back()->interval().high - start;
    trouble = start + std::round((trouble - start) / length * 1e8) / 1e8 * length;
    return worst_.high - worst_.low < 1e-8 * length ? Stop::singularity : Stop::stagnation;
  }

  AdaptiveMesh& mesh_;
  ChainSolver coarse_;
  ChainSolver fine_;
  Interval worst_{};
};

}  // namespace

std::vector<double> PiecewisePolynomial::at(std::span<const double> x) const {
  std::vector<double> values(x.size());
  std::size_t i = 0;
  for (std::size_t p = 0; p < pieces.size(); ++p) {
    const std::size_t first = i;
    for (; i < x.size() && (x[i] < breakpoints[p + 1] || p + 1 == pieces.size()); ++i) {
      values[i] = (x[i] - breakpoints[p]) / (breakpoints[p + 1] - breakpoints[p]);
    }
    const std::span<double> here = std::span(values).subspan(first, i - first);
    pieces[p].evaluate(here, here);
  }
  return values;
}

std::string AdaptiveSolution::reason() const {
  switch (stop) {
  case Stop::converged:
    break;
  case Stop::rounding:
    return "rounding in double precision allows no more";
  case Stop::conditioning:
    return "the problem is so ill-conditioned that rounding alone changes its solution by that much";
  case Stop::singularity:
    return fmt::format(
        "near x = {:g} it has a singularity, or a layer thinner than double precision resolves", trouble);
  case Stop::stagnation:
    return "finer meshes no longer help, which points to rounding in the formulas or to ill conditioning";
  case Stop::size:
    return "a finer mesh would pass the limit on its size and memory";
  }
  return "it converged";
}

AdaptiveSolution solve_adaptively(const Operator1D& op, const Data1D& data, const AdaptiveLimits& limits) {
  const SolverSettings settings{.prefix = limits.petsc_prefix};
  AdaptiveSolution result{.error = HUGE_VAL};
  AdaptiveMesh mesh(op, data, limits);
  History history;
  while (!mesh.full()) {
    if (limits.progress)
      limits.progress(fmt::format("adapting the mesh: {} segments", mesh.segments().size()));
    Round round(op, mesh, settings);
    std::optional<Stop> stop;
    try {
      stop = round.advance(data, limits.tolerance, history, result);
      if (stop) keep_solution(result, mesh, round.fine());
    } catch (const NotConverged&) {
      // Pivoted LU with refinement fails only on a matrix that is singular to working precision.
      if (settings.given("-pc_type")) throw;
      stop = Stop::conditioning;
      result.error = HUGE_VAL;
    }
    if (!stop) continue;
    result.stop = *stop;
    if (op.may_resonate()) result.resonance_distance = round.fine().resonance_distance();
    break;
  }
  return result;
}

}  // namespace ellix::detail
