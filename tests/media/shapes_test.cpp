// Shapes, against closed forms.
#include <gtest/gtest.h>
#include <rapidcheck/gtest.h>

#include <numbers>

#include "support/scratch_folder.hpp"
#include "support/typed.hpp"

namespace ellix::testing {
namespace {

using std::numbers::pi;
using ::testing::ContainsRegex;

/// Round a hole of radius 0.21 at (a, b), where u = 1 and u_n = -1/0.21.
std::string hole(const std::string& condition, double a = 0.47, double b = 0.52) {
  return fmt::format(
      R"t(equation = "laplace(u) = 0"; define.d = "hypot(x - {}, y - {})"; exact = "1 + log(d/0.21)";)t"
      R"t(boundary.all = "u = exact"; shapes.hole = {{where = "d < 0.21", condition = "{}"}})t",
      a, b, condition);
}

TEST(Shapes, EveryConditionHasOrderTwoAndItsFlux) {
  for (const char* condition : {"u = 1", "u_n = -1/0.21", "u_n + 3*u = 3 - 1/0.21"}) {
    EXPECT_GT(observed_order(typed(hole(condition), true), 32), 1.7) << condition;
    const Report report = solution_of(typed(hole(condition), true)).report();
    const double into_hole = report.named_flux.at("hole");
    EXPECT_NEAR(into_hole, 2 * pi, 0.01) << condition;
    EXPECT_NEAR(into_hole + report.flux.left + report.flux.right + report.flux.bottom + report.flux.top, 0,
                1e-6)
        << condition;
  }
}

// Some of these edges pass through nodes, or within rounding of them.
RC_GTEST_PROP(Shapes, TheErrorIsSmallWhereverTheEdgeFalls, ()) {
  const auto position = [] {
    return 0.29 + *rc::gen::resize(100, rc::gen::inRange(0, 160)) / 400.0 +
           *rc::gen::element(0.0, 1e-13, 1e-7);
  };
  const double a = position();
  const double b = position();
  const std::string text = hole(*rc::gen::element<std::string>("u = 1", "u_n = -1/0.21"), a, b);
  RC_LOG() << text;
  // The fourth derivative is 6/0.21^4 at the edge, so h^2/12 times that times 0.21^2 is 0.007.
  const Report report = solution_of(typed(text, true, {"mesh.cells=40", "solver.estimate=false"})).report();
  RC_ASSERT(report.error.value().max < 0.007);
  RC_ASSERT(report.solver.iterations <= 20);
}

// The solution is smooth through the edge, so its error shows the edge's treatment and nothing else.
RC_GTEST_PROP(Shapes, TheErrorIsSteadyHoweverAShapeIsMovedAndTurned, ()) {
  const auto between = [](double low, double high) {
    return std::lerp(low, high, *rc::gen::resize(100, rc::gen::inRange(0, 720)) / 720.0);
  };
  const double a = between(0.4, 0.6), b = between(0.4, 0.6), angle = between(0, pi);
  const bool wall = *rc::gen::arbitrary<bool>();
  const bool box = !wall && *rc::gen::arbitrary<bool>();
  // On the ellipse, the normal is along -(s/0.3^2, t/0.15^2).
  const std::string text = fmt::format(
      R"t(equation = "laplace(u) = 0"; exact = "exp(s)*cos(t)"; boundary.all = "u = exact"; mesh.cells = 64;)t"
      R"t(define = {{s = "(x - {0})*cos({2}) + (y - {1})*sin({2})", t = "(y - {1})*cos({2}) - (x - {0})*sin({2})"}};)t"
      R"t(shapes.hole = {{where = "{3}", condition = "{4}"}})t",
      a, b, angle, box ? "abs(s) < 0.3 and abs(t) < 0.15" : "hypot(s/0.3, t/0.15) < 1",
      wall ? "u_n = exp(s)*(4*t*sin(t) - s*cos(t))/hypot(s, 4*t)" : "u = exact");
  RC_LOG() << text;
  const Report report = solution_of(typed(text, true, {"solver.estimate=false"})).report();
  // No derivative exceeds e^0.85, so a second-order edge leaves about h^2/4 of that. A staircase would leave
  // h/2.
  RC_ASSERT(report.error.value().max < std::exp(0.85) / (4 * 64 * 64));
  RC_ASSERT(report.solver.iterations <= 14);
}

// Multigrid skips what lies beyond an outline, but not a side's given values there.
TEST(Multigrid, AgreesWithLuInsideASmallOutline) {
  for (const char* flow : {"0", "2"}) {
    for (const char* condition : {"u = x", "u_n + u = y"}) {
      const std::string text = fmt::format(
          R"t(equation = "-laplace(u) + {}*u_x = 1"; mesh.cells = [301, 150]; solver.estimate = false;)t"
          R"t(boundary.all = [{{where = "x < 0.55", condition = "u = 1"}}, {{condition = "u_n = 0"}}];)t"
          R"t(shapes.air = {{where = "hypot(x - 0.55, y - 0.15) > 0.25", condition = "{}"}})t",
          flow, condition);
      const Solution quick = solution_of(typed(text, true));
      const Solution plain = solution_of(typed(text, true, {"solver.method=direct"}));
      EXPECT_EQ(quick.report().solver.method, "multigrid");
      EXPECT_NEAR(quick.integral(), plain.integral(), 1e-9);
      EXPECT_NEAR(quick(0.32, 0.15), plain(0.32, 0.15), 1e-8);
    }
  }
}

TEST(Multigrid, AWallCostsNoMoreIterationsThanAValue) {
  const auto iterations = [](const char* condition) {
    return solution_of(typed(hole(condition), true, {"mesh.cells=700", "solver.estimate=false"}))
        .report()
        .solver.iterations;
  };
  EXPECT_LE(iterations("u_n = -1/0.21"), iterations("u = 1") + 2);
}

TEST(Multigrid, IterationsStayFewOnEveryMedium) {
  for (const char* name : {"bench_disc", "anisotropic_turning", "smith_hutton", "shape_coax",
                           "shape_cylinder_flow", "shape_star"}) {
    const auto iterations = [&](const char* cells) {
      return solution_of(from_samples(name, {cells, "solver.estimate=false"})).report().solver.iterations;
    };
    const Index fine = iterations("mesh.cells=1024");
    EXPECT_LE(fine, 20) << name;
    // A method that is not multigrid would take eight times as many.
    EXPECT_LE(fine, 2 * iterations("mesh.cells=128")) << name;
  }
}

TEST(Shapes, ADiscInASquareGivesTheTorsionOfARod) {
  const auto rod = typed(
      R"t(equation = "-laplace(u) = 4"; domain = {x = [-1.1, 1.1], y = [-1.1, 1.1]}; mesh.cells = 128;)t"
      R"t(shapes.air = {where = "x^2 + y^2 > 1", condition = "u = 0"})t",
      true);
  const Solution u = solution_of(rod);
  EXPECT_NEAR(u.integral(), pi / 2, 1e-3);
  EXPECT_NEAR(u(0.7, 0.7), 0.02, 1e-3);
  EXPECT_NEAR(u.gradient(0.7, 0.7).x, -1.4, 0.02);
  EXPECT_THROW(static_cast<void>(u(1, 1)), InputError);

  const testing_support::ScratchFolder folder;
  u.write(folder / "rod.h5");
  EXPECT_NEAR(read_solution(MPI_COMM_WORLD, folder / "rod.h5")(0.7, 0.7), 0.02, 1e-3);
}

TEST(Shapes, APlateOfNoThicknessHoldsItsValue) {
  const auto plate = typed(
      R"t(equation = "laplace(u) = 0"; exact = "min(x/0.37, (1 - x)/0.63)"; mesh.cells = 20;)t"
      R"t(boundary = {left = "u = 0", right = "u = 0", all = "u_n = 0"}; shapes.plate = {line = [[0.37, 0], [0.37, 1]], condition = "u = 1"})t",
      true);
  const Report report = solution_of(plate).report();
  EXPECT_LT(report.error.value().max, 1e-8);
  EXPECT_NEAR(report.named_flux.at("plate"), -1 / 0.37 - 1 / 0.63, 1e-6);
}

TEST(Shapes, BadOnesAreNamed) {
  const std::string base = R"t(equation = "-laplace(u) = 1"; boundary.all = "u = 0"; shapes.a = )t";
  EXPECT_THAT(verdict(base + R"t({where = "x < 0.5"})t", true), ContainsRegex("^2: .*'a' has no condition"));
  EXPECT_THAT(verdict(base + R"t({where = "x < 0.5", condition = "u_x = 0"})t", true),
              ContainsRegex("^2: .*u_n"));
  EXPECT_THAT(verdict(base + R"t({where = "x < 2", condition = "u = 0"})t", true), ContainsRegex("^2: "));
}

}  // namespace
}  // namespace ellix::testing
