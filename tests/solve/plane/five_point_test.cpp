// The scheme: published values, and the order for each kind of term, condition and mesh.
#include <numbers>

#include "plane_problem.hpp"

namespace ellix::testing {
namespace {

using std::numbers::pi;

TEST(FivePoint, GivesTheTableOfHuang) {
  // u(pi/4, 1/4) and u(pi/4, 1/2). The other entries follow by symmetry, the misprinted one included.
  struct Row {
    Index cells;
    double quarter, half;
  };
  for (const Row row : {Row{4, -0.045481, -0.064319}, Row{8, -0.031658, -0.044771},
                        Row{16, -0.028146, -0.039805}, Row{32, -0.027121, -0.038356}}) {
    const Solution u = solved(
        sample("insulated_sides", cells(row.cells, row.cells) + Settings{"solver.neumann=first-order"}));
    for (int i = 1; i <= 3; ++i) {
      for (int j = 1; j <= 3; ++j) {
        EXPECT_NEAR(u(i * pi / 4, j / 4.0), (2 - i) * (j == 2 ? row.half : row.quarter), 6e-7) << row.cells;
      }
    }
  }
}

TEST(FivePoint, HasTheErrorOfItsDiscreteEigenvalue) {
  for (const Index n : {4, 16, 128, 1024}) {
    const auto eigenvalue = [n](double wavenumber, double length) {
      const double h = length / static_cast<double>(n);
      return std::pow(2 * std::sin(wavenumber * h / 2) / h, 2);
    };
    const double expected = 1 / (eigenvalue(3, pi) + eigenvalue(pi, 1)) - 1 / (9 + pi * pi);
    EXPECT_NEAR(max_error(sample("insulated_sides", cells(n, n))), expected, 1e-14);
  }
}

TEST(FivePoint, IsSecondOrderForEveryPairingOfConditions) {
  for (const Settings& x : axis_conditions("left", "right", true)) {
    for (const Settings& y : axis_conditions("bottom", "top", true)) {
      SCOPED_TRACE(::testing::PrintToString(x + y));
      EXPECT_NEAR(observed_order(manufactured("-2*u_xx - u_yy", periodic_exact + x + y), 24, 20), 2, 0.15);
    }
  }
}

TEST(FivePoint, TheFirstOrderClosureIsFirstOrder) {
  const Settings sides{"boundary.left=u_n = manufactured", "boundary.top=u_n + u = manufactured",
                       "solver.neumann=first-order"};
  EXPECT_NEAR(observed_order(manufactured("-laplace(u)", sides)), 1, 0.15);
}

TEST(FivePoint, IsSecondOrderForEachKindOfTerm) {
  const Settings flux_sides{"boundary.right=u_n = manufactured",
                            "boundary.top=u_n + (1 + x)*u = manufactured"};
  for (const char* left_side :
       {"-div((2 + sin(3*x*y))*grad(u))", "-dx(exp(x*y)*u_x) - 100*dy((1 + x)*u_y)",
        "-(1 + x*y)*div((1 + x + y)*grad(u))", "-(2 + x*y)*u_xx - exp(x - y*x)*u_yy",
        "-laplace(u) + (3 + y)*u_x - 4*x*u_y", "-laplace(u) + 5*exp(x*y)*u", "laplace(u) + (1 + x*y)*u",
        "-u_xx - (0.5 + x*y/2)*u_xy - 2*u_yy", "-laplace(u) + dx(x*u) + dx(y*u_y)/3"}) {
    SCOPED_TRACE(left_side);
    EXPECT_NEAR(observed_order(manufactured(left_side)), 2, 0.15);
    EXPECT_GT(observed_order(manufactured(left_side, flux_sides)), 1.8);
  }
}

TEST(FivePoint, IsSecondOrderOnEveryKindOfMesh) {
  const auto layer = [](const std::string& axis, const char* kind) {
    const std::string key = "mesh." + axis;
    return Settings{key + ".kind=" + kind, key + ".layer=both", key + ".eps=0.02", key + ".transition=0.1"};
  };
  for (const std::string axis : {"x", "y"}) {
    const std::string key = "mesh." + axis;
    for (const Settings& mesh :
         {layer(axis, "graded"), layer(axis, "shishkin"),
          Settings{key + ".kind=bakhvalov", key + ".layer=both", key + ".eps=0.05"},
          Settings{key + ".kind=map", key + ".map=s*(1 + s)/2"}, Settings{key + ".breaks=[0.31]"}}) {
      SCOPED_TRACE(mesh.front());
      EXPECT_GT(observed_order(manufactured("-div((1 + x*y)*grad(u)) + u_x + u_y", mesh), 192, 192), 1.8);
    }
  }
}

TEST(FivePoint, StaysSecondOrderAtALargePecletNumber) {
  const Settings outflow{"boundary.right=u_n = manufactured", "boundary.top=u_n = manufactured"};
  const ProblemFile file = manufactured("-1e-6*laplace(u) + u_x + (1 + x)*u_y", outflow);
  EXPECT_GT(observed_order(file), 1.8);
  EXPECT_GT(observed_order(manufactured("-1e-6*laplace(u) + u_x + 2*u_y")), 1.8);
}

TEST(FivePoint, StaysSecondOrderWhereTheConductivityJumps) {
  EXPECT_GT(observed_order(sample("two_materials", {"k2=1e8"})), 1.8);
  // A layered wall is exact at the nodes, even if none is on the joint.
  const Settings wall{"exact=if(x < joint, x/k1, joint/k1 + (x - joint)/k2)", "mesh.x.breaks=[]", "k2=1e8"};
  EXPECT_LT(max_error(sample("two_materials", wall + cells(17, 9))), 1e-9);
}

TEST(FivePoint, AveragesASourceThatJumps) {
  const ProblemFile file = manufactured("-laplace(u)", {"exact=max(x - 0.4, 0)^2*(1 + y) + sin(x + y)"});
  EXPECT_GT(observed_order(file), 1.8);
}

TEST(FivePoint, IsSecondOrderAtAnAxis) {
  for (const char* equation : {"-dx(x*u_x)/x - u_yy = 4", "-u_xx - u_x/x - u_yy = 4"}) {
    for (const char* axis : {"regular", "u_x = 0"}) {
      const Settings settings{std::string("equation=") + equation, std::string("boundary.left=") + axis};
      EXPECT_GT(observed_order(sample("cylinder", settings), 64, 128), 1.8) << equation << ", " << axis;
    }
  }
}

TEST(FivePoint, IsSecondOrderInPolarCoordinates) {
  const Settings disc{
      "exact=exp(x*cos(y))*cos(x*sin(y))", "domain.y=[0, '2*pi']",  "boundary.left=regular",
      "boundary.bottom=periodic",          "boundary.top=periodic", "equation=dx(x*u_x)/x + u_yy/x^2 = 0"};
  EXPECT_GT(observed_order(manufactured("laplace(u)", disc)), 1.8);
}

TEST(FivePoint, IsSecondOrderInSphericalCoordinates) {
  const Settings ball{"exact=exp(x*cos(y))", "domain.y=[0, 'pi']", "boundary.left=regular",
                      "boundary.bottom=regular", "boundary.top=regular"};
  EXPECT_GT(observed_order(manufactured("dx(x^2*u_x)/x^2 + dy(sin(y)*u_y)/(x^2*sin(y))", ball)), 1.8);
}

// The error goes as h^2 times a power of log h.
TEST(FivePoint, LetsTheSolutionVaryAlongASideThatIsNoCentre) {
  for (const char* left_side : {"x*u_xx + u_x + u_yy", "dx(x*u_x) + u_yy"}) {
    EXPECT_GT(observed_order(manufactured(left_side, {"boundary.left=regular"}), 128, 128), 1.5) << left_side;
  }
}

TEST(FivePoint, TakesASideInPieces) {
  const Settings pieces{
      R"(boundary.bottom=[{where = "x <= 0.5", condition = "u = exact"}, {condition = "u_n + u = manufactured"}])"};
  EXPECT_GT(observed_order(manufactured("-laplace(u) + u_xy/2", pieces)), 1.8);
  const Settings gap{R"(boundary.bottom=[{where = "x < 0.5", condition = "u = 0"}])"};
  EXPECT_THAT([&] { solved(manufactured("-laplace(u)", gap)); },
              fails_with<InputError>("missing on the bottom"));
}

TEST(FivePoint, MeetsTheNafemsBenchmark) {
  // Separation of variables gives 18.25375654.
  EXPECT_NEAR(solved(sample("nafems_t4", cells(240, 400)))(0.6, 0.2), 18.25375654, 4.5e-4);
}

TEST(FivePoint, CarriesTheProfileOfSmithAndHutton) {
  const Solution u = solved(sample("smith_hutton", {"eps=1e-6"}));
  for (const double x : {0.2, 0.4, 0.5, 0.6}) EXPECT_NEAR(u(x, 0), 1 + std::tanh(10 * (1 - 2 * x)), 0.02);
}

TEST(FivePoint, AveragesValuesThatDifferAtACorner) {
  const Solution u = solved(sample("user_hot_lid"));
  EXPECT_EQ(u(0, 1), 50);
  EXPECT_THAT(u.report().warnings, warns("corner"));
}

TEST(FivePoint, WarnsOfOscillationsAndFittingRemovesThem) {
  EXPECT_THAT(solved(sample("outflow_layer")).report().warnings,
              warns("oscillates.*mesh.y.layer=top.*eps=0.0001"));
  const Report fitted = solved(sample("outflow_layer", {"solver.convection=fitted"})).report();
  EXPECT_THAT(fitted.warnings, warns("too coarse"));  // the layer lies between the nodes
  EXPECT_GE(fitted.range.low, -1e-12);
  EXPECT_LE(fitted.range.high, 1 + 1e-12);
  EXPECT_THAT(solved(sample("eriksson_johnson", {"eps=1e-6"})).report().warnings,
              ::testing::Not(warns("oscillates")));
}

TEST(FivePoint, OffersFittingWhereCentralDifferencesAreSingular) {
  const Settings settings{"equation=-1e-20*laplace(u) + u_x + u_y = 1", "boundary.all=u = 0",
                          "mesh.cells=16"};
  EXPECT_THAT([&] { solved(manufactured("laplace(u)", settings)); },
              fails_with<NotConverged>("convection=fitted"));
}

TEST(FivePoint, FittingIsExactForALayerAlongOneAxis) {
  const Settings layer{"exact=exp((x - 1)/0.01) + y", "equation=-0.01*laplace(u) + u_x = 0",
                       "solver.convection=fitted"};
  EXPECT_LT(max_error(manufactured("laplace(u)", layer + cells(10, 10))), 1e-9);
}

}  // namespace
}  // namespace ellix::testing
