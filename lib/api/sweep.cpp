#include <fmt/format.h>
#include <cmath>

#include "ellix/study.hpp"
#include "parallel/petsc.hpp"
#include "solution/interpolate.hpp"
#include "solve/nonlinear/continuation.hpp"
#include "study/solve_once.hpp"

namespace ellix {

namespace {

/// A step between two values is halved down to this share of their distance.
constexpr double least_share = 1.0 / 1024;

class Sweeper {
public:
  Sweeper(MPI_Comm comm, const std::function<ProblemFile(double)>& problem_at, std::string_view name,
          std::span<const Point> probes)
      : comm_(comm), problem_at_(problem_at), name_(name), probes_(probes) {}

  /// `wanted` is false for a step on the way, which needs no estimate and no probes.
  void solve(double value, bool wanted) {
    ProblemFile file = problem_at_(value);
    Options& options = file.options;
    options.estimate = wanted && options.estimate.value_or(true);
    if (!wanted && file.problem.y) options.tol.reset();
    if (options.progress) {
      options.progress = [&, show = options.progress](std::string_view activity) {
        show(fmt::format("{} = {:g}: {}", name_, value, activity));
      };
    }
    const std::span<const Point> probes = probes_.first(wanted ? probes_.size() : 0);
    detail::NodalSolution solution =
        solve_once(comm_, prepared(comm_, file.problem, probes), options, probes, iterate_);
    if (!wanted) return;
    solution.report.swept = {name_, value};
    study.rows.push_back(solution.report);
    study.finest.emplace(std::move(solution));
  }

  void advance(double from, double to) {
    if (from == to || (!iterate_.line && !iterate_.plane)) return solve(to, true);
    std::string reason;
    const double distance = std::abs(to - from);
    const double reached = detail::follow(from, to, distance, least_share * distance, [&](double value) {
      try {
        solve(value, value == to);
        return true;
      } catch (const Error& error) {
        if (error.code() != NotConverged("").code()) throw;
        reason = error.what();
        return false;
      }
    });
    if (reached != to)
      throw NotConverged(
          fmt::format("no solution was found beyond {} = {:.6g}, where the branch may turn back or end ({})",
                      name_, reached, reason));
  }

  Study study;

private:
  detail::Comm comm_;
  const std::function<ProblemFile(double)>& problem_at_;
  std::string name_;
  std::span<const Point> probes_;
  detail::Iterate iterate_;
};

}  // namespace

Study sweep(MPI_Comm comm, const std::function<ProblemFile(double)>& problem_at, std::string_view name,
            std::span<const double> values, std::span<const Point> probes) {
  if (values.empty()) throw InputError("a sweep needs a list of values");
  Sweeper sweeper(comm, problem_at, name, probes);
  const detail::QuietPetsc quiet;
  sweeper.solve(values[0], true);
  for (std::size_t k = 1; k < values.size() && !sweeper.study.failure; ++k) {
    try {
      sweeper.advance(values[k - 1], values[k]);
    } catch (const Error& error) {
      sweeper.study.failure.emplace(
          error.code(), fmt::format("the sweep failed at {0} = {1:g}, and its last row is {0} = {2:g}: {3}",
                                    name, values[k], values[k - 1], error.what()));
    }
  }
  return std::move(sweeper.study);
}

}  // namespace ellix
