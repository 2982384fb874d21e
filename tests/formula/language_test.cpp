// What formulas mean, however they are typed, and what is said about those that mean nothing.
#include <gmock/gmock.h>

#include <cmath>
#include <numbers>
#include <string>

#include "ellix/error.hpp"
#include "formula/factors.hpp"
#include "formula/linear_form.hpp"
#include "formula/scope.hpp"

namespace ellix::formula {
namespace {

using std::numbers::pi;
using testing::HasSubstr;
using Definitions = std::vector<std::pair<std::string, std::string>>;

Source typed(std::string_view text) { return Source::alone("test", text); }

Scope scope_with(const Definitions& definitions, bool plane = true) {
  Scope scope(plane);
  for (const auto& [name, text] : definitions) scope.define(typed(name), typed(text));
  return scope;
}

const Definitions usual{{"eps", "0.01"}, {"k", "1 + x*y"}, {"R", "3"},
                        {"r", "x"},      {"gamma", "5"},   {"λ", "7"}};

Expr parsed(std::string_view text) { return scope_with(usual).function(typed(text)); }
double value(std::string_view text, double x = 0.3, double y = 0.7) { return Program(parsed(text))(x, y); }

std::string refusal(std::string_view equation, const Definitions& definitions = usual) {
  try {
    Scope scope = scope_with(definitions);
    const Expr residual = scope.relation(typed(equation));
    static_cast<void>(scope.located(typed(equation), [&] { return linearise(residual, scope.calculus()); }));
  } catch (const InputError& error) {
    return error.what();
  }
  return "accepted";
}

TEST(Language, OperatorsBindAsInMathematics) {
  EXPECT_EQ(value("-3^2"), -9);
  EXPECT_EQ(value("2^3^2"), 512);
  EXPECT_EQ(value("2**-1"), 0.5);
  EXPECT_EQ(value("8/4/2 - 1 - 1"), -1);
  EXPECT_EQ(value("not 1 > 2 and 0 or 1 != 1"), 0);
  EXPECT_EQ(value("0.2 < x <= 0.3"), 1);
  EXPECT_EQ(value("0.2 < y <= 0.3"), 0);
}

TEST(Language, PastedFormulasMeanWhatTheySay) {
  const double x = 0.3;
  const double y = 0.7;
  const std::vector<std::pair<const char*, double>> cases{
      {"cos(3x)·sin(πy)", std::cos(3 * x) * std::sin(pi * y)},
      {"−2×x²", -2 * x * x},
      {"2(x+1)", 2.6},
      {"1.5D-3", 1.5e-3},
      {"Sin[x] + np.cos(y)", std::sin(x) + std::cos(y)},
      {"x.*y.^2./2", x * y * y / 2},
      {"ε*epsilon", 1e-4},
      {"2πx", 2 * pi * x},
      {"γ + lambda", 12},
      {"R - r", 2.7},
      {"x(1-x)^2", 0.147},
      {"(1+x)(1-x)", 0.91},
      {"k(x, y)", 1.21},
      {"sin²(x) + cos^2(x)", 1},
      {"x⁻¹", 1 / x},
      {"|x - y|", 0.4},
      {"√x", std::sqrt(x)},
      {"e^(-x)", std::exp(-x)},
      {"x^2y", x * x * y},
      {"（1＋𝑥）", 1.3},
      {"\\frac{1}{2}\\sin(\\pi x)", std::sin(pi * x) / 2},
      {"np.arctan2(y, x)", std::atan2(y, x)},
      {"max(x, y, 0.5)", y},
      {"if(x ≤ 0.3 && y ≥ 1, 1, 2)", 2},
      {"EPS*PI", 0.01 * pi},
      {".5e1 + 2.", 7}};
  for (const auto& [text, wanted] : cases) EXPECT_NEAR(value(text), wanted, 1e-15) << text;
}

TEST(Language, DefinitionsMayHideE) { EXPECT_EQ(scope_with({{"e", "2"}}).constant(typed("e^3")), 8); }

TEST(Language, SpellingsOfAnOperatorAgree) {
  const auto applied = [](std::string_view text, bool plane) {
    Scope scope = scope_with({{"eps", "0.01"}, {"k", "1 + x"}}, plane);
    const Expr form = scope.relation(typed(std::string(text) + " = 0"));
    return Program(scope.calculus().apply(form, scope.function(typed(plane ? "x^3 + y^2" : "x^3"))))(0.5, 1);
  };
  for (const char* text : {"laplace(u)", "Δu", "∇²u", "∇^2 u", "u_xx + uyy", "U_{xx} + u_YY", "∇·∇u",
                           "∂²u/∂x² + d^2u/dy^2", "Laplacian(u(x,y))", "uₓₓ + dy(u_y)"}) {
    EXPECT_DOUBLE_EQ(applied(text, true), 5) << text;
  }
  for (const char* text :
       {"(k*u')'", "(k(x)y′)’", "d/dx(k du/dx)", "div(k*grad(u))", "k*y″ + y'", "k u” + k'u'"}) {
    EXPECT_DOUBLE_EQ(applied(text, false), 5.25) << text;
  }
  EXPECT_DOUBLE_EQ(applied("εy''", false), 0.03);
}

TEST(Language, NonlinearFormulasParseAndHavePartialDerivatives) {
  Scope scope = scope_with(usual);
  const Expr residual = scope.calculus().expanded(scope.relation(typed("dx(u^2*u_x) = x*exp(u)")));
  const Replacements state{
      {unknown({}), number(2)}, {unknown({.dx = 1}), number(3)}, {unknown({.dx = 2}), number(5)}};
  const auto by = [&](const Unknown& which) {
    return Program(substitute(partial(residual, unknown(which)), state))(1, 0);
  };
  EXPECT_DOUBLE_EQ(by({}), 18 + 20 - std::exp(2));
  EXPECT_DOUBLE_EQ(by({.dx = 1}), 24);
  EXPECT_DOUBLE_EQ(by({.dx = 2}), 4);
}

TEST(Language, RefusalsNameTheCause) {
  const std::vector<std::pair<const char*, const char*>> cases{{"u = 1/2x", "ambiguous"},
                                                               {"u = 1/2(x+1)", "ambiguous"},
                                                               {"u = 1/eps(x+1)", "ambiguous"},
                                                               {"u = e^2x", "ambiguous"},
                                                               {"u = k(x+1)", "ambiguous"},
                                                               {"u = 0,5", "decimal comma"},
                                                               {"u = sin(0,5*x)", "decimal comma"},
                                                               {"u = max(x, 0,5)", "decimal comma"},
                                                               {"u = sinn(x)", "did you mean 'sin'"},
                                                               {"u = xy", "did you mean 'x*y'"},
                                                               {"u = sin x", "needs parentheses"},
                                                               {"u = (1 + x", "never closed"},
                                                               {"u = 1)", "never opened"},
                                                               {"u = 1 000", "operator is missing"},
                                                               {"u + 1", "no '='"},
                                                               {"u = 1 = 2", "more than one"},
                                                               {"u_xx = 1 + u^2", "'u^2' is not linear"},
                                                               {"u*u_x = 0", "'u*u_x' is not linear"},
                                                               {"exp(u) = 0", "not linear"},
                                                               {"1/u = 0", "not linear"},
                                                               {"dx(u_xx) = 0", "third derivative"},
                                                               {"u' = 0", "prime is ambiguous"},
                                                               {"grad(u) = 0", "vector"},
                                                               {"u = atan2(x)", "takes 2"},
                                                               {"u = 1e999", "range"},
                                                               {"u = 2*manufactured", "whole right side"},
                                                               {"dx(if(x < 0.5, 1, 2)*u) = 0", "jumps"},
                                                               {"u = K", "did you mean 'k'"},
                                                               {"u = $", "no meaning"},
                                                               {"u(2) = 0", "another point"}};
  for (const auto& [text, cause] : cases) EXPECT_THAT(refusal(text), HasSubstr(cause)) << text;
}

TEST(Language, AContinuousCoefficientInPiecesMayBeDifferentiated) {
  EXPECT_EQ(refusal("dx(if(x < 0.5, x, 1 - x)*u) + dx(if(y < 0.5, 1, 2)*u) = 0"), "accepted");
}

TEST(Language, NanNeverPicksABranchAndTheOtherBranchNeverMatters) {
  EXPECT_EQ(value("if(x > 0.5, sqrt(x - 0.5), 2)"), 2);
  EXPECT_EQ(value("if(x > 0.5 and log(x - 0.5) < 0, 1, 2)"), 2);
  EXPECT_TRUE(std::isnan(value("if(log(x - 0.5) < 0, 1, 2)")));
  EXPECT_TRUE(std::isnan(value("max(sqrt(x - 0.5), 1)")));
}

TEST(Language, SteepFrontsHaveFiniteDerivativesInTheirTails) {
  for (const char* text :
       {"laplace(1/(1 + exp(x/1e-4)))", "laplace(tanh(x/1e-4))", "laplace(1/cosh(x/1e-4)^2)"}) {
    EXPECT_EQ(value(text), 0) << text;
  }
}

TEST(Language, CommonFactorsCancel) {
  EXPECT_TRUE(is_number(cancelled_quotient(parsed("-6*k/x"), parsed("2/x*k")), -3));
  EXPECT_EQ(cancelled_quotient(number(1), parsed("1/x")), parsed("x"));
  EXPECT_EQ(cancelled_product(parsed("x^2"), parsed("y/x")), parsed("x*y"));
  EXPECT_FALSE(parsed("x + (eps - 0.01)*y")->traits.on_y);
}

TEST(Breaks, AreExactEvenAroundNarrowPieces) {
  const auto breaks = [](std::string_view text) {
    return BreakFinder(parsed(text), Variable::x)({-1, 1}, 0.5);
  };
  const auto near = [](const std::vector<double>& wanted) {
    return testing::Pointwise(testing::DoubleNear(1e-15), wanted);
  };
  EXPECT_THAT(breaks("if(x < 0.013 or x >= 0.071, 1, 2)"), testing::ElementsAre(0.013, 0.071));
  EXPECT_THAT(breaks("abs(x) + max(x, y) + (x < 1)"), testing::ElementsAre(0, 0.5));
  EXPECT_THAT(breaks("floor(1.5*x)"), near({-2.0 / 3, 0, 2.0 / 3}));
  EXPECT_THAT(breaks("abs(x - 0.3) < 1e-9"), near({0.3 - 1e-9, 0.3, 0.3 + 1e-9}));
  EXPECT_THAT(breaks("(x - 0.3)^2 < 1e-14"), near({0.3 - 1e-7, 0.3 + 1e-7}));
  EXPECT_THAT(breaks("sin(x) + abs(y)"), testing::IsEmpty());
}

TEST(Limits, NestingStopsAtTwoHundred) {
  const auto nested = [](std::size_t depth) {
    return "u = " + std::string(depth, '(') + "x" + std::string(depth, ')');
  };
  EXPECT_EQ(refusal(nested(200)), "accepted");
  EXPECT_THAT(refusal(nested(201)), HasSubstr("deeper than 200"));
  for (const char* opener : {"-", "not ", "2^", "sin(", "Δ", "x(", "\\frac{"}) {
    std::string text = "u = (";
    for (int i = 0; i < 20'000; ++i) text += opener;
    EXPECT_THAT(refusal(text), HasSubstr("deeper than 200")) << opener;
  }
}

TEST(Limits, CyclesAreNamed) {
  EXPECT_THAT(refusal("u = a", {{"a", "b + 1"}, {"b", "2*c"}, {"c", "a"}}),
              HasSubstr("cycle a -> b -> c -> a"));
}

TEST(Limits, ALongChainOfSharedDefinitionsStaysLinear) {
  // Written out, the last one would have 2^20000 terms.
  constexpr int length = 20'000;
  Definitions chain{{"a0", "x^2"}};
  for (int i = 1; i <= length; ++i) {
    const std::string before = std::string("a").append(std::to_string(i - 1));
    chain.emplace_back(std::string("a").append(std::to_string(i)),
                       std::string("0.25*").append(before).append(" + 0.75*").append(before));
  }
  const Program second(scope_with(chain).function(typed("dx(dx(a20000))")));
  EXPECT_LT(second.steps().size(), 10 * length);
  EXPECT_NEAR(second(0.5, 0), 2, 1e-10);
}

}  // namespace
}  // namespace ellix::formula
