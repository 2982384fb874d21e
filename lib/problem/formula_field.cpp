#include "problem/formula_field.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <mutex>
#include <utility>

#include "ellix/error.hpp"
#include "formula/breaks.hpp"
#include "formula/derivative.hpp"
#include "formula/factors.hpp"
#include "formula/simd.hpp"
#include "problem/field_source.hpp"

namespace ellix::detail {
namespace {

using formula::Expr;
using formula::Variable;

Variable variable_of(Direction direction) { return direction == Direction::x ? Variable::x : Variable::y; }
Direction direction_of(Variable variable) { return variable == Variable::x ? Direction::x : Direction::y; }

/// A field of another kind, inside a formula.
class FieldLeaf final : public formula::Leaf {
public:
  explicit FieldLeaf(Field field) : field_(std::move(field)) {}

  [[nodiscard]] const Field& field() const { return field_; }
  [[nodiscard]] const void* identity() const override { return &field_.source(); }
  [[nodiscard]] formula::Traits traits() const override {
    const FieldSource& source = field_.source();
    return {source.dependence().x, source.dependence().y, !source.smooth(), source.may_jump()};
  }
  [[nodiscard]] Rows rows(std::span<const double> x) const override {
    return [evaluator = std::shared_ptr(field_.source().along(x))](double y) { return evaluator->row(y); };
  }
  void column(double x, std::span<const double> y, std::span<double> values) const override {
    field_.source().column(x, y, values);
  }
  [[nodiscard]] std::vector<double> breaks(Variable along, const Interval& interval,
                                           double across) const override {
    return field_.source().breaks(direction_of(along), interval, across);
  }
  [[nodiscard]] Expr derivative(Variable along, const Interval& interval) const override {
    return expression_of(field_.source().derivative(direction_of(along), interval));
  }

private:
  Field field_;
};

class FormulaRows final : public RowEvaluator {
public:
  FormulaRows(const formula::Program& program, std::span<const double> x)
      : evaluator_(program, Variable::x, x) {}
  [[nodiscard]] std::span<const double> row(double y) override { return evaluator_.line(y); }

private:
  formula::LineEvaluator evaluator_;
};

class FormulaField final : public FieldSource {
public:
  FormulaField(Expr expression, Provenance provenance)
      : expression_(std::move(expression)), provenance_(std::move(provenance)), program_(expression_) {}

  [[nodiscard]] const Expr& expression() const { return expression_; }
  [[nodiscard]] const formula::Program& program() const { return program_; }
  [[nodiscard]] const Provenance& provenance() const { return provenance_; }

  [[nodiscard]] Dependence dependence() const override {
    return {expression_->traits.on_x, expression_->traits.on_y};
  }
  [[nodiscard]] bool smooth() const override { return !expression_->traits.rough; }
  [[nodiscard]] bool may_jump() const override { return expression_->traits.may_jump; }

  [[nodiscard]] std::unique_ptr<RowEvaluator> along(std::span<const double> x) const override {
    return std::make_unique<FormulaRows>(program_, x);
  }

  void column(double x, std::span<const double> y, std::span<double> values) const override {
    if (y.size() < 16) {
      std::transform(y.begin(), y.end(), values.begin(), [&](double at) { return program_(x, at); });
      return;
    }
    formula::LineEvaluator evaluator(program_, Variable::y, y);
    std::copy_n(evaluator.line(x).begin(), y.size(), values.begin());
  }

  [[nodiscard]] std::vector<double> breaks(Direction direction, const Interval& interval,
                                           double across) const override {
    if (smooth()) return {};
    std::call_once(finders_made_, [this] {
      finders_[0].emplace(expression_, Variable::x);
      finders_[1].emplace(expression_, Variable::y);
    });
    return (*finders_[direction == Direction::x ? 0 : 1])(interval, across);
  }

  [[nodiscard]] Field derivative(Direction direction, const Interval& interval) const override {
    Provenance provenance = provenance_;
    provenance.role = "the derivative of " + provenance.role;
    return formula_field(formula::Differentiator(variable_of(direction), interval)(expression_),
                         std::move(provenance));
  }

  [[nodiscard]] std::string describe() const override {
    if (provenance_.source) return provenance_.role + " " + provenance_.source->describe();
    if (formula::is_constant(expression_)) return fmt::format("the constant {:g}", expression_->value);
    return provenance_.role.empty() ? "a formula" : provenance_.role;
  }

  /// The innermost definition or array that is to blame for a value that is not finite, if any is.
  [[nodiscard]] std::string culprit(double x, double y) const {
    const std::vector<formula::Program::Step>& steps = program_.steps();
    std::vector<double> values(steps.size());
    program_.trace(x, y, values);
    std::string found;
    for (std::size_t s = steps.size() - 1;;) {
      const formula::Node& node = *steps[s].node;
      if (const auto* leaf = dynamic_cast<const FieldLeaf*>(node.leaf.get()))
        return leaf->field().source().describe() + leaf->field().source().nan_advice();
      if (provenance_.definitions) {
        const auto named = provenance_.definitions->find(Expr(Expr(), &node));
        if (named != provenance_.definitions->end()) found = named->second.describe();
      }
      std::array<std::size_t, 3> operands = steps[s].operands;
      if (node.op == formula::Op::select) operands[values[operands[0]] == 0 ? 1 : 2] = operands[0];
      const auto* next = std::find_if(operands.begin(), operands.end(),
                                      [&](std::size_t k) { return !std::isfinite(values[k]); });
      if (!node.operands[0] || next == operands.end()) return found;
      s = *next;
    }
  }

private:
  Expr expression_;
  Provenance provenance_;
  formula::Program program_;
  mutable std::once_flag finders_made_;
  mutable std::array<std::optional<formula::BreakFinder>, 2> finders_;
};

const FormulaField* as_formula(const Field& field) {
  return dynamic_cast<const FormulaField*>(&field.source());
}

/// The result keeps the name of the operand that a message is most likely to be about.
Field combined(const Expr& result, const Field& a, const Field& b) {
  if (result == expression_of(a)) return a;
  if (result == expression_of(b)) return b;
  const bool first = !constant_value(a) || (constant_value(b) && provenance_of(a).source);
  return formula_field(result, provenance_of(first ? a : b));
}

}  // namespace

Field formula_field(Expr expression, Provenance provenance) {
  // A bare array lends its rows as they are.
  if (const auto* leaf = dynamic_cast<const FieldLeaf*>(expression->leaf.get())) return leaf->field();
  return Field(std::make_shared<const FormulaField>(std::move(expression), std::move(provenance)));
}

Provenance provenance_of(const Field& field) {
  const FormulaField* formula = as_formula(field);
  return formula != nullptr ? formula->provenance() : Provenance{.role = field.source().describe()};
}

Expr expression_of(const Field& field) {
  const FormulaField* formula = as_formula(field);
  return formula != nullptr ? formula->expression() : formula::leaf(std::make_shared<FieldLeaf>(field));
}

std::optional<double> constant_value(const Field& field) {
  const Dependence dependence = field.source().dependence();
  return dependence.x || dependence.y ? std::nullopt : std::optional(field(0, 0));
}

bool is_zero(const Field& field) { return constant_value(field) == 0.0; }

Field sum(const Field& a, const Field& b) { return combined(expression_of(a) + expression_of(b), a, b); }

Field product(const Field& a, const Field& b) {
  return combined(formula::cancelled_product(expression_of(a), expression_of(b)), a, b);
}

Field quotient(const Field& a, const Field& b) {
  return combined(formula::cancelled_quotient(expression_of(a), expression_of(b)), a, b);
}

ELLIX_VECTORISED bool all_finite_above(std::span<const double> values, double floor) {
  Index faults = 0;
#pragma omp simd reduction(+ : faults)
  for (std::size_t i = 0; i < values.size(); ++i) faults += values[i] > floor && values[i] < HUGE_VAL ? 0 : 1;
  return faults == 0;
}

void require_finite(const Field& field, std::span<const double> values, std::span<const double> x,
                    std::optional<double> y) {
  if (all_finite_above(values, -HUGE_VAL)) return;
  const auto bad = std::find_if(values.begin(), values.end(), [](double v) { return !std::isfinite(v); });
  const double at = x[static_cast<std::size_t>(bad - values.begin())];
  std::string message = fmt::format(
      "{} is {} at {}", field.source().describe(), std::isnan(*bad) ? "NaN (not a number)" : "infinite",
      y ? fmt::format("(x, y) = ({:g}, {:g})", at, *y) : fmt::format("x = {:g}", at));
  if (const FormulaField* formula = as_formula(field)) {
    const std::string culprit = formula->culprit(at, y.value_or(0));
    if (!culprit.empty() && message.find(culprit) == std::string::npos) message += ", because of " + culprit;
  }
  throw InputError(message + field.source().nan_advice());
}

std::vector<double> sample_line(const Field& field, Direction direction, std::span<const double> points,
                                double across) {
  const std::optional<double> constant = constant_value(field);
  std::vector<double> values(points.size(), constant.value_or(0));
  if (constant || points.empty()) return values;
  if (direction == Direction::y) {
    field.source().column(across, points, values);
  } else {
    std::ranges::copy(field.source().along(points)->row(across), values.begin());
  }
  return values;
}

std::vector<double> sample_quickly(const Field& field, std::span<const double> x) {
  const FormulaField* formula = as_formula(field);
  const auto is_leaf = [](const formula::Program::Step& step) { return step.node->leaf != nullptr; };
  if (formula == nullptr || !formula->dependence().x ||
      std::ranges::any_of(formula->program().steps(), is_leaf))
    return sample_line(field, Direction::x, x, 0);
  std::vector<double> values(x.size());
  evaluate_quickly(formula->program(), x, values);
  return values;
}

std::vector<double> sample(const Field& field, std::span<const double> x, std::optional<double> y) {
  const std::unique_ptr<RowEvaluator> evaluator = field.source().along(x);
  const std::span<const double> values = evaluator->row(y.value_or(0));
  require_finite(field, values, x, y);
  return {values.begin(), values.end()};
}

}  // namespace ellix::detail

ellix::Field::Field(double value) : Field(detail::formula_field(formula::number(value))) {}
