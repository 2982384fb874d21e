#include <gmock/gmock.h>

#include <random>

#include "support/problems_1d.hpp"

namespace ellix::detail::test_1d {
namespace {

using testing::AllOf;
using testing::HasSubstr;
using testing::StartsWith;

/// The tolerance holds between the nodes too, and the estimate is not far below the error.
NodalSolution expect_honest(const ProblemFile& file) {
  SCOPED_TRACE(file.origin.text);
  NodalSolution solution = solved(file);
  const double error = error_everywhere(solution, *file.problem.exact);
  const double estimate = solution.report.error_estimate.value();
  EXPECT_LE(estimate, *file.options.tol * size_of(solution) * 1.01);
  EXPECT_LE(error, 3 * estimate);
  return solution;
}

NodalSolution expect_honest(const std::string& equation, const std::string& exact, Settings settings = {}) {
  settings.insert(settings.begin(), "solver.tol=1e-8");
  return expect_honest(typed_problem(equation, exact, settings));
}

TEST(Tolerance1D, SolvesTheCashProblemsOnFewCells) {
  for (const int number : {1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 17, 18}) {
    for (const std::string eps : {"1e-3", "1e-6", "1e-8"}) {
      SCOPED_TRACE(eps);
      const ProblemFile file =
          sample_problem(fmt::format("cash_{:02}", number), {"eps=" + eps, "solver.tol=1e-8"});
      EXPECT_LE(expect_honest(file).report.cells[0], 1000);
    }
  }
  expect_honest(sample_problem("cash_16", {"solver.tol=1e-8"}));
  EXPECT_THAT(outcome(sample_problem("cash_16", {"eps=0.05", "solver.tol=1e-8"})), HasSubstr("at resonance"));
  EXPECT_THAT(outcome(sample_problem("cash_17", {"eps=0.01", "solver.tol=1e-8"})), HasSubstr("at resonance"));
}

TEST(Tolerance1D, SolvesAirysEquation) {
  // The combination of scipy.special.airy's Ai and Bi that meets the conditions.
  const NodalSolution solution = solved(sample_problem("cash_15", {"eps=1e-6", "solver.tol=1e-8"}));
  EXPECT_THAT(resample(solution, std::vector{-0.5, 0.0, 0.999}, {}),
              testing::Pointwise(testing::DoubleNear(1e-8 * size_of(solution)),
                                 {-0.915860344434, 2.00860672251, 0.368063545934}));
  EXPECT_LE(solution.report.cells[0], 3000);
}

TEST(Tolerance1D, TheEstimateHoldsForLayersOfRandomWidthAndPosition) {
  std::mt19937 random(2024);
  const auto between = [&](double low, double high) {
    return std::uniform_real_distribution(low, high)(random);
  };
  const Settings shapes{"tanh({})", "exp(-({})^2)", "1/(1 + ({})^2)", "atan({})", "erf({})"};
  const Settings operators{"-{}*u'' + u", "-{}*u'' + (1 + x)*u'", "{}*u'' + (x - 0.37)*u' - u",
                           "-({}*(1 + x^2)*u')' - u' + x*u"};
  const Settings ends{"u = exact", "u + u_n = manufactured"};
  for (std::size_t trial = 0; trial < 120; ++trial) {
    // One draw to a statement, since compilers evaluate arguments in different orders.
    const double width = std::pow(10, between(-6, -1));
    const std::string stretched = fmt::format("(x - {})/{}", between(0, 1), width);
    const double height = std::pow(10, between(-3, 0));
    const std::string exact = fmt::format("cos({}*x) + {}*", between(0, 9), height) +
                              fmt::format(fmt::runtime(shapes[trial % 5]), stretched);
    const std::string operation =
        fmt::format(fmt::runtime(operators[trial % 4]), std::pow(10, between(-8, 0)));
    const ProblemFile file = typed_problem(operation + " = manufactured", exact,
                                           {fmt::format("solver.tol={}", std::pow(10, between(-8, -3))),
                                            "boundary.left=" + ends[trial % 3 / 2]});
    const NodalSolution solution = expect_honest(file);
    EXPECT_LE(solution.report.cells[0], 3000);
  }
}

TEST(Tolerance1D, TheExactSolutionDoesNotSteer) {
  const NodalSolution right = solved(sample_problem("cash_07", {"solver.tol=1e-8"}));
  const NodalSolution wrong =
      solved(sample_problem("cash_07", {"solver.tol=1e-8", "exact=tanh(1e5*x - 3e4)"}));
  EXPECT_EQ(right.grid.x.nodes, wrong.grid.x.nodes);
  EXPECT_EQ(right.report.error_estimate, wrong.report.error_estimate);
}

TEST(Tolerance1D, FindsNarrowSourcesAndUnlistedJumps) {
  // A unit of heat, released within 1e-10 of one point, gives Green's function.
  const std::string green = "min(x*(1 - 0.3137), 0.3137*(1 - x))";
  for (const std::string source :
       {"exp(-((x - 0.3137)/1e-10)^2)/1e-10/sqrt(pi)", "0.5e10/cosh((x - 0.3137)/1e-10)^2"}) {
    const ProblemFile file =
        typed_problem("-u'' = 2 + " + source, green + " + x*(1 - x)", {"solver.tol=1e-8"});
    EXPECT_LT(error_everywhere(solved(file), *file.problem.exact), 1e-8) << source;
  }
  expect_honest(sample_problem("line_layered_wall", {"mesh.x.breaks=[]", "solver.tol=1e-10"}));
  EXPECT_LT(expect_honest("-u'' = manufactured", "exp(-((x - 0.3137)/1e-6)^2)").report.cells[0], 1000);
  expect_honest("-u'' = if(x < 0.3, 0, 2)", "-max(x - 0.3, 0)^2");
}

TEST(Tolerance1D, FindsWhatAFunctionOfTheCallersHides) {
  ProblemFile file = typed_problem("-u'' = 0", "-max(x - 0.5001, 0)^2", {"solver.tol=1e-10"});
  file.problem.equation.source = [](double x) { return x < 0.5001 ? 0.0 : 2.0; };
  expect_honest(file);

  file = typed_problem("-u'' = manufactured", "exp(-((x - 0.3137)/1e-4)^2) + x^3", {"solver.tol=1e-8"});
  file.problem.equation.source = [formula = file.problem.equation.source](double x) { return formula(x); };
  expect_honest(file);
}

TEST(Tolerance1D, TakesSingularEnds) {
  const Settings regular{"boundary.left=regular"};
  expect_honest("u'' + 2*u'/x = manufactured", "cos(3*x)", regular);
  expect_honest("-1e-10*(x*u')'/x + u = manufactured", "exp((x - 1)*1e5) + x^2", regular);
  expect_honest("x*u'' + (1 - x)*u' - u = 0", "exp(x)", regular);
  expect_honest("u'' + u'/x - u/x^2 = manufactured", "sin(x)", regular);
  expect_honest("((1 - x^2)*u')' = -2*x", "x", {"domain.x=[-1, 1]", "boundary.all=regular"});
  expect_honest("-u'' = manufactured", "sqrt(x)");
  expect_honest("-u'' = manufactured", "x^1.5", {"boundary.left=u' = 0"});
}

TEST(Tolerance1D, TakesPeriodicAndInsulatedEnds) {
  expect_honest("-1e-8*u'' + (2 + sin(2*pi*x))*u' + u = manufactured", "cos(2*pi*x)",
                {"boundary.all=periodic"});
  expect_honest("-u'' = manufactured", "tanh(1e3*sin(2*pi*x))", {"boundary.all=periodic"});
  expect_honest("-((1 + x)*u')' + 5*u' = manufactured", "exp(x) - e + 1", {"boundary.all=u' = manufactured"});
}

TEST(Tolerance1D, TakesADerivativeAtAStrongInflow) {
  const Settings inflow{"boundary.left=u + u_n = manufactured", "solver.tol=1e-10"};
  EXPECT_LT(expect_honest("-1e-9*u'' + (2 + sin(3*x))*u' = manufactured", "cos(7*x)", inflow).report.cells[0],
            1000);
}

TEST(Tolerance1D, DoesNotDependOnUnits) {
  for (const std::string scale : {"1e-20", "1e20"}) {
    expect_honest(fmt::format("{0}*(-1e-6*{0}*u'' + u') = 0", scale),
                  fmt::format("{0}*exp((x/{0} - 1)*1e6)", scale),
                  {fmt::format("domain.x=[0, {}]", scale), fmt::format("boundary.right=u = {}", scale)});
  }
}

TEST(Tolerance1D, RespectsASchemeAMeshAndBreaks) {
  for (const std::string scheme : {"central", "fve", "compact4", "bcd6"}) {
    const NodalSolution solution =
        expect_honest(sample_problem("bcd6_problem4", {"solver.tol=1e-5", "solver.scheme=" + scheme}));
    EXPECT_EQ(solution.report.scheme, scheme);
  }
  const NodalSolution graded = expect_honest(sample_problem("fve_layer", {"solver.tol=1e-5", "eps=1e-8"}));
  EXPECT_DOUBLE_EQ(graded.grid.x.nodes[2], 4 * graded.grid.x.nodes[1]);
  EXPECT_TRUE(expect_honest("u'' = manufactured", "sin(9*x)", {"mesh.x.kind=uniform"}).grid.x.uniform);
  EXPECT_THAT(expect_honest("u'' = 2", "x^2", {"mesh.x.breaks=[0.123]"}).grid.x.nodes,
              testing::Contains(0.123));
}

TEST(Tolerance1D, SaysWhatItReachedAndWhyItStopped) {
  const auto stop = [](const std::string& equation, const Settings& settings) {
    return outcome(typed_problem(equation, "", settings));
  };
  const auto because = [](const std::string& reason) {
    return AllOf(StartsWith("3: the tolerance"), HasSubstr(reason));
  };
  EXPECT_THAT(stop("u'' = exp(x)", {"solver.tol=1e-17"}), AllOf(because("rounding"), HasSubstr("of max|u|")));
  EXPECT_THAT(stop("u'' = 1/x^2", {"solver.tol=1e-6"}), because("near x = 0 it has a singularity"));
  EXPECT_THAT(stop("u'' = 1/(x - 0.3137)", {"solver.tol=1e-6"}), because("near x = 0.3137"));
  EXPECT_THAT(stop("u'' = 1/(x - 0.5)", {"solver.tol=1e-6"}), because("near x = 0.5"));
  EXPECT_THAT(stop("-1e-18*u'' + u' = 1", {"solver.tol=1e-6"}), because("thinner than double precision"));
  // The level between the two layers hangs on terms like exp(-1e5).
  EXPECT_THAT(stop("-1e-6*u'' + (x - 0.4)*u' = 0", {"solver.tol=1e-2", "boundary.right=u = 1"}),
              because("ill-conditioned"));
  EXPECT_THAT(stop("-1e-6*u'' + (x - 0.5)*u' = 0", {"solver.tol=1e-2", "boundary.left=u = 1"}),
              because("ill-conditioned"));
}

}  // namespace
}  // namespace ellix::detail::test_1d
