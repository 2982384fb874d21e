#include "solve/nonlinear/grid_function.hpp"

#include <algorithm>
#include <numeric>

#include "formula/quasilinear.hpp"
#include "problem/formula_field.hpp"
#include "problem/shape_set.hpp"

namespace ellix::detail {

namespace {

using formula::Expr;
using formula::Variable;

/// A position as a blend of two neighbouring points of an axis.
struct Blend {
  std::size_t low = 0;
  std::size_t high = 0;
  double share = 0;
};

Blend blend_at(const std::vector<double>& axis, double t) {
  if (axis.size() == 1) return {};
  const auto high =
      static_cast<std::size_t>(std::upper_bound(axis.begin() + 1, axis.end() - 1, t) - axis.begin());
  if (t == axis[high]) return {high, high, 0};
  return {high - 1, high, (t - axis[high - 1]) / (axis[high] - axis[high - 1])};
}

/// A formula that switches with the iterate, passed off as smooth. Tracing where it switches would be slow,
/// and would make the discrete equations jump as the iterate moves.
class Sampled final : public formula::Leaf {
public:
  explicit Sampled(Expr expression) : expression_(std::move(expression)), program_(expression_) {}

  [[nodiscard]] const void* identity() const override { return this; }
  [[nodiscard]] formula::Traits traits() const override { return {.on_x = true, .on_y = true}; }
  [[nodiscard]] Rows rows(std::span<const double> x) const override {
    return [line = std::make_shared<formula::LineEvaluator>(program_, Variable::x, x)](double y) {
      return line->line(y);
    };
  }
  void column(double x, std::span<const double> y, std::span<double> values) const override {
    std::ranges::transform(y, values.begin(), [&](double at) { return program_(x, at); });
  }
  [[nodiscard]] std::vector<double> breaks(Variable /*along*/, const Interval& /*interval*/,
                                           double /*across*/) const override {
    return {};
  }
  [[nodiscard]] Expr derivative(Variable along, const Interval& interval) const override {
    return leaf(std::make_shared<Sampled>(formula::Differentiator(along, interval)(expression_)));
  }

private:
  Expr expression_;
  formula::Program program_;
};

class Freezer {
public:
  Freezer(const Problem& problem, Expr iterate)
      : calculus_({problem.x, problem.y.value()}), iterate_(std::move(iterate)) {}

  void operator()(Field& field) {
    const Expr root = expression_of(field);
    const auto moved = [&](const Expr& e) { return e && made_.contains(e); };
    const auto result = [&](const Expr& e) { return moved(e) ? made_.at(e) : e; };
    for (const Expr& e : operands_first(root, moved)) {
      const auto& [a, b, c] = e->operands;
      if (const auto which = as_iterate(e)) {
        Expr& value = made_[e] = iterate_;
        for (int k = 0; k < which->dx + which->dy; ++k)
          value = calculus_.derivative(value, k < which->dx ? Variable::x : Variable::y);
      } else if (moved(a) || moved(b) || moved(c)) {
        const Expr value = make(e->op, result(a), result(b), result(c));
        const bool switches =
            e->op >= formula::Op::abs && (e->op != formula::Op::select || moved(a)) && !is_constant(value);
        made_[e] = switches ? leaf(std::make_shared<Sampled>(value)) : value;
      }
    }
    const auto is_guarded = [&](const Expr& e) {
      return !moved(e) || e->op == formula::Op::select || e->op == formula::Op::finite_or_zero;
    };
    for (const Expr& e : operands_first(root, is_guarded)) {
      if (e->op != formula::Op::divide || !moved(e->operands[1]) || e->operands[1]->op == formula::Op::sqrt)
        continue;
      if (std::ranges::count(denominators, result(e->operands[1])) == 0)
        denominators.push_back(result(e->operands[1]));
    }
    if (moved(root)) field = formula_field(result(root), provenance_of(field));
  }

  void operator()(Condition& condition) {
    for (Field* field : {&condition.a, &condition.b, &condition.c, &condition.g}) (*this)(*field);
  }

  std::vector<Expr> denominators;

private:
  formula::Calculus calculus_;
  Expr iterate_;
  formula::Replacements made_;
};

}  // namespace

GridFunction::GridFunction(std::vector<double> x, std::vector<double> y, std::span<const double> values,
                           std::shared_ptr<const void> storage)
    : x_(std::move(x)), y_(std::move(y)), storage_(std::move(storage)), values_(values) {}

GridFunction::GridFunction(std::vector<double> x, std::vector<double> y, std::vector<double> values)
    : x_(std::move(x)), y_(std::move(y)) {
  const auto own = std::make_shared<const std::vector<double>>(std::move(values));
  storage_ = own;
  values_ = *own;
}

formula::Leaf::Rows GridFunction::rows(std::span<const double> x) const {
  std::vector<Blend> blends(x.size());
  std::ranges::transform(x, blends.begin(), [&](double t) { return blend_at(x_, t); });
  const std::size_t first = x.empty() ? 0 : blends[0].low;
  const bool on_nodes = first + x.size() <= x_.size() && std::equal(x.begin(), x.end(), x_.data() + first);
  return [this, first, on_nodes, blends = std::move(blends),
          row = std::vector<double>(x.size())](double y) mutable -> std::span<const double> {
    const Blend across = blend_at(y_, y);
    const double* below = &values_[across.low * x_.size()];
    const double* above = &values_[across.high * x_.size()];
    if (on_nodes && across.share == 0) return {below + first, row.size()};
    const auto at = [&](std::size_t i) { return below[i] + across.share * (above[i] - below[i]); };
    for (std::size_t i = 0; i < row.size(); ++i) {
      const auto& [low, high, share] = blends[i];
      row[i] = at(low) + share * (at(high) - at(low));
    }
    return row;
  };
}

void GridFunction::column(double x, std::span<const double> y, std::span<double> values) const {
  const Blend along = blend_at(x_, x);
  const auto at = [&](std::size_t j) {
    const double* row = &values_[j * x_.size()];
    return row[along.low] + along.share * (row[along.high] - row[along.low]);
  };
  for (std::size_t k = 0; k < y.size(); ++k) {
    const auto [low, high, share] = blend_at(y_, y[k]);
    values[k] = at(low) + share * (at(high) - at(low));
  }
}

Expr GridFunction::derivative(Variable along, const Interval& /*interval*/) const {
  const bool is_x = along == Variable::x;
  Expr& known = derivatives_[is_x ? 0 : 1];
  const std::vector<double>& nodes = axis(along);
  if (known || nodes.size() == 1) return known ? known : formula::number(0);
  std::vector<double> middles(nodes.size() - 1);
  for (std::size_t i = 0; i < middles.size(); ++i) middles[i] = std::midpoint(nodes[i], nodes[i + 1]);
  const std::size_t columns = x_.size() - (is_x ? 1 : 0);
  const std::size_t count = y_.size() - (is_x ? 0 : 1);
  std::vector<double> slopes(columns * count);
  for (std::size_t j = 0; j < count; ++j) {
    const double* row = &values_[j * x_.size()];
    for (std::size_t i = 0; i < columns; ++i)
      slopes[j * columns + i] = is_x ? (row[i + 1] - row[i]) / (x_[i + 1] - x_[i])
                                     : (row[i + x_.size()] - row[i]) / (y_[j + 1] - y_[j]);
  }
  return known = leaf(
             std::make_shared<GridFunction>(is_x ? middles : x_, is_x ? y_ : middles, std::move(slopes)));
}

Problem frozen_at(Problem problem, const Expr& iterate, std::vector<Expr>* denominators) {
  Freezer freeze(problem, iterate);
  Equation& e = problem.equation;
  for (AxisTerms* terms : {&e.x, &e.y}) {
    for (Field* field : {&terms->conductivity, &terms->factor, &terms->velocity, &terms->drive})
      freeze(*field);
  }
  for (Field* field : {&e.mixed, &e.reaction, &e.source}) freeze(*field);
  if (denominators != nullptr) *denominators = freeze.denominators;
  for (PointSource& point : e.point_sources) freeze(point.strength);
  Boundary& sides = problem.boundary;
  for (auto* pieces : {&sides.left, &sides.right, &sides.bottom, &sides.top})
    std::ranges::for_each(*pieces, std::ref(freeze));
  for (Shape& shape : problem.shapes) freeze(shape.condition);
  problem.residuals = nullptr;
  return with_sides_completed(problem);
}

}  // namespace ellix::detail
