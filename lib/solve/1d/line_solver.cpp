#include "solve/1d/line_solver.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

#include "assemble/1d/breakpoints.hpp"
#include "ellix/error.hpp"
#include "parallel/memory.hpp"
#include "problem/field_source.hpp"
#include "solution/axis_rules.hpp"
#include "solve/1d/review.hpp"
#include "solve/1d/scheme_choice.hpp"

namespace ellix::detail {
namespace {

/// Asking the system about its memory takes longer than a solve that needs less than this.
constexpr double negligible_bytes = 4e6;

/// Collective.
void require_room(const Comm& comm, const Scheme1D& scheme, Index cells) {
  const auto count = static_cast<double>(cells);
  constexpr double most_entries = std::numeric_limits<std::int32_t>::max();
  if (count * scheme.entries > most_entries) {
    throw InputError(
        fmt::format("{} cells give a matrix with more entries than 32-bit indices hold, and would need "
                    "{:.3g} GB of memory; "
                    "at most {:.0f} cells are possible",
                    cells, count * scheme.bytes / 1e9, std::floor(most_entries / scheme.entries)));
  }
  if (count * scheme.bytes > negligible_bytes) {
    require_memory(comm, count * scheme.bytes, fmt::format("a mesh of {} cells", cells));
  }
}

/// The schemes that sample only between the nodes would step over a pole that lies on one.
void refuse_poles(const Field& field, const Axis& axis) {
  if (constant_value(field)) return;
  const std::span<const double> inner = std::span(axis.nodes).subspan(1, axis.nodes.size() - 2);
  std::vector<double> values = sample_unchecked(field, inner);
  std::replace_if(
      values.begin(), values.end(), [](double value) { return std::isnan(value); }, 0.0);
  require_finite(field, values, inner, std::nullopt);
}

/// Keeps interpolation from reaching across the kinks of u. Returns the first that is not on a node, if any.
std::optional<double> mark_kinks(Axis& axis, std::span<const double> kinks) {
  std::optional<double> between;
  for (const double x : kinks) {
    const Index cell = cell_at(axis, x);
    const double low = axis.nodes.data()[cell];
    const double high = axis.nodes.data()[cell + 1];
    const double slack = 1e-9 * (high - low) + 8 * spacing_at(x);
    if (high - x > slack) axis.breaks.push_back(cell);
    if (x - low > slack) axis.breaks.push_back(cell + 1);
    if (high - x > slack && x - low > slack && !between) between = x;
  }
  std::erase_if(axis.breaks, [&](Index node) { return node == 0 || node == axis.cells(); });
  std::sort(axis.breaks.begin(), axis.breaks.end());
  axis.breaks.erase(std::unique(axis.breaks.begin(), axis.breaks.end()), axis.breaks.end());
  return between;
}

void append(std::vector<std::string>& to, const std::vector<std::string>& more) {
  to.insert(to.end(), more.begin(), more.end());
}

class LineSolver final : public PreparedSolver {
public:
  LineSolver(Comm comm, const Problem& problem, const Options& options, bool reviewed)
      : comm_(std::move(comm)), balance_(options.balance), reviewed_(reviewed), review_due_(reviewed) {
    const double start = MPI_Wtime();
    const QuietPetsc quiet;
    require_1d_options(options);
    const Index cells =
        options.x.kind == Mesh::Kind::nodes ? std::ssize(options.x.nodes) - 1 : options.x.cells;
    require_room(comm_, scheme_1d(options.scheme.value_or(Scheme::fve)), cells);

    if (options.progress) options.progress("assembling");
    const auto setting = [&] {
      return Setting1D{*op_, grid_.x, options.neumann, options.convection, problem.equation.source};
    };
    comm_.together([&] {
      grid_.x = make_axis(problem.x, options.x, "x");
      op_.emplace(problem);
      scheme_ = &choose_scheme(setting(), options, warnings_);
    });
    require_room(comm_, *scheme_, cells);
    comm_.together([&] {
      for (const Field& field : op_->fields()) refuse_poles(field, grid_.x);
      discrete_.emplace(scheme_->assemble(setting()));
      const Elimination elimination =
          options.method == Method::sweeps ? Elimination::sweeps : scheme_->elimination;
      ksp_.emplace(discrete_->system, KspSettings{elimination, options.petsc_prefix, options.progress});
      note_kinks(problem.equation.source);
    });
    preparation_seconds_ = MPI_Wtime() - start;
  }

  [[nodiscard]] const Grid& grid() const override { return grid_; }
  [[nodiscard]] IndexRange rows() const override { return {0, 1}; }
  [[nodiscard]] Mat matrix() override { return ksp_->matrix(); }
  [[nodiscard]] KSP ksp() override { return ksp_->ksp(); }

  [[nodiscard]] Vec right_side(const Problem& problem) override {
    const QuietPetsc quiet;
    Vec vec = nullptr;
    comm_.together([&] { vec = ksp_->plain_right_side(scaled_right_side(op_->data(problem))); });
    return vec;
  }

  [[nodiscard]] NodalSolution solve(const Problem& problem) override {
    const QuietPetsc quiet;
    std::optional<NodalSolution> solution;
    std::array<double, 2> seconds{};
    comm_.together([&] {
      const double start = MPI_Wtime();
      const Data1D data = op_->data(problem);
      if (!scheme_->needs_smooth_data) refuse_poles(data.source, grid_.x);
      const std::vector<double> b = scaled_right_side(data);
      const double assembled = MPI_Wtime();
      solution = solve_for(data, b);
      seconds = {std::exchange(preparation_seconds_, 0) + assembled - start, MPI_Wtime() - assembled};
    });
    comm_.max(seconds);
    solution->report.seconds = {.assemble = seconds[0], .solve = seconds[1]};
    return std::move(*solution);
  }

private:
  void note_kinks(const Field& source) {
    const std::optional<double> between = mark_kinks(grid_.x, op_->interfaces());
    if (between && op_->fields()[0].source().may_jump() && op_->interfaces().size() <= 16) {
      warnings_.push_back(
          fmt::format("the conductivity jumps inside a cell, at x = {}, and values within that cell are only "
                      "first order; list "
                      "such points in mesh.x.breaks",
                      *between));
    }
    if (scheme_->scheme != Scheme::collocation) return;
    mark_kinks(grid_.x, op_->breaks());
    if (source.source().may_jump()) mark_kinks(grid_.x, breaks_of(std::span(&source, 1), op_->interval()));
  }

  [[nodiscard]] std::vector<double> scaled_right_side(const Data1D& data) const {
    return discrete_->system.scaled(discrete_->right_side(data));
  }

  [[nodiscard]] std::vector<double> solve_system(const Data1D& data, std::span<const double> b) {
    try {
      if (op_->has_null_space() && response_.empty())
        response_ = ksp_->solve(scaled_right_side({.source = 1.0}));
      return ksp_->solve(b);
    } catch (const NotConverged&) {
      // If resonance is the cause, that is the better message.
      if (review_due_ && op_->may_resonate()) static_cast<void>(review_solution(*op_, data, grid_.x, {}));
      throw;
    }
  }

  [[nodiscard]] NodalSolution solve_for(const Data1D& data, std::span<const double> b) {
    std::vector<double> x = solve_system(data, b);
    std::vector<std::string> warnings;
    if (op_->has_null_space()) {
      const double shift = cast_off(discrete_->system, x, response_);
      if (reviewed_) warnings = review_balance(*op_, data, grid_.x, scheme_->order, shift, balance_);
    }
    Values1D values = discrete_->values(x);
    if (op_->has_null_space()) {
      const std::vector<double> weights = integration_weights(grid_.x, scheme_->order);
      const double mean =
          std::inner_product(weights.begin(), weights.end(), values.u.begin(), 0.0) / op_->length();
      for (double& u : values.u) u -= mean;
    }
    if (review_due_) {
      const Review review = review_solution(*op_, data, grid_.x, values.u);
      append(warnings_, review.lasting);
      append(warnings, review.warnings);
      review_due_ = false;
    }

    NodalSolution solution = solution_1d(comm_, grid_.x, std::move(values), scheme_->order);
    Report& report = solution.report;
    report.unknowns = discrete_->system.unknowns();
    report.scheme = name(scheme_->scheme);
    report.solver = ksp_->report();
    report.warnings = warnings_;
    append(report.warnings, warnings);
    return solution;
  }

  Comm comm_;
  bool balance_;
  bool reviewed_;
  /// Only the first solution is compared with an adaptive one, so that repeated solves stay cheap.
  bool review_due_;
  Grid grid_;
  std::optional<Operator1D> op_;
  const Scheme1D* scheme_ = nullptr;
  std::optional<Discrete1D> discrete_;
  std::optional<LineKsp> ksp_;
  /// The moored solution for a source of one.
  std::vector<double> response_;
  /// Those that hold for every solve.
  std::vector<std::string> warnings_;
  double preparation_seconds_ = 0;
};

}  // namespace

NodalSolution solution_1d(const Comm& comm, Axis axis, Values1D values, int order) {
  const auto u = std::make_shared<const std::vector<double>>(std::move(values.u));
  const auto [least, most] = std::minmax_element(u->begin(), u->end());
  Report report{.cells = {axis.cells()}, .ranks = comm.size(), .range = {*least, *most}};
  return {.comm = comm,
          .grid = {std::move(axis)},
          .u = *u,
          .storage = u,
          .u_x = std::move(values.u_x),
          .u_xx = std::move(values.u_xx),
          .order = order,
          .report = std::move(report)};
}

std::unique_ptr<PreparedSolver> prepare_line(const Comm& comm, const Problem& problem,
                                             const Options& options) {
  return std::make_unique<LineSolver>(comm, problem, options, true);
}

std::unique_ptr<PreparedSolver> prepare_line_unreviewed(const Comm& comm, const Problem& problem,
                                                        const Options& options) {
  return std::make_unique<LineSolver>(comm, problem, options, false);
}

}  // namespace ellix::detail
