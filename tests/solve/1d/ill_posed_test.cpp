// Problems with no trustworthy solution, on a given mesh and with a tolerance.
#include <gmock/gmock.h>

#include "support/problems_1d.hpp"

namespace ellix::detail::test_1d {
namespace {

using testing::AllOf;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;
using testing::StartsWith;

class EveryWay : public testing::TestWithParam<std::string> {
protected:
  static ProblemFile problem(const std::string& equation, Settings settings = {},
                             const std::string& exact = "") {
    settings.push_back("solver." + GetParam());
    return typed_problem(equation, exact, settings);
  }
};

INSTANTIATE_TEST_SUITE_P(Line, EveryWay,
                         testing::Values("scheme=central", "scheme=fve", "scheme=compact4", "scheme=bcd6",
                                         "scheme=collocation", "tol=1e-8"));

TEST_P(EveryWay, RefusesAnImbalanceWithItsSize) {
  const auto imbalance = [](const std::string& size) {
    return AllOf(StartsWith("3: "), HasSubstr("imbalance is " + size));
  };
  EXPECT_THAT(outcome(problem("-u'' = cos(pi*x) + 0.125", {"boundary.all=u' = 0", "domain.x=[0, 2]"})),
              imbalance("0.25,"));
  EXPECT_THAT(outcome(problem("-u'' = 0", {"boundary.all=u_n = 1.5"})), imbalance("3,"));
  EXPECT_THAT(outcome(problem("-u'' = 1e-20*(sin(2*pi*x) + 0.001)", {"boundary.all=periodic"})),
              imbalance("1e-23,"));
}

TEST_P(EveryWay, RemovesAnImbalanceIfAskedTo) {
  const Settings settings{"boundary.all=u' = 0", "solver.balance=true"};
  const ProblemFile file = problem("-u'' = pi^2*cos(pi*x) + 7", settings, "cos(pi*x)");
  EXPECT_LT(nodal_error(file), 1e-3);
  EXPECT_THAT(solved(file).report.warnings, ElementsAre(HasSubstr("7 was subtracted")));
  EXPECT_LT(nodal_error(problem("-u'' = 3", settings, "0")), 1e-14);
}

TEST_P(EveryWay, RefusesResonance) {
  const auto resonance = StartsWith("3: the problem is at resonance");
  EXPECT_THAT(outcome(problem("u'' + pi^2*u = 1")), resonance);
  EXPECT_THAT(outcome(problem("u'' + 4*pi^2*u = 1")), resonance);
  EXPECT_THAT(outcome(problem("-1e20*u'' - 9e20*pi^2*u = 0")), resonance);
  EXPECT_THAT(outcome(problem("u'' - 2*u' + (1 + pi^2)*u = x")), resonance);
  EXPECT_THAT(outcome(problem("u'' + 4*pi^2*u = 1", {"boundary.all=periodic"})), resonance);
  EXPECT_THAT(outcome(problem("u'' = 1", {"boundary.right=u' = u"})), resonance);
}

TEST_P(EveryWay, WarnsNearResonanceAndOnlyThere) {
  const ProblemFile near = problem("u'' + 0.995*pi^2*u = manufactured", {"mesh.cells=256"}, "sin(3*x)");
  EXPECT_LT(nodal_error(near), 5e-3);
  EXPECT_THAT(solved(near).report.warnings,
              ElementsAre(HasSubstr("near resonance: a relative change of 5.0e-03")));
  EXPECT_THAT(solved(problem("u'' + 20*u = 1")).report.warnings, IsEmpty());
}

TEST_P(EveryWay, RefusesALeadingCoefficientThatVanishesOrChangesSign) {
  for (const std::string coefficient :
       {"x - 0.3", "(x - 0.3)^2", "abs(x - 0.3)", "1 + cos(5*x)", "if(x < 0.3, 1, -1)"}) {
    EXPECT_THAT(outcome(problem("(" + coefficient + ")*u'' = 1")),
                StartsWith("2: the equation is not elliptic"))
        << coefficient;
    EXPECT_THAT(outcome(problem("((" + coefficient + ")*u')' = 1")),
                StartsWith("2: the equation is not elliptic"))
        << coefficient;
  }
  EXPECT_THAT(outcome(problem("u'' + u'/x = 1")), AllOf(StartsWith("2: "), HasSubstr("left = \"regular\"")));
}

TEST(Faults1D, ANanIsNamedWithItsPoint) {
  for (const std::string way : {"solver.scheme=fve", "solver.scheme=bcd6", "solver.tol=1e-6"}) {
    for (const std::string equation : {"u'' = sqrt(0.5 - x)", "u'' - sqrt(0.5 - x)*u = 1"}) {
      EXPECT_THAT(outcome(typed_problem(equation, "", {way})),
                  AllOf(StartsWith("2: "), HasSubstr("sqrt"), HasSubstr("x = 0.5")));
    }
  }
  EXPECT_THAT(outcome(typed_problem("u'' = 1/(x - 0.5)", "", {"solver.scheme=fve"})),
              HasSubstr("infinite at x = 0.5"));
}

TEST(Faults1D, AnErrorOnOneRankIsThrownOnAll) {
  const Comm comm(MPI_COMM_WORLD);
  ProblemFile file = typed_problem("u'' = 1", "");
  file.problem.equation.source = [last = comm.rank() == comm.size() - 1](double x) {
    return last ? std::sqrt(0.7 - x) : 1;
  };
  EXPECT_THAT(outcome(file), StartsWith("2: "));
  file.options.tol = 1e-6;
  EXPECT_THAT(outcome(file), StartsWith("2: "));
}

TEST(Faults1D, AMeshThatCannotTellNearResonanceFromResonanceIsRefused) {
  EXPECT_THAT(outcome(typed_problem("u'' + 9.87*u = 1", "", {"solver.scheme=central"})),
              StartsWith("3: the problem is so near resonance"));
  EXPECT_EQ(outcome(typed_problem("u'' + 9.87*u = 1", "")), "solved");
  // The square of the first zero of the Bessel function J0.
  EXPECT_THAT(outcome(typed_problem("u'' + u'/x + 2.404825557695773^2*u = 1", "", {"boundary.left=regular"})),
              StartsWith("3: the problem is at resonance"));
}

TEST(Faults1D, AHugeMeshIsRefusedBeforeItIsAllocated) {
  ProblemFile file = typed_problem("u'' = 1", "");
  file.options.x.cells = Index{1} << 40;
  EXPECT_THAT(outcome(file), AllOf(StartsWith("2: "), HasSubstr("indices"), HasSubstr("GB of memory")));
}

TEST(Faults1D, AnUnresolvedLayerGetsAWarningWithAMeshThatResolvesIt) {
  for (const std::string scheme : {"central", "fve", "compact4", "bcd6"}) {
    EXPECT_THAT(
        solved(sample_problem("bcd6_problem4", {"eps=1e-4", "solver.scheme=" + scheme})).report.warnings,
        ElementsAre(
            AllOf(HasSubstr("Péclet number is 78.1"),
                  HasSubstr("--set mesh.x.kind=graded --set mesh.x.layer=right --set mesh.x.eps=0.0001"))));
  }
  const ProblemFile advised = sample_problem(
      "bcd6_problem4", {"eps=1e-4", "mesh.x.kind=graded", "mesh.x.layer=right", "mesh.x.eps=0.0001"});
  EXPECT_THAT(solved(advised).report.warnings, IsEmpty());
  // A large Péclet number alone is no fault.
  EXPECT_THAT(solved(sample_problem("cash_03", {"eps=1e-3"})).report.warnings, IsEmpty());
}

TEST(Faults1D, ASourceThatTheMeshMissesGetsAWarning) {
  EXPECT_THAT(solved(typed_problem("-u'' = 1 + 1e6*exp(-((x - 0.3137)/1e-6)^2)", "")).report.warnings,
              ElementsAre(HasSubstr("too coarse")));
}

}  // namespace
}  // namespace ellix::detail::test_1d
