// Random expressions: derivatives against differences, and lines against points.
#include <gtest/gtest.h>
#include <rapidcheck.h>

#include <algorithm>
#include <cmath>
#include <random>

#include "formula/breaks.hpp"
#include "formula/derivative.hpp"
#include "formula/factors.hpp"
#include "formula/operations.hpp"

namespace ellix::formula {
namespace {

/// Each gene adds one operation on earlier values. Operands are first squeezed into (0.1, 0.9), where every
/// operation is well conditioned.
Expr grown(const std::vector<std::uint32_t>& genes) {
  std::vector<Expr> values{coordinate(Variable::x), coordinate(Variable::y), number(0.37)};
  for (std::size_t g = 0; g < std::min<std::size_t>(genes.size(), 12); ++g) {
    std::mt19937 random(genes[g]);
    const auto operand = [&] {
      return number(0.5) + number(0.4) * make(Op::sin, values[random() % values.size()]);
    };
    const auto first = static_cast<unsigned>(Op::add);
    const auto op = static_cast<Op>(first + random() % (static_cast<unsigned>(Op::floor) - first + 1));
    // The special functions have a test of their own, and a delta has no values.
    if (op >= Op::besselj && op <= Op::delta) continue;
    const Expr a = op == Op::acosh ? number(1) + operand() : operand();
    const bool binary = (op <= Op::fading_product && op != Op::negate) || op == Op::atan2 ||
                        op == Op::hypot || op == Op::min || op == Op::max;
    const Expr next = make(op, a, binary ? operand() : nullptr);
    values.push_back(random() % 8 == 0 ? make(Op::select, make(Op::less, a, number(0.7)), next, values.back())
                                       : next + values.back());
  }
  return values.back();
}

TEST(FormulaProperties, SymbolicDerivativesMatchDifferences) {
  EXPECT_TRUE(rc::check([](const std::vector<std::uint32_t>& genes) {
    const Expr expression = grown(genes);
    const Program f(expression);
    const double h = 1e-4;
    for (const Variable along : {Variable::x, Variable::y}) {
      const double at = 0.4321;
      const double across = 0.789;
      if (!BreakFinder(expression, along)({at - 3 * h, at + 3 * h}, across).empty()) continue;
      const auto on_line = [&](const Program& p, double t) {
        return along == Variable::x ? p(t, across) : p(across, t);
      };
      const double difference = (8 * (on_line(f, at + h) - on_line(f, at - h)) -
                                 (on_line(f, at + 2 * h) - on_line(f, at - 2 * h))) /
                                (12 * h);
      const double symbolic = on_line(Program(Differentiator(along, {})(expression)), at);
      RC_ASSERT(std::abs(symbolic - difference) < 1e-7 * (1 + std::abs(symbolic)));
    }
  }));
}

TEST(FormulaProperties, QuickValuesMatchPoints) {
  EXPECT_TRUE(rc::check([](const std::vector<std::uint32_t>& genes, std::uint16_t length) {
    const Program program(substitute(grown(genes), {{coordinate(Variable::y), number(0.25)}}));
    std::vector<double> x(length % 700U), values(x.size());
    for (std::size_t i = 0; i < x.size(); ++i) x[i] = 0.0123 * static_cast<double>(i) - 2;
    evaluate_quickly(program, x, values);
    for (std::size_t i = 0; i < x.size(); ++i) RC_ASSERT(std::abs(values[i] - program(x[i], 0)) < 1e-11);
  }));
}

TEST(FormulaProperties, HypotNeitherOverflowsNorUnderflows) {
  const Program program(
      make(Op::hypot, number(3) * coordinate(Variable::x), number(4) * coordinate(Variable::x)));
  for (const double size : {1e-200, 1.0, 1e200}) {
    std::vector<double> x(20, size), values(x.size());
    evaluate_quickly(program, x, values);
    EXPECT_DOUBLE_EQ(values[7], 5 * size);
  }
}

TEST(FormulaProperties, SeparatedPartsMultiplyToTheWhole) {
  const Expr x = coordinate(Variable::x), y = coordinate(Variable::y);
  const Expr whole =
      -(make(Op::exp, -(number(8) * (x - y)) / number(2)) * (number(1) + x) / make(Op::sqrt, y));
  const std::array parts = separated(whole, {1000, 1000}).value();
  EXPECT_FALSE(parts[0]->traits.on_y || parts[1]->traits.on_x);
  EXPECT_NEAR(Program(parts[0] * parts[1])(1000.25, 1000), -std::exp(-1) * 1001.25 / std::sqrt(1000), 1e-10);
  for (const Expr& mixed : {x + y, make(Op::exp, x * y), make(Op::sin, x - y)})
    EXPECT_FALSE(separated(mixed, {0, 0}));
}

TEST(FormulaProperties, LinesMatchPoints) {
  EXPECT_TRUE(rc::check([](const std::vector<std::uint32_t>& genes, std::uint16_t length, bool along_x) {
    const Program program(grown(genes));
    std::vector<double> positions(length % 700U);
    for (std::size_t i = 0; i < positions.size(); ++i) positions[i] = 0.0123 * static_cast<double>(i) - 2;
    LineEvaluator evaluator(program, along_x ? Variable::x : Variable::y, positions);
    for (const double across : {0.25, -1.5}) {
      const std::span<const double> line = evaluator.line(across);
      RC_ASSERT(line.size() == positions.size());
      double worst = 0;
      for (std::size_t i = 0; i < line.size(); ++i) {
        const double error =
            line[i] - (along_x ? program(positions[i], across) : program(across, positions[i]));
        worst = std::isnan(error) ? 1 : std::max(worst, std::abs(error));
      }
      RC_ASSERT(worst < 1e-11);
    }
  }));
}

TEST(FormulaKernels, VectorOperationsMatchTheReference) {
  std::vector<double> a;
  std::vector<double> b;
  const double infinity = HUGE_VAL;
  const std::vector<double> special{0,  1,   -1,   0.5, -0.3,  2.5,      -3,        1e-300,
                                    25, 700, -745, 1e6, 1e300, infinity, -infinity, std::nan("")};
  for (const double first : special) {
    for (const double second : special) {
      a.push_back(first);
      b.push_back(second);
    }
  }
  const std::size_t count = a.size() - 3;
  std::vector<double> quick(count);
  std::vector<double> exact(count);
  for (auto code = static_cast<unsigned>(Op::add); code <= static_cast<unsigned>(Op::select); ++code) {
    const Operands operands{a.data(), b.data(), b.data() + 1};
    compute_quickly(static_cast<Op>(code), operands, quick.data(), count);
    compute_exactly(static_cast<Op>(code), operands, exact.data(), count);
    for (std::size_t i = 0; i < count; ++i) {
      if (quick[i] == exact[i] || (std::isnan(quick[i]) && std::isnan(exact[i]))) continue;
      EXPECT_NEAR(quick[i], exact[i], 1e-15 * std::abs(exact[i]) + 1e-307)
          << "operation " << code << " of " << a[i] << ", " << b[i];
    }
  }
}

}  // namespace
}  // namespace ellix::formula
