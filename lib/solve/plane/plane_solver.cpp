#include <fmt/core.h>

#include <chrono>
#include <limits>

#include "ellix/error.hpp"
#include "parallel/memory.hpp"
#include "solve/plane/high_order_solver.hpp"
#include "solve/plane/oscillation.hpp"
#include "solve/plane/plane_grid.hpp"
#include "solve/plane/well_posed.hpp"
#include "solve/prepared_solver.hpp"

namespace ellix::detail {
namespace {

class Stopwatch {
public:
  /// The seconds since the last call, or since it was made.
  double lap() {
    const auto before = std::exchange(last_, std::chrono::steady_clock::now());
    return std::chrono::duration<double>(last_ - before).count();
  }

private:
  std::chrono::steady_clock::time_point last_ = std::chrono::steady_clock::now();
};

class FivePointSolver final : public PreparedSolver {
public:
  FivePointSolver(const Comm& comm, const Problem& problem, const Grid& grid, const Options& options,
                  Stopwatch watch)
      : system_(comm, problem, grid, options), breaks_(with_jumps_as_breaks(comm, problem, grid)) {
    comm.together([&] { b_ = Buffer<double>(system_.scheme().stencil().local_size()); });
    preparation_.assemble = watch.lap();
    static_cast<void>(system_.solver());
    resonance_ = check_resonance(system_, problem);
    preparation_.solve = watch.lap();
  }

  [[nodiscard]] const Grid& grid() const override { return system_.grid(); }
  [[nodiscard]] IndexRange rows() const override {
    return system_.scheme().node_slabs().of(system_.comm().rank());
  }

  [[nodiscard]] NodalSolution solve(const Problem& problem) override {
    Stopwatch watch;
    const Report::Seconds prepared = std::exchange(preparation_, {});
    const BoundaryNodes boundary = system_.scheme().right_side(problem, b_.data());
    const double assembled = prepared.assemble + watch.lap();

    const Buffer<double> nodes = free_node_buffer();
    const FivePointSystem::Solved solved = solve_into(nodes, boundary);
    const auto balance = system_.scheme().singular() ? check_balance(system_, problem, solved) : std::nullopt;
    NodalSolution solution = system_.to_nodes(boundary, nodes);
    solution.grid = breaks_;

    Report& report = solution.report;
    report.scheme = name(Scheme::five_point);
    report.solver = solved.refined.solver;
    const bool central = system_.options().convection == Convection::central;
    const auto oscillation = central ? oscillation_warning(system_.scheme(), solution) : std::nullopt;
    for (const auto& warning : {resonance_, balance, oscillation}) {
      if (warning) report.warnings.push_back(*warning);
    }
    const std::vector<std::string>& notes = system_.solver().notes();
    report.warnings.insert(report.warnings.end(), notes.begin(), notes.end());
    if (solved.refined.error > algebraic_tolerance) {
      report.warnings.push_back(
          fmt::format("the system is ill-conditioned: rounding leaves an error of about {:.0e} max|u|",
                      solved.refined.error));
    }
    std::array<double, 2> seconds{assembled, assembled + prepared.solve + watch.lap()};
    system_.comm().max(seconds);
    report.seconds = {.assemble = seconds[0], .solve = seconds[1] - seconds[0]};
    return solution;
  }

  [[nodiscard]] Mat matrix() override {
    if (!matrix_) matrix_ = aij_matrix(system_.scheme().stencil());
    return matrix_.get();
  }

  [[nodiscard]] Vec right_side(const Problem& problem) override {
    if (!right_side_) right_side_ = new_vector(system_.scheme().stencil());
    static_cast<void>(system_.scheme().right_side(problem, VecView<double>(right_side_.get()).data()));
    return right_side_.get();
  }

  [[nodiscard]] KSP ksp() override { return system_.solver().ksp(); }

private:
  FivePointSystem::Solved solve_into(const Buffer<double>& nodes, const BoundaryNodes& boundary) {
    try {
      return system_.solve(b_.data(), system_.unknowns_in(nodes), boundary.largest_value());
    } catch (const NotConverged& failure) {
      const double peclet = system_.scheme().largest_peclet();
      if (peclet <= 2 || system_.options().convection != Convection::central) throw;
      throw NotConverged(
          fmt::format("{}. The cell Péclet number is {:.3g}: grade the mesh toward the layers, or give up an "
                      "order with --set solver.convection=fitted",
                      failure.what(), peclet));
    }
  }

  /// The memory of a solution that the caller has let go of, if there is one: fresh pages are slow to touch.
  /// Two are kept, since a loop holds the last solution while it asks for the next.
  Buffer<double> free_node_buffer() {
    const auto is_free = [](const Buffer<double>& buffer) { return buffer.memory().use_count() == 1; };
    if (!is_free(node_buffers_[0])) std::swap(node_buffers_[0], node_buffers_[1]);
    if (system_.comm().any(!is_free(node_buffers_[0]))) node_buffers_[0] = system_.node_buffer();
    return node_buffers_[0];
  }

  FivePointSystem system_;
  Grid breaks_;
  Buffer<double> b_;
  std::array<Buffer<double>, 2> node_buffers_;
  std::optional<std::string> resonance_;
  Report::Seconds preparation_;
  OwnedMat matrix_;
  OwnedVec right_side_;
};

}  // namespace

std::unique_ptr<PreparedSolver> prepare_plane(const Comm& comm, const Problem& problem,
                                              const Options& options) {
  const Stopwatch watch;
  const Scheme scheme = options.scheme.value_or(Scheme::five_point);
  if (scheme == Scheme::order4 || scheme == Scheme::order6) return prepare_high_order(comm, problem, options);
  if (scheme != Scheme::five_point) {
    throw InputError(fmt::format(
        "the scheme \"{}\" is for 1D problems; in 2D use five-point, order4 or order6", name(scheme)));
  }
  if (options.progress) options.progress("assembling");
  const Grid grid = plane_grid(comm, problem, options, five_point_bytes(problem));
  return std::make_unique<FivePointSolver>(comm, problem, grid, options, watch);
}

}  // namespace ellix::detail
