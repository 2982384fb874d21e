// Finding and verifying a solution of a system on a finite interval.
#pragma once

#include <functional>

#include "study/nonlinear/line_mesh.hpp"
#include "study/nonlinear/line_starts.hpp"

namespace ellix::detail {

/// What all the solves for one problem share.
struct LineWork {
  Newton newton;
  std::function<void(std::string_view)> progress{};
  /// Positions that must be nodes.
  std::vector<double> breaks{};
  Index iterations = 0;
  NewtonResult last{};
  std::vector<std::string> warnings{};
};

struct LineSolution {
  Spline spline{};
  /// Relative to each unknown's size.
  double error = 0;
  Yardstick yardstick{};
};

class LineSolver {
public:
  /// `nodes` is the coarsest mesh.
  LineSolver(const Ode& ode, const std::vector<double>& nodes, const Interval& core, double tolerance,
             LineWork& work);

  /// From the guess or from starts of its own, with continuation if need be.
  /// @throws InputError, IllPosed, NotConverged
  [[nodiscard]] LineSolution search();
  /// From a nearby solution, which `quantities(x, values)` gives and `nodes` resolve. Unset if Newton's
  /// method does not converge promptly.
  [[nodiscard]] std::optional<LineSolution> resume(std::vector<double> nodes,
                                                   const std::function<void(double, double*)>& quantities);
  /// Newton's method alone, on the spline's mesh.
  [[nodiscard]] bool converge(Spline& spline, double tolerance, int most_steps);

private:
  [[nodiscard]] bool adapt(Spline& spline, double target, std::size_t most_cells, int most_steps);
  [[nodiscard]] std::optional<LineSolution> verified(Spline spline);
  [[nodiscard]] std::optional<LineSolution> directly(const Start& start);
  /// Begins with larger factors of the highest derivatives: of one equation, or of all.
  [[nodiscard]] std::optional<LineSolution> by_continuation(const Start& start,
                                                            std::optional<std::size_t> equation);
  [[noreturn]] void give_up() const;

  LineProblem problem_;
  LineMesh coarsest_;
  Yardstick yardstick_;
  double tolerance_;
  LineWork& work_;
  /// Of the last Newton solve.
  double noise_ = 0;
  double remainder_ = 0;
  /// How far the attempts got, for the message.
  bool started_ = false;
  bool spurious_ = false;
  bool complex_ = false;
  bool singular_ = false;
  double reached_ = 0;
};

}  // namespace ellix::detail
