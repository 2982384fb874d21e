#include <gmock/gmock.h>

#include <array>
#include <random>

#include "support/smooth_plane_problems.hpp"

namespace ellix::detail::smooth_plane_test {
namespace {

using testing::HasSubstr;

/// The estimate must meet the tolerance, and be no less than half the true error.
NodalSolution expect_honest(const std::string& equation, const std::string& exact, double tol,
                            const Settings& settings = {}) {
  SCOPED_TRACE(fmt::format("{} for u = {} to {:g}", equation, exact, tol));
  ProblemFile file = square(equation, exact, settings);
  file.options.tol = tol;
  NodalSolution solution = solved(file);
  const double estimate = solution.report.error_estimate.value() /
                          std::max(-solution.report.range.low, solution.report.range.high);
  EXPECT_LE(estimate, tol);
  EXPECT_LT(error_everywhere(solution, file), 2 * estimate + 1e-13);
  return solution;
}

TEST(PlaneTolerance, TheEstimateCoversTheErrorOfLayersOfRandomWidthAndPosition) {
  std::mt19937 random(5);
  const auto between = [&](double low, double high) {
    return std::lerp(low, high, static_cast<double>(random()) / 4294967296.0);
  };
  // {0} is the layer's axis, {1} the other one, {2} the width and {3} the position.
  const std::array<std::array<const char*, 2>, 5> families{
      {{"-{2}*laplace(u) + u_{0} + u = manufactured", "cos(2*{1})*({0} - exp(({0} - 1)/{2}))"},
       {"-{2}*laplace(u) - (1 + {1})*u_{0} = manufactured", "exp(-(1 + {1})*{0}/{2}) + sin({0} + {1})"},
       {"-{2}^2*laplace(u) + u = manufactured", "exp(-{0}/{2})*(1 + {1}) + {0}*{1}^2"},
       {"-{2}^2*laplace(u) - 2*({0} - {3})*u_{0} + u = manufactured", "erf(({0} - {3})/{2})*exp({1})"},
       {"-div((1 + x*y)*grad(u)) = manufactured", "tanh(({0} - {3})/{2}) + {1}"}}};
  for (std::size_t n = 0; n < 10; ++n) {
    const bool along_x = n % 2 == 0;
    const double width = std::pow(10, between(-4.5, -1.5));
    const double position = between(0.1, 0.9);
    const auto filled = [&](const char* text) {
      return fmt::format(fmt::runtime(text), along_x ? "x" : "y", along_x ? "y" : "x", width, position);
    };
    expect_honest(filled(families[n % 5][0]), filled(families[n % 5][1]), std::pow(10, between(-7, -3)));
  }
}

TEST(PlaneTolerance, FindsASourceThatEveryCoarseMeshMisses) {
  const NodalSolution solution =
      expect_honest("-laplace(u) = manufactured", "x + exp(-((x - 0.313)^2 + (y - 0.677)^2)/1e-8)", 1e-3);
  EXPECT_NEAR(values_at(solution, std::array{Point{0.313, 0.677}})[0], 1.313, 2e-3);
}

TEST(PlaneTolerance, IsNotFooledByASourceThatVanishesAtAllNodes) {
  expect_honest("-laplace(u) = (144^2 + 1)*pi^2*exact", "sin(144*pi*x)*sin(pi*y)", 1e-2);
}

TEST(PlaneTolerance, PutsGridLinesOnJumpsByItself) {
  const NodalSolution solution =
      expect_honest("-div(k*grad(u)) = manufactured", "sin(x - 0.3)*sin(y - 0.55)/k", 1e-9,
                    {"define.k=if(x < 0.3, 1, 1e4)*if(y < 0.55, 1, 0.01)"});
  EXPECT_EQ(solution.report.scheme, "order6");
}

TEST(PlaneTolerance, GradesTowardSingularPoints) {
  expect_honest("laplace(u) = 0", "hypot(x, y)^(2/3)*sin(2/3*atan2(y, x))", 1e-4);
  expect_honest("laplace(u) = 0", "sqrt(hypot(x - 0.4, y))*cos(atan2(y, x - 0.4)/2)", 3e-3,
                {"boundary.bottom=[{where = 'x <= 0.4', condition = 'u = 0'}, {condition = 'u_n = 0'}]"});
  // The Fourier series of Saint-Venant's torsion problem.
  const NodalSolution bar = solved(square("-laplace(u) = 1", "0", {"solver.tol=1e-6"}));
  EXPECT_NEAR(values_at(bar, std::array{Point{0.5, 0.5}})[0], 0.0736713532815138, 7e-8);
}

TEST(PlaneTolerance, TakesFivePointsWhereNoGridLineFollowsAJump) {
  const NodalSolution solution = expect_honest("-div(k*grad(u)) = 0", "(x + 0.7*y - 0.8)/k", 1e-2,
                                               {"define.k=if(x + 0.7*y < 0.8, 1, 3)"});
  EXPECT_EQ(solution.report.scheme, "five-point");
}

TEST(PlaneTolerance, KeepsTheSchemeAndTheKindOfMeshThatAreGiven) {
  const NodalSolution solution = expect_honest("-laplace(u) = manufactured", "exp(-20*x)*cos(y)", 1e-5,
                                               {"solver.scheme=order4", "mesh.x.kind=uniform"});
  EXPECT_EQ(solution.report.scheme, "order4");
  EXPECT_TRUE(solution.grid.x.uniform);
}

TEST(PlaneTolerance, TheExactSolutionSteersNothing) {
  const auto cells = [](const char* exact) {
    return solved(
               square("-laplace(u) = sin(pi*x)*sin(pi*y)", exact, {"boundary.all=u = 0", "solver.tol=1e-8"}))
        .report.cells;
  };
  EXPECT_EQ(cells("0"), cells("tanh((x - 0.3)/1e-5)"));
}

TEST(PlaneTolerance, SaysWhatWasReachedAndWhy) {
  const auto refusal = [](const std::string& equation, const Settings& settings) {
    return outcome(square(equation, "0", settings));
  };
  EXPECT_THAT(refusal("laplace(u) = 0", {"boundary.top=u = 100", "solver.tol=1e-4"}),
              testing::AllOf(HasSubstr("3: the tolerance"), HasSubstr("best estimate"),
                             HasSubstr("singularity"), HasSubstr("jump by 100")));
  EXPECT_THAT(refusal("laplace(u) = 0", {"boundary.all=u = x*y", "solver.tol=1e-18"}), HasSubstr("rounding"));
  EXPECT_THAT(refusal("div(if(x + y < 0.9, 1, 9)*grad(u)) = 1", {"solver.tol=1e-8"}),
              HasSubstr("no grid line can follow"));
  EXPECT_THAT(refusal("laplace(u) + 2*pi^2*u = 0", {"solver.tol=1e-6"}), HasSubstr("resonance"));
  EXPECT_THAT(refusal("laplace(u) = cos(pi*x) + 1e-6", {"boundary.all=u_n = 0", "solver.tol=1e-8"}),
              HasSubstr("imbalance is 1e-06"));
}

}  // namespace
}  // namespace ellix::detail::smooth_plane_test
