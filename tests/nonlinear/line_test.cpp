// Nonlinear equations and systems in 1D. Expected values are closed forms, or from the papers named.
#include <numbers>

#include "support/scratch_folder.hpp"
#include "support/typed.hpp"

namespace ellix::testing {
namespace {

using ::testing::ContainsRegex;
using ::testing::ElementsAre;
using ::testing::IsEmpty;

void expect_exact(const std::string& text) {
  SCOPED_TRACE(text);
  try {
    const Report report = solution_of(typed(text, false)).report();
    EXPECT_LE(report.error.value().max, report.error_estimate.value() + 1e-13 * size_of(report));
    EXPECT_LE(report.error_estimate.value(), 1e-8 * size_of(report));
    EXPECT_THAT(report.warnings, IsEmpty());
  } catch (const Error& error) {
    ADD_FAILURE() << error.what();
  }
}

TEST(Line, SolvesNonlinearEquationsWithoutAGuess) {
  for (
      const char* text :
      {R"t(equation = "u'' = 12*sqrt(u)"; exact = "(x + 0.1)^4"; boundary.all = "u = exact")t",
       R"t(equation = "dx(u*u') = -1"; exact = "sqrt(1.0001 - (1 - x)^2)"; boundary = {left = "u = 0.01", right = "u' = 0"})t",
       R"t(equation = "u'' = 1/u^3"; exact = "sqrt(4 + x^2/4)"; boundary = {left = "u' = 0", right = "u^2 = 4.25"})t",
       R"t(equation = "u'' = log(u) - log(exact) + 2"; exact = "1e-3 + x^2"; boundary.all = "u = exact")t",
       R"t(equation = "dx(u'/sqrt(1 + u'^2)) = -0.99"; exact = "sqrt(1/0.99^2 - x^2)"; boundary = {left = "u' = 0", right = "u = exact"})t",
       R"t(equation = "u'' = 1e18*sinh(u)"; exact = "4*atanh(tanh(2)*exp(-1e9*x))"; domain.x = [0, 1e-7]; boundary.all = "u = exact")t",
       R"t(equation = "u'' = 0"; exact = "1000 + 200*x"; boundary = {left = "u_n = -200*(u/1000)^4", right = "u = 1200"})t",
       R"t(equation = "laplace(u) + u^5 = 0"; coordinates = "spherical"; exact = "(1 + r^2/3)^-0.5"; domain.r = [0, 1]; boundary.right = "u = exact")t",
       R"t(equation = "u'' - u^3 = manufactured"; exact = "1 + sin(2*pi*x)"; boundary.all = "periodic")t",
       R"t(equation = "u'' - u^3 = manufactured"; exact = "exp(-((x - 0.37)/1e-4)^2)"; boundary.all = "u = 0")t",
       R"t(equation = "u'' = 6*abs(u)^(1/3)*sign(u)"; exact = "x^3"; boundary.all = "u = exact")t"})
    expect_exact(text);
}

TEST(Line, SolvesOtherOrdersAndSystems) {
  for (
      const char* text :
      {R"t(equation = "u' = u^2"; exact = "1/(1.01 - x)"; boundary.left = "u = exact")t",
       R"t(equation = "u' = -u"; exact = "exp(-x)/(1 + exp(-1))"; boundary.both = "u(0) + u(1) = 1")t",
       R"t(equation = "u'' = -u"; exact = "sin(x)"; domain.x = [0, 30]; boundary.left = ["u = 0", "u' = 1"])t",
       R"t(equation = "u_xxxx = 24"; exact = "x^2*(1 - x)^2"; boundary.all = ["u = 0", "u' = 0"])t",
       R"t(equation = "laplace(laplace(u)) = 64"; coordinates = "polar"; exact = "(1 - r^2)^2"; domain.r = [0, 1]; boundary.right = ["u = 0", "u' = 0"])t",
       R"t(unknowns = ["u", "v"]; equation = ["v' = -u", "u' = v"]; exact = "sin(x)"; boundary = {left = "u = 0", right = "v = cos(1)"})t",
       R"t(unknowns = ["u", "v"]; equation = ["u'' = v", "v^3 + v = 10"]; exact = "x^2"; boundary.all = "u = exact")t",
       R"t(unknowns = ["u", "v"]; equation = ["u'' = v", "v'' = u - x"]; exact = "x"; boundary.all = ["u = x", "v = 0"])t",
       R"t(unknowns = ["u", "n"]; equation = ["u'' = 1e-22*n", "n'' = 1e22*u"]; exact = "exp(x)"; boundary.all = ["u = exact", "n = 1e22*exact"])t"})
    expect_exact(text);
}

TEST(Line, KeepsFluxesAcrossJumpsAndPointLoads) {
  for (
      const char* text :
      {R"t(equation = "dx(if(x < 0.3, 1, 100)*u*u') = 0"; exact = "sqrt(1 + if(x < 0.3, x, 0.3 + (x - 0.3)/100))"; boundary.all = "u = exact")t",
       R"t(equation = "u_xxxx = 48*delta(x - 0.5)"; define.d = "min(x, 1 - x)"; exact = "3*d - 4*d^3"; boundary.all = ["u = 0", "u'' = 0"])t",
       R"t(equation = "dx(dx(if(x < 0.5, 2, 1)*u'')) = 0"; exact = "x^2/4 + max(x - 0.5, 0)^2/4"; boundary = {left = ["u = 0", "u' = 0"], right = ["u'' = 1", "u_xxx = 0"]})t",
       R"t(equation = "-u'' + u^2*delta(x - 0.5) = 0"; exact = "1 + abs(x - 0.5)/2"; boundary.all = "u = exact")t"})
    expect_exact(text);
}

TEST(Line, SolvesOnInfiniteIntervals) {
  for (
      const char* text :
      {R"t(equation = "u'' = 6*u^2"; exact = "1/(1 + x)^2"; domain.x = [0, "inf"]; boundary = {left = "u = 1", right = "u = 0"})t",
       R"t(equation = "laplace(u) = 0"; coordinates = "spherical"; exact = "1/r"; domain.r = [1, "inf"]; boundary = {left = "u = 1", right = "u = 0"})t",
       R"t(equation = "u'' = 1e-8*u"; exact = "exp(1e-4*x)"; domain.x = ["-inf", 0]; boundary = {left = "u = 0", right = "u = 1"})t",
       R"t(equation = "u'' = 1e16*u"; exact = "exp(-1e8*x)"; domain.x = [0, "inf"]; boundary = {left = "u = 1", right = "u = 0"})t",
       R"t(equation = "u'' + 2*x*u' = 0"; exact = "erf(x)"; domain.x = ["-inf", "inf"]; boundary = {left = "u = -1", right = "u = 1"})t",
       R"t(equation = "u'' - u = manufactured"; exact = "exp(-(x - 300)^2)"; domain.x = ["-inf", "inf"]; boundary.all = "u = 0")t",
       R"t(equation = "u'' = u - u^3"; guess = "1.5*sech(x)"; exact = "sqrt(2)*sech(x)"; domain.x = [0, "inf"]; boundary = {left = "u' = 0", right = "u = 0"})t"})
    expect_exact(text);
}

TEST(Line, MatchesPublishedValues) {
  // Boyd (1999), "The Blasius function in the complex plane".
  const Report blasius = solution_of(from_samples("system_blasius"), {{0, 0}, {500, 0}}).report();
  EXPECT_NEAR(blasius.probes[0].values.at("f_xx"), 0.33205733621519630, 1e-8);
  EXPECT_NEAR(blasius.probes[1].u, 500 - 1.7207876575205, 1e-5);
  // Abramowitz and Stegun, table 20.1: a_4 at q = 5.
  EXPECT_NEAR(solution_of(from_samples("system_mathieu")).report().parameters.at("lambda"), 17.09658168,
              1e-7);
  const auto oscillator = typed(
      R"t(equation = "-u'' + x^2*u = E*u"; parameters.E = 2.5; guess = "x*exp(-x^2/2)"; domain.x = [0, "inf"];)t"
      R"t(boundary = {left = ["u = 0", "u' = 1"], right = "u = 0"})t",
      false);
  EXPECT_NEAR(solution_of(oscillator).report().parameters.at("E"), 3, 1e-7);
}

/// Bratu's solutions are 2 log(cosh(t) / cosh(t (2 x - 1))), for lambda = 8 (t / cosh(t))^2.
double bratu_lambda(double t) { return 8 * std::pow(t / std::cosh(t), 2); }

TEST(Line, AGuessPicksTheBranch) {
  const std::string lambda = fmt::format("lambda={}", bratu_lambda(2.5));
  const Solution upper = solution_of(from_samples("nonlinear_bratu", {lambda, "guess=14*x*(1 - x)"}));
  EXPECT_NEAR(upper(0.5), 2 * std::log(std::cosh(2.5)), 1e-7);
  EXPECT_NEAR(upper.flux().left, 10 * std::tanh(2.5), 1e-7);
  EXPECT_LT(solution_of(from_samples("nonlinear_bratu", {lambda}))(0.5), 1);
}

// In both, the substrate is used up within a thin layer. What enters there follows from the first integral.
TEST(Line, FindsThePhysicalSolutionOfAFastReaction) {
  const auto enzyme = solution_of(typed(
      R"t(equation = "u'' = 1000*u/(0.001 + u)"; boundary = {left = "u' = 0", right = "u = 1"})t", false));
  EXPECT_GT(enzyme.report().range.low, -1e-8);
  EXPECT_NEAR(enzyme.flux().right, -std::sqrt(2000 * (1 - 0.001 * std::log(1001.0))), 1e-5);
  const auto hot = solution_of(typed(
      R"t(equation = "u'' = 100*u*exp(8*(1 - u))"; boundary = {left = "u' = 0", right = "u = 1"})t", false));
  EXPECT_NEAR(hot.flux().right, -std::sqrt(200 * (std::exp(8.0) - 9) / 64), 1e-5);
}

TEST(Line, OnGivenCellsTheEstimateCoversTheError) {
  for (const char* cells : {"mesh.cells=8", "mesh.cells=30", "mesh.cells=500"}) {
    const ProblemFile file = from_samples("cash_21", {cells});
    const Solution u = solution_of(file);
    EXPECT_EQ(std::ssize(u.x()), file.options.x.cells + 1);
    for (const double x : {0.003, 0.04, 0.5})
      EXPECT_NEAR(u(x), std::exp(-10 * x), 1.5 * u.report().error_estimate.value());
  }
}

TEST(Line, RefusesWhatHasNoOneSolution) {
  const std::vector<std::pair<std::string, std::string>> cases{
      {R"t(equation = "-u'' = 3.52*exp(u)"; boundary.all = "u = 0")t", "^3: no solution.*99\\.[0-9]%"},
      {R"t(equation = "u' = u^2"; domain.x = [0, 2]; boundary.left = "u = 1")t", "^3: "},
      {R"t(equation = "u'' = sqrt(u) + 40"; boundary.all = "u = 1")t", "^3: no solution"},
      {R"t(equation = "u_xxxx = 1"; boundary.all = ["u'' = 0", "u_xxx = 0"])t", "^3: "},
      {R"t(equation = "u_xxxx = 0"; boundary.all = ["u'' = 0", "u_xxx = 0"])t", "^3: .*infinitely many"},
      {R"t(equation = "u_xxxx = pi^4*u + sin(2*pi*x)"; boundary.all = ["u = 0", "u'' = 0"])t",
       "^3: .*infinitely many"},
      {R"t(equation = "dx((1 + u^2)*u') = 0"; boundary.all = "u' = 0")t", "^3: .*not isolated"},
      {R"t(equation = "u'' + u = 0"; domain.x = [0, "inf"]; boundary = {left = "u = 1", right = "u = 0"})t",
       "^3: "},
      {R"t(equation = "u'' = 0"; domain.x = [0, "inf"]; boundary = {left = "u = 1", right = "u = 0"})t",
       "^3: "},
      {R"t(equation = "u'' + u'/x = u^3"; boundary = {left = "u = 1", right = "u = 0"})t", "^3: "},
      {R"t(equation = "u_xxx = u^2"; boundary.all = "u = 0")t", "^2: .*needs 3 boundary conditions"},
      {R"t(unknowns = ["u", "v"]; equation = "u'' = v"; boundary.all = "u = 0")t",
       "^2: .*1 equations for 2 unknowns"},
      {R"t(equation = "u'' = u^2"; boundary.all = "u'' = 0")t", "^2: .*lower order"},
      {R"t(equation = "u'' = u^2 + log(x - 0.5)"; boundary.all = "u = 0")t", "^2: .*NaN"},
      {R"t(equation = "u' = u^2"; boundary.both = "u = 1")t", "^2: .*which end"}};
  for (const auto& [text, expected] : cases)
    EXPECT_THAT(verdict(text, false), ContainsRegex(expected)) << text;
}

TEST(Line, AResultKeepsEveryUnknown) {
  const testing_support::ScratchFolder folder;
  const Solution solution = solution_of(from_samples("system_blasius"), {{1, 0}});
  solution.write(folder / "result.h5");
  const Solution read = read_solution(MPI_COMM_WORLD, folder / "result.h5");
  EXPECT_THAT(read.names(), ElementsAre("f", "f_x", "f_xx", "theta", "theta_x"));
  EXPECT_EQ(read.unknown("theta")(1), solution.report().probes[0].values.at("theta"));
  EXPECT_EQ(read.report().probes[0].values, solution.report().probes[0].values);
  EXPECT_THROW(static_cast<void>(read.unknown("g")), InputError);
}

TEST(Sweep, FollowsABranchAndKeepsItsRows) {
  const std::vector<double> turns{3, 2, 1.25};
  std::vector<double> values;
  std::ranges::transform(turns, std::back_inserter(values), bratu_lambda);
  values.push_back(4);
  const auto problem_at = [](double lambda) {
    return from_samples("nonlinear_bratu", {fmt::format("lambda={}", lambda), "guess=18*x*(1 - x)"});
  };
  const Study study = sweep(MPI_COMM_WORLD, problem_at, "lambda", values, std::vector<Point>{{0.5, 0}});
  ASSERT_EQ(study.rows.size(), turns.size());
  for (std::size_t k = 0; k < turns.size(); ++k)
    EXPECT_NEAR(study.rows[k].probes[0].u, 2 * std::log(std::cosh(turns[k])), 1e-7);
  EXPECT_THAT(study.failure.value().what(), ContainsRegex("beyond lambda = 3.51"));
}

}  // namespace
}  // namespace ellix::testing
