#include "problem/shape_set.hpp"
#include "formula/lockstep.hpp"
#include "formula/simd.hpp"

#include <algorithm>
#include <cmath>

namespace ellix::detail {
namespace {

class GuardedField final : public FieldSource {
public:
  GuardedField(Field field, std::shared_ptr<const ShapeSet> shapes, bool positive)
      : field_(std::move(field)), shapes_(std::move(shapes)), positive_(positive) {}

  [[nodiscard]] const Field& field() const { return field_; }

  [[nodiscard]] Dependence dependence() const override { return {true, true}; }
  [[nodiscard]] bool smooth() const override { return field_.source().smooth(); }
  [[nodiscard]] bool may_jump() const override { return field_.source().may_jump(); }
  [[nodiscard]] std::string describe() const override { return field_.source().describe(); }
  [[nodiscard]] std::string nan_advice() const override { return field_.source().nan_advice(); }
  [[nodiscard]] Field derivative(Direction direction, const Interval& interval) const override {
    return outside_shapes(field_.source().derivative(direction, interval), shapes_);
  }
  [[nodiscard]] std::vector<double> breaks(Direction direction, const Interval& interval,
                                           double across) const override {
    return field_.source().breaks(direction, interval, across);
  }

  void column(double x, std::span<const double> y, std::span<double> values) const override {
    field_.source().column(x, y, values);
    if (std::ranges::all_of(values, [this](double value) { return usable(value); })) return;
    in_lockstep(y.size(), [&](std::size_t j) {
      if (!usable(values[j]) && shapes_->touches({x, y[j]})) values[j] = harmless();
    });
  }

  [[nodiscard]] std::unique_ptr<RowEvaluator> along(std::span<const double> x) const override {
    return std::make_unique<Evaluator>(*this, x);
  }

private:
  [[nodiscard]] bool usable(double value) const {
    return value < HUGE_VAL && value > (positive_ ? 0 : -HUGE_VAL);
  }
  [[nodiscard]] double harmless() const { return positive_ ? 1 : 0; }

  class Evaluator final : public RowEvaluator {
  public:
    Evaluator(const GuardedField& field, std::span<const double> x)
        : field_(field),
          x_(x.begin(), x.end()),
          plain_(field.field_.source().along(x)),
          shapes_(*field.shapes_, x),
          numbers_(x.size()),
          values_(x.size()) {}

    [[nodiscard]] std::span<const double> row(double y) override {
      const std::span<const double> plain = plain_->row(y);
      if (all_finite_above(plain, field_.positive_ ? 0 : -HUGE_VAL)) return plain;
      shapes_.fill(y, numbers_);
      for (std::size_t i = 0; i < plain.size(); ++i) {
        const bool keep =
            field_.usable(plain[i]) || (numbers_[i] == 0 && !field_.shapes_->touches({x_[i], y}));
        values_[i] = keep ? plain[i] : field_.harmless();
      }
      return values_;
    }

  private:
    const GuardedField& field_;
    std::vector<double> x_;
    std::unique_ptr<RowEvaluator> plain_;
    ShapeSet::Rows shapes_;
    std::vector<ShapeNumber> numbers_;
    std::vector<double> values_;
  };

  Field field_;
  std::shared_ptr<const ShapeSet> shapes_;
  bool positive_;
};

bool is_true(double value) { return std::abs(value) > 0; }

ELLIX_VECTORISED void mark(const double* values, ShapeNumber number, std::span<ShapeNumber> numbers) {
#pragma omp simd
  for (std::size_t i = 0; i < numbers.size(); ++i) numbers[i] = is_true(values[i]) ? number : numbers[i];
}

}  // namespace

ShapeSet::ShapeSet(const Problem& problem)
    : shapes_(problem.shapes), domain_{problem.x, problem.y.value_or(Interval{})} {
  for (const Shape& shape : shapes_)
    lines_.push_back(shape.line.empty() ? nullptr : std::make_shared<Polyline>(shape.line, false));
  const auto wraps = [](const std::vector<Condition>& side) {
    return !side.empty() && side.front().kind == Condition::Kind::periodic;
  };
  periodic_ = {wraps(problem.boundary.left), wraps(problem.boundary.bottom)};
}

double ShapeSet::hair(std::size_t axis) const {
  // The two differ, so that a diagonal edge falls to one side as well.
  const auto [low, high] = domain_[axis];
  return (axis == 0 ? 1 : 1.618) * (1e-11 * (high - low) + 1e-15 * std::max(-low, high));
}

double ShapeSet::wrapped(double t, std::size_t axis) const {
  const auto [low, high] = domain_[axis];
  if (t >= low && t <= high) return t;
  return periodic_[axis] ? t + (t < low ? high - low : low - high) : t < low ? low : high - hair(axis);
}

bool ShapeSet::holds(ShapeNumber number, const Point& point) const {
  return line(number) == nullptr && is_true((*this)[number].where(moved(point.x, 0), moved(point.y, 1)));
}

ShapeNumber ShapeSet::first_at(const Point& point) const {
  for (ShapeNumber number = 1; number <= count(); ++number) {
    if (holds(number, point)) return number;
  }
  return 0;
}

bool ShapeSet::touches(const Point& point) const {
  return first_at(point) != 0 ||
         std::ranges::any_of(std::array<Point, 4>{{{-2, 0}, {2, 0}, {0, -2}, {0, 2}}},
                             [&](const Point& step) {
                               return first_at({point.x + step.x * hair(0), point.y + step.y * hair(1)}) != 0;
                             });
}

ShapeNumber ShapeSet::deep_inside(const Point& point) const {
  // About the precision to which people type a point of an edge.
  constexpr double hairs = 1e5;
  for (const Point& step : {Point{-1, -1}, {1, -1}, {-1, 1}, {1, 1}, {-1, 0}, {1, 0}, {0, -1}, {0, 1}}) {
    if (first_at({point.x + hairs * step.x * hair(0), point.y + hairs * step.y * hair(1)}) == 0) return 0;
  }
  return first_at(point);
}

ShapeSet::Hit ShapeSet::first_line(const Point& from, const Point& to) const {
  Hit first;
  for (ShapeNumber number = 1; number <= count(); ++number) {
    if (line(number) == nullptr) continue;
    // The way may lie beyond a periodic side.
    const Point middle{(from.x + to.x) / 2, (from.y + to.y) / 2};
    const Point shift{wrapped(middle).x - middle.x + hair(0), wrapped(middle).y - middle.y + hair(1)};
    const auto share =
        line(number)->first_hit({from.x + shift.x, from.y + shift.y}, {to.x + shift.x, to.y + shift.y});
    if (share && (first.shape == 0 || *share < first.share)) first = {number, *share};
  }
  return first;
}

ShapeSet::Rows::Rows(const ShapeSet& shapes, std::span<const double> x) : shapes_(shapes) {
  std::vector<double> positions;
  for (const double t : x) positions.push_back(shapes.moved(t, 0));
  for (const Shape& shape : shapes.shapes_)
    evaluators_.push_back(shape.line.empty() ? shape.where.source().along(positions) : nullptr);
}

void ShapeSet::Rows::fill(double y, std::span<ShapeNumber> numbers) {
  std::ranges::fill(numbers, 0);
  for (ShapeNumber number = shapes_.count(); number > 0; --number) {
    if (!evaluators_[number - 1U]) continue;
    const double* values = evaluators_[number - 1U]->row(shapes_.moved(y, 1)).data();
    mark(values, number, numbers);
  }
}

Field outside_shapes(const Field& field, const std::shared_ptr<const ShapeSet>& shapes, bool positive) {
  if (!shapes || constant_value(field)) return field;
  return Field(std::make_shared<const GuardedField>(field, shapes, positive));
}

const Field& inside_shapes_too(const Field& field) {
  const auto* guarded = dynamic_cast<const GuardedField*>(&field.source());
  return guarded != nullptr ? guarded->field() : field;
}

Problem with_sides_completed(Problem problem) {
  if (problem.shapes.empty()) return problem;
  const auto shapes = std::make_shared<const ShapeSet>(problem);
  for (std::vector<Condition>* side :
       {&problem.boundary.left, &problem.boundary.right, &problem.boundary.bottom, &problem.boundary.top}) {
    for (Condition& piece : *side) piece.g = outside_shapes(piece.g, shapes);
    if (side->empty() || !constant_value(side->back().where)) side->push_back(neumann(0.0));
  }
  return problem;
}

}  // namespace ellix::detail
