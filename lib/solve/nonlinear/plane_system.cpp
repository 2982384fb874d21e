#include "solve/nonlinear/plane_system.hpp"

#include <cmath>

#include "ellix/error.hpp"
#include "formula/program.hpp"
#include "formula/quasilinear.hpp"
#include "problem/formula_field.hpp"
#include "problem/shape_set.hpp"
#include "problem/singular_ends.hpp"

namespace ellix::detail {

namespace {

/// Coefficients are sampled no further than this many nodes into a shape.
constexpr int layers_in_shapes = 3;

/// Gives values to the absent nodes: by linear extrapolation beside the others, and their mean deeper in.
void continue_into_shapes(std::vector<double>& u, std::vector<bool> absent, const Grid& grid) {
  const std::vector<double>& x = grid.x.nodes;
  const std::vector<double>& y = grid.y.value().nodes;
  const Index width = std::ssize(x);
  double sum = 0;
  for (std::size_t n = 0; n < u.size(); ++n) sum += absent[n] ? 0 : u[n];
  const double mean = sum / static_cast<double>(std::ranges::count(absent, false));
  const auto has = [&](Index i, Index j) {
    return i >= 0 && i < width && j >= 0 && j < std::ssize(y) &&
           !absent[static_cast<std::size_t>(j * width + i)];
  };
  for (int layer = 0; layer < layers_in_shapes; ++layer) {
    std::vector<bool> next = absent;
    for (std::size_t n = 0; n < u.size(); ++n) {
      if (!absent[n]) continue;
      const Index i = static_cast<Index>(n) % width;
      const Index j = static_cast<Index>(n) / width;
      double total = 0;
      int count = 0;
      for (const auto [di, dj] : {std::array<Index, 2>{1, 0}, {-1, 0}, {0, 1}, {0, -1}}) {
        if (!has(i + di, j + dj)) continue;
        const double* near = &u[n] + dj * width + di;
        const double* t = di != 0 ? x.data() + i : y.data() + j;
        const Index d = di + dj;
        total += *near + (layer == 0 && has(i + 2 * di, j + 2 * dj)
                              ? (*near - near[dj * width + di]) * (t[0] - t[d]) / (t[d] - t[2 * d])
                              : 0);
        ++count;
      }
      u[n] = count > 0 ? total / count : mean;
      next[n] = count == 0;
    }
    absent = std::move(next);
  }
}

double largest_in(std::span<const double> values) {
  double largest = 0;
  double poison = 0;
#pragma omp simd reduction(max : largest) reduction(+ : poison)
  for (std::size_t n = 0; n < values.size(); ++n) {
    largest = std::abs(values[n]) > largest ? std::abs(values[n]) : largest;
    poison += 0 * values[n];
  }
  return poison == 0 ? largest : HUGE_VAL;
}

/// Whether each row takes the iterate at its own node only. The scheme for a tangent is then the tangent of
/// the scheme.
bool samples_at_nodes(const Problem& problem, const Options& options, const Plane& plane) {
  const Problem frozen = frozen_at(problem, formula::iterate(0, 0)).problem;
  const Equation& e = frozen.equation;
  const auto varies = [](const Field& field) { return holds_iterate(expression_of(field)); };
  const auto jumps = [](const Field& field) { return field.source().may_jump(); };
  const auto nodal = [&](const std::vector<Field>& fields, bool others_are) {
    return std::ranges::none_of(fields, varies) || (others_are && std::ranges::none_of(fields, jumps));
  };
  const bool regular =
      std::ranges::any_of(all_sides, [&](Side side) { return end_at(plane, side) == End::regular; });
  if (!frozen.shapes.empty() || options.neumann == NeumannClosure::first_order ||
      !nodal({e.reaction, e.source, e.x.factor, e.y.factor}, !regular) ||
      std::ranges::any_of(e.point_sources, varies, &PointSource::strength))
    return false;
  return std::ranges::all_of(all_sides, [&](Side side) {
    std::vector fields{terms_along(e, side.normal).conductivity, e.x.factor, e.y.factor};
    for (const Condition& piece : pieces_of(frozen.boundary, side.normal, side.high))
      fields.insert(fields.end(), {piece.where, piece.a, piece.b, piece.c, piece.g});
    return nodal(fields, !regular);
  });
}

}  // namespace

PlaneSystem::PlaneSystem(Comm comm, const Problem& problem, const Options& options, Grid grid,
                         const formula::Expr& start, std::optional<std::string> prefix)
    : comm_(std::move(comm)),
      problem_(problem),
      options_(options),
      grid_(std::move(grid)),
      prefix_(std::move(prefix)),
      start_is_bilinear_(start->op == formula::Op::leaf && problem.residuals->tangent),
      latest_(assemble(start)) {
  const FivePoint& scheme = *latest_.scheme->five_point();
  const Plane& plane = scheme.plane();
  exact_ = problem.residuals->tangent && samples_at_nodes(problem, options, plane);
  slabs_ = scheme.node_slabs();
  scale_ = scheme.form().scale;
  periodic_ = {plane.x.periodic(), plane.y.periodic()};
  const IndexRange mine = slabs_.of(comm_.rank());
  const Index shift = plane.y.unknowns.begin - mine.begin;
  columns_ = plane.x.unknowns;
  rows_ = {scheme.stencil().rows().begin + shift, scheme.stencil().rows().end + shift};
  const Index width = std::ssize(grid_.x.nodes);
  comm_.together([&] {
    values_ = Buffer<double>(mine.size() * width);
    scratch_ = Buffer<double>(scheme.stencil().local_size());
    const formula::Program program(start);
    formula::LineEvaluator evaluator(program, formula::Variable::x, grid_.x.nodes);
    for (Index j = mine.begin; j < mine.end; ++j)
      std::ranges::copy(evaluator.line(at(grid_.y.value().nodes, j)),
                        values_.data() + (j - mine.begin) * width);
  });
  if (scheme.cuts() == nullptr) return;
  std::vector<double> present(values().size(), 1);
  pack(present, scratch_.data());
  scheme.cuts()->clear_absent(scheme.stencil().rows(), scratch_.data());
  unpack(scratch_.data(), present);
  for (std::size_t n = 0; n < present.size(); ++n) values()[n] = present[n] != 0 ? values()[n] : 0;
  for (const double flag : comm_.gather(present)) absent_.push_back(flag == 0);
}

PlaneSystem::Assembly PlaneSystem::assemble(const formula::Expr& iterate) const {
  Frozen frozen = comm_.made([&] { return frozen_at(problem_, iterate); });
  auto scheme = std::make_unique<FivePointDiscretisation>(comm_, frozen.problem, options_, grid_);
  return {std::move(frozen), std::move(scheme)};
}

bool PlaneSystem::crosses_a_pole() const {
  const IndexRange mine = slabs_.of(comm_.rank());
  return std::ranges::any_of(latest_.frozen.denominators, [&](const formula::Expr& denominator) {
    std::array<double, 2> extremes{};
    comm_.together([&] {
      const formula::Program program(denominator);
      formula::LineEvaluator evaluator(program, formula::Variable::x, grid_.x.nodes);
      for (Index j = mine.begin; j < mine.end; ++j) {
        std::size_t node = static_cast<std::size_t>(j) * grid_.x.nodes.size();
        for (const double value : evaluator.line(at(grid_.y.value().nodes, j))) {
          if (absent_.empty() || !absent_[node++])
            extremes = {std::max(extremes[0], -value), std::max(extremes[1], value)};
        }
      }
    });
    comm_.max(extremes);
    return extremes[0] > 0 && extremes[1] > 0;
  });
}

std::shared_ptr<const GridFunction> PlaneSystem::whole(std::span<const double> x,
                                                       std::shared_ptr<const void> storage) const {
  const std::vector<double>& y = grid_.y.value().nodes;
  if (comm_.size() == 1 && absent_.empty() && !periodic_[0] && !periodic_[1])
    return std::make_shared<GridFunction>(grid_.x.nodes, y, x, std::move(storage));
  std::vector<double> all = comm_.gather(x);
  const std::size_t width = grid_.x.nodes.size();
  if (!absent_.empty()) continue_into_shapes(all, absent_, grid_);
  for (std::size_t j = 0; j < y.size() && periodic_[0]; ++j) all[j * width + width - 1] = all[j * width];
  if (periodic_[1]) std::copy_n(all.begin(), width, &all[all.size() - width]);
  return std::make_shared<GridFunction>(grid_.x.nodes, y, std::move(all));
}

void PlaneSystem::pack(std::span<const double> nodes, double* unknowns, double factor) const {
  for (Index j = rows_.begin; j < rows_.end; ++j) {
    const double* row = nodes.data() + j * std::ssize(grid_.x.nodes);
    unknowns = std::transform(row + columns_.begin, row + columns_.end, unknowns,
                              [factor](double value) { return factor * value; });
  }
}

void PlaneSystem::unpack(const double* unknowns, std::span<double> nodes, double factor) const {
  for (Index j = rows_.begin; j < rows_.end; ++j, unknowns += columns_.size())
    std::transform(unknowns, unknowns + columns_.size(),
                   nodes.data() + j * std::ssize(grid_.x.nodes) + columns_.begin,
                   [factor](double value) { return factor * value; });
}

void PlaneSystem::apply(const FivePoint& scheme, const BoundaryNodes& boundary, std::span<const double> x,
                        std::span<double> f) const {
  // The end of f holds the unknowns for a while, as the end of a solution's nodes does.
  double* unknowns = f.data() + f.size() - scheme.stencil().local_size();
  pack(x, unknowns);
  SlabWithHalo halo(scheme.stencil());
  detail::residual(scheme.stencil(), halo, unknowns, scratch_.data(), scratch_.data());
  scheme.to_nodes(boundary, unknowns, f.data());
  std::ranges::transform(x, f, f.begin(), std::minus{});
  const double factor = scale_ / scheme.form().scale;
  // Every Dirichlet node's equation is  u - value,  whatever the coefficients are.
  scheme.change_fixed_rows(scratch_.data(), [&](double row, double size) { return row / (factor * size); });
  unpack(scratch_.data(), f, -factor);
  const std::size_t width = grid_.x.nodes.size();
  for (std::size_t n = width; n <= f.size() && periodic_[0]; n += width) f[n - 1] = 0;
  if (periodic_[1] && slabs_.of(comm_.rank()).contains(grid_.y.value().cells()))
    std::ranges::fill(f.last(width), 0);
}

bool PlaneSystem::residual(std::span<const double> x, std::span<double> f) {
  // The assembly at the start serves for the first residual if the iterate is the same function.
  const bool assembled =
      std::exchange(start_is_bilinear_, false) && absent_.empty() && !periodic_[0] && !periodic_[1];
  try {
    if (!assembled) {
      latest_ = {};
      // `multiply` reads the iterate after the caller has moved on.
      const Buffer<double> copy(exact_ ? 0 : std::ssize(x));
      if (!exact_) std::ranges::copy(x, copy.data());
      const auto iterate = exact_ ? whole(x, nullptr) : whole(copy.span(), copy.memory());
      latest_ = assemble(leaf(iterate));
      if (!exact_) latest_.iterate = iterate;
    }
    const FivePoint& scheme = *latest_.scheme->five_point();
    apply(scheme, scheme.right_side(latest_.frozen.problem, scratch_.data()), x, f);
  } catch (const InputError&) {
    // A coefficient is not finite here, or has lost its sign.
    if (!evaluated_) throw;
    return false;
  }
  evaluated_ = true;
  return comm_.max(largest_in(f)) < 1e150 && !crosses_a_pole();
}

bool PlaneSystem::multiply(std::span<const double> direction, std::span<double> product) {
  if (!linearised_.iterate) return false;
  const FivePoint& scheme = *linearised_.scheme->five_point();
  const Frozen& frozen = linearised_.frozen;
  const double* nodes = linearised_.iterate->values().data();
  const Variation variation = frozen.along(leaf(whole(direction, nullptr)));
  apply(scheme, scheme.vary(frozen.problem, options_, variation, nodes, scratch_.data()), direction, product);
  return true;
}

void PlaneSystem::linearise(std::span<const double> /*x*/) {
  solver_.reset();
  linearised_ = std::move(latest_);
  solver_ = std::make_unique<LinearSolver>(linearised_.scheme->system(),
                                           SolverSettings{prefix_, options_.method == Method::automatic});
}

void PlaneSystem::solve(std::span<const double> f, std::span<double> step, double accuracy) {
  singular_ = singular_ || solver_->system().null_space;
  bool solved = !solver_->system().null_space;
  const Buffer<double> correction = solver_->system().new_values();
  const FivePoint& scheme = *linearised_.scheme->five_point();
  const double factor = scheme.form().scale / scale_;
  pack(f, scratch_.data(), factor);
  scheme.change_fixed_rows(scratch_.data(), [&](double row, double size) { return row * size / factor; });
  try {
    if (solved) linear_ = solver_->solve(scratch_.data(), correction.data(), {.target = accuracy}).report;
  } catch (const NotConverged&) {
    solved = false;
  }
  std::ranges::copy(f, step.begin());
  unpack(correction.data(), step, solved ? 1 : std::nan(""));
}

void PlaneSystem::weigh(std::span<const double> x, std::span<const double> step) {
  size_ = comm_.max(std::max({largest_in(x), largest_in(step), 1e-300}));
}

double PlaneSystem::norm(std::span<const double> step) const { return comm_.max(largest_in(step)) / size_; }

std::pair<NodalSolution, Problem> PlaneSystem::finish() {
  solver_.reset();
  linearised_ = {};
  scratch_ = {};
  // The assembly of the last residual may refer to a vector that is gone.
  latest_ = {};
  latest_ = assemble(leaf(function()));
  const Load load = latest_.scheme->load(latest_.frozen.problem);
  pack(values(), load.x);
  NodalSolution solution = load.to_nodes();
  if (load.find_fluxes) load.find_fluxes(solution);
  Report& report = solution.report;
  report.cells = {grid_.x.cells(), grid_.y.value().cells()};
  report.ranks = comm_.size();
  report.scheme = name(Scheme::five_point);
  report.solver = linear_.method.empty() ? Report::LinearSolver{"direct", "preonly", "none"} : linear_;
  append(report.warnings, latest_.scheme->warnings);

  return {std::move(solution), latest_.frozen.problem};
}

}  // namespace ellix::detail
