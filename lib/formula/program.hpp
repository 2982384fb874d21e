/// Evaluating an expression: at a point, or along a line.
#pragma once

#include <array>
#include <cstddef>
#include <span>
#include <vector>

#include "formula/expression.hpp"

namespace ellix::formula {

/// An expression as a list of steps, the last of which gives its value.
class Program {
public:
  struct Step {
    const Node* node = nullptr;
    /// Earlier steps. An operand that the operation lacks repeats the first.
    std::array<std::size_t, 3> operands{};
  };

  explicit Program(Expr root);

  [[nodiscard]] const std::vector<Step>& steps() const noexcept { return steps_; }
  [[nodiscard]] double operator()(double x, double y) const;
  /// The value of every step.
  void trace(double x, double y, std::span<double> values) const;

private:
  Expr root_;
  std::vector<Step> steps_;
};

/// The values along x of a program without y and without leaves, with vector functions that may be off in the
/// last two bits.
void evaluate_quickly(const Program& program, std::span<const double> x, std::span<double> values);

/// A program bound to positions along one axis. What depends on them alone is computed once, what depends
/// on the other coordinate alone once a line, and the rest in chunks that stay in the first-level cache.
class LineEvaluator {
public:
  /// `program` must outlive the evaluator.
  LineEvaluator(const Program& program, Variable along, std::span<const double> positions);
  LineEvaluator(const LineEvaluator&) = delete;
  LineEvaluator& operator=(const LineEvaluator&) = delete;

  /// The values on the line whose other coordinate is `across`. They stay valid until the next call.
  [[nodiscard]] std::span<const double> line(double across);

private:
  /// Where a step's values are: a whole line, or one chunk that each chunk of the line reuses.
  struct Slot {
    double* own = nullptr;
    const double* values = nullptr;
    bool whole = false;
  };
  struct LeafStep {
    std::size_t step = 0;
    Leaf::Rows rows{};
  };

  void allocate();
  void update_scalars(const std::vector<std::size_t>& steps, double across);
  void update_leaf(LeafStep& leaf, double across);
  void run(const std::vector<std::size_t>& steps, bool exactly);

  const std::vector<Program::Step>& steps_;
  Variable along_;
  std::vector<double> positions_;
  std::size_t chunk_ = 0;
  std::vector<double> arena_;
  std::vector<Slot> slots_;
  std::vector<double> scalars_;
  std::vector<std::size_t> scalar_steps_;
  std::vector<LeafStep> mixed_leaves_;
  std::vector<std::size_t> mixed_steps_;
};

}  // namespace ellix::formula
