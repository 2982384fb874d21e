#include <gmock/gmock.h>

#include "parallel/petsc.hpp"
#include "support/problems_1d.hpp"

namespace ellix::detail::test_1d {
namespace {

using testing::AllOf;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;

struct SchemeCase {
  std::string name;
  double order;
  /// Enough to show the order, and too few to reach rounding.
  Index cells;
};

class EveryScheme : public testing::TestWithParam<SchemeCase> {
protected:
  static double order_of(const std::string& equation, const std::string& exact, Settings settings) {
    settings.push_back("solver.scheme=" + GetParam().name);
    return observed_order(typed_problem(equation, exact, settings), GetParam().cells);
  }
  static double least_order() { return GetParam().order - 0.25; }
};

INSTANTIATE_TEST_SUITE_P(Line, EveryScheme,
                         testing::Values(SchemeCase{"central", 2, 64}, SchemeCase{"fve", 2, 64},
                                         SchemeCase{"compact4", 4, 128}, SchemeCase{"bcd6", 6, 128},
                                         SchemeCase{"collocation", 8, 8}),
                         [](const auto& test) { return test.param.name; });

TEST_P(EveryScheme, KeepsItsOrderUnderEachPairOfConditions) {
  const Settings conditions{"u = exact", "u' = manufactured", "2*u + 3*u_n = manufactured"};
  for (const std::string& left : conditions) {
    for (const std::string& right : conditions) {
      EXPECT_GT(order_of("-((2 + sin(x))*u')'/(1 + x) + exp(x)*u' + (3 + x)*u = manufactured", "sin(5*x + 1)",
                         {"boundary.left=" + left, "boundary.right=" + right}),
                least_order())
          << left << ", " << right;
    }
  }
}

TEST_P(EveryScheme, KeepsItsOrderOnAPeriodicLine) {
  EXPECT_GT(order_of("(3 + cos(2*pi*x))*u'' + sin(2*pi*x)*u' - 5*u = manufactured", "sin(2*pi*x + 1)",
                     {"boundary.all=periodic"}),
            least_order());
}

TEST_P(EveryScheme, GivesTheSolutionOfMeanZeroAtItsOrder) {
  const std::string equation = "-((3 + cos(2*pi*x))*u')' + 2*u' = manufactured";
  EXPECT_GT(order_of(equation, "sin(5*x) - (1 - cos(5))/5", {"boundary.all=u' = manufactured"}),
            least_order());
  EXPECT_GT(order_of(equation, "sin(2*pi*x + 1)", {"boundary.all=periodic"}), least_order());
}

TEST_P(EveryScheme, DoesNotDependOnUnits) {
  const auto solve_in = [](double equation, double condition, double u, double x) {
    return solved(
        typed_problem(fmt::format("{0}*(-{2}^2*u'' + {2}*u' + u) = {0}*{1}*cos(x/{2})", equation, u, x), "",
                      {"solver.scheme=" + GetParam().name, fmt::format("domain.x=[0, {:e}]", x),
                       fmt::format("boundary.left=u = {}", u),
                       fmt::format("boundary.right={0}*(u + {2}*u') = {0}*2*{1}", condition, u, x)}));
  };
  const NodalSolution plain = solve_in(1, 1, 1, 1);
  for (const double scale : {1e-20, 1e20}) {
    for (std::size_t which = 0; which < 4; ++which) {
      std::array units{1.0, 1.0, 1.0, 1.0};
      units[which] = scale;
      const NodalSolution scaled = solve_in(units[0], units[1], units[2], units[3]);
      EXPECT_THAT(scaled.report.warnings, IsEmpty());
      for (std::size_t i = 0; i < plain.u.size(); ++i) ASSERT_NEAR(scaled.u[i] / units[2], plain.u[i], 1e-13);
    }
  }
}

TEST_P(EveryScheme, SolvesAgainForNewDataAndLendsItsSystem) {
  const ProblemFile first =
      typed_problem("-u'' + u = manufactured", "x", {"solver.scheme=" + GetParam().name});
  const ProblemFile second = typed_problem("-u'' + u = manufactured", "2 + cos(x)");
  DiscreteProblem solver(Comm(MPI_COMM_WORLD), first.problem, first.options);
  EXPECT_LT(error_everywhere(solver.solve(first.problem).solution, *first.problem.exact), 1e-12);
  EXPECT_LT(error_everywhere(solver.solve(second.problem).solution, *second.problem.exact), 1e-5);

  OwnedVec x;
  check(MatCreateVecs(solver.matrix(), x.out(), nullptr));
  check(KSPSolve(solver.solver().ksp(), solver.right_side(second.problem), x.get()));
  const VecView<const double> unknowns(x.get());
  EXPECT_NEAR(unknowns[unknowns.size() / 65 * 32], 2 + std::cos(0.5), 1e-5);
}

TEST(Schemes1D, KeepTheirOrderOnAGradedMesh) {
  const auto order = [](const std::string& scheme, Index cells) {
    return observed_order(typed_problem("-u'' + 3*u' + u = manufactured", "sin(5*x)",
                                        {"solver.scheme=" + scheme, "mesh.x.kind=map",
                                         "mesh.x.map=s*(1 + 2*s)/3", "boundary.right=u' = manufactured"}),
                          cells);
  };
  EXPECT_NEAR(order("central", 64), 2, 0.1);
  EXPECT_NEAR(order("fve", 64), 2, 0.1);
  EXPECT_NEAR(order("collocation", 24), 8, 0.3);
  EXPECT_NEAR(order("bcd6", 24), 8, 0.3);
}

TEST(Schemes1D, TheFirstOrderClosureIsFirstOrder) {
  for (const std::string scheme : {"central", "fve", "compact4", "bcd6"}) {
    const ProblemFile file =
        typed_problem("-u'' = manufactured", "cos(2*x)",
                      {"solver.scheme=" + scheme, "solver.neumann=first-order", "boundary.left=u' = 0"});
    EXPECT_NEAR(observed_order(file, 128), 1, 0.05) << scheme;
    const NodalSolution solution = solved(file);
    EXPECT_NEAR(solution.u[0], solution.u[1], 1e-14);
  }
}

TEST(Schemes1D, RegularEndsAreSecondOrderInEitherForm) {
  for (const std::string scheme : {"central", "fve", "collocation"}) {
    for (const std::string operation : {"u'' + u'/x", "u'' + 2*u'/x - u", "-(x*u')'/x", "(x^2*u')'"}) {
      for (const std::string condition : {"regular", "u' = 0"}) {
        const Settings settings{"solver.scheme=" + scheme, "boundary.left=" + condition};
        EXPECT_GT(observed_order(typed_problem(operation + " = manufactured", "cos(3*x)", settings), 32), 1.8)
            << scheme << ": " << operation;
      }
    }
  }
  const Settings sphere{"domain.x=[0, \"pi\"]", "boundary.all=regular"};
  EXPECT_GT(observed_order(typed_problem("u'' + u'/tan(x) - u = manufactured", "cos(x)", sphere), 32), 1.8);
}

TEST(Schemes1D, FluxFormsStayRightWhereTheConductivityJumps) {
  for (const std::string scheme : {"central", "fve", "collocation"}) {
    const ProblemFile listed = sample_problem("line_layered_wall", {"solver.scheme=" + scheme});
    EXPECT_LT(error_everywhere(solved(listed), *listed.problem.exact), 1e-11);
    const ProblemFile unlisted =
        sample_problem("line_layered_wall", {"solver.scheme=" + scheme, "mesh.x.breaks=[]"});
    EXPECT_LT(nodal_error(unlisted), 1e-11);
    EXPECT_THAT(solved(unlisted).report.warnings, ElementsAre(HasSubstr("mesh.x.breaks")));
  }
  const ProblemFile heated = typed_problem("-(if(x < 0.3, 1, 100)*u')' = sin(x - 0.3)",
                                           "sin(x - 0.3)/if(x < 0.3, 1, 100)", {"mesh.x.breaks=[0.3]"});
  EXPECT_NEAR(observed_order(heated, 40), 2, 0.1);
}

TEST(Schemes1D, FittedConvectionIsExactForConstantDataAndNeverOscillates) {
  for (const std::string eps : {"0.1", "1e-9"}) {
    const Settings fitted{"solver.convection=fitted", "mesh.x.kind=map", "mesh.x.map=s*(1 + s)/2"};
    EXPECT_LT(nodal_error(typed_problem("-" + eps + "*u'' + u' = 1", "x - exp((x - 1)/" + eps + ")", fitted)),
              1e-13);
    EXPECT_LT(nodal_error(typed_problem(eps + "*u'' + u' = 1", "x + exp(-x/" + eps + ")", fitted)), 1e-13);
  }
  const NodalSolution solution = solved(typed_problem("-1e-6*u'' + (1 + x)*u' + u = 0", "",
                                                      {"solver.convection=fitted", "boundary.left=u = 1"}));
  EXPECT_TRUE(std::is_sorted(solution.u.rbegin(), solution.u.rend()));
}

TEST(Schemes1D, TheDefaultIsBcd6WhereItApplies) {
  const auto chosen = [](const std::string& equation, const Settings& settings) {
    return solved(typed_problem(equation, "", settings)).report.scheme;
  };
  EXPECT_EQ(chosen("u'' = x", {}), "bcd6");
  EXPECT_EQ(chosen("u'' = x", {"mesh.cells=5"}), "fve");
  EXPECT_EQ(chosen("u'' = x", {"mesh.x.kind=graded", "mesh.x.eps=0.01"}), "fve");
  EXPECT_EQ(chosen("u'' = abs(x - 0.3)", {}), "fve");
  EXPECT_EQ(chosen("u'' = sin(x)/x", {}), "fve");
  EXPECT_EQ(chosen("u'' - u = x", {"boundary.all=periodic"}), "fve");
}

TEST(Schemes1D, OneThatCannotTakeAProblemNamesOneThatCan) {
  const auto refusal = [](const Settings& settings) {
    return outcome(typed_problem("u'' = 1", "", settings));
  };
  const auto names_fve = [](const std::string& cause) {
    return AllOf(testing::StartsWith("2: "), HasSubstr(cause), HasSubstr("fve"));
  };
  EXPECT_THAT(refusal({"solver.scheme=bcd6", "mesh.cells=5"}), names_fve("6 cells"));
  EXPECT_THAT(refusal({"solver.scheme=compact4", "mesh.x.breaks=[0.123]"}), names_fve("not uniform"));
  EXPECT_THAT(refusal({"solver.scheme=bcd6", "solver.convection=fitted"}), names_fve("fitted"));
  EXPECT_THAT(refusal({"solver.scheme=five-point"}), names_fve("for 2D"));
  EXPECT_THAT(refusal({"solver.method=multigrid"}), HasSubstr("2: the method multigrid is for 2D"));
  EXPECT_THAT(refusal({"solver.method=sweeps", "solver.scheme=fve"}), HasSubstr("bcd6"));
}

}  // namespace
}  // namespace ellix::detail::test_1d
