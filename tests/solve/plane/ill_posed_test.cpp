// Problems that have no solution or many, problems that only look so, and units.
#include "plane_problem.hpp"

namespace ellix::testing {
namespace {

const std::array methods{"auto", "multigrid", "direct"};

Settings by(const char* method) { return {std::string("solver.method=") + method}; }

ProblemFile square(const std::string& equation, const Settings& settings = {}) {
  return sample("bench_constant", Settings{"equation=" + equation} + settings);
}

TEST(Singular, BalancedDataGiveTheSolutionOfMeanZero) {
  for (const char* method : methods) {
    EXPECT_NEAR(observed_order(sample("user_closed_box", by(method))), 2, 0.1) << method;
    EXPECT_NEAR(observed_order(sample("periodic_channel", by(method))), 2, 0.1) << method;
  }
}

TEST(Singular, AnImbalanceIsRefusedWithItsSize) {
  // An extra source of 1 on an area of 2.
  for (const char* method : methods) {
    EXPECT_THAT([&] { solved(sample("user_closed_box", by(method) + Settings{"extra=1"})); },
                fails_with<IllPosed>("imbalance is (2|1\\.99)"));
  }
  EXPECT_THAT([] { solved(sample("user_closed_box", cells(400, 300) + Settings{"extra=1e-3"})); },
              fails_with<IllPosed>("balance"));
  EXPECT_LT(max_error(sample("user_closed_box", {"extra=1", "solver.balance=true"})), 2e-3);
}

TEST(Singular, SourcesWithCurvedEdgesAreNotMistakenForAnImbalance) {
  const std::string dipole =
      "-laplace(u) = if(hypot(x - 0.3, y - 0.4) < 0.1, 4, 0) - if(hypot(x - 0.7, y - 0.6) < 0.2, 1, 0)";
  for (const Index n : {20, 33, 50, 64, 101, 128, 330, 400}) {
    EXPECT_NO_THROW(solved(square(dipole, cells(n, n) + Settings{"boundary.all=u_n = 0"}))) << n;
  }
  EXPECT_THAT([&] { solved(square(dipole + " + 0.02", {"boundary.all=u_n = 0"})); },
              fails_with<IllPosed>("balance"));
}

TEST(Singular, FlowChangesWhatBalances) {
  const Settings closed = periodic_exact + Settings{"boundary.all=u_n = manufactured"};
  const std::string left_side = "-laplace(u) + (4 + y)*u_x - 3*u_y";
  for (const char* method : methods)
    EXPECT_GT(observed_order(manufactured(left_side, closed + by(method))), 1.8) << method;
  // This source sums to zero, but the flow weighs its upstream half more.
  EXPECT_THAT([] { solved(square("-laplace(u) + 5*u_x = x - 0.5", {"boundary.all=u_n = 0"})); },
              fails_with<IllPosed>("balance"));
}

TEST(Resonance, IsRefusedThoughTheMatrixIsRegular) {
  for (const char* method : {"auto", "direct"}) {
    for (const Index n : {16, 45, 160}) {
      // The second mode is one that the source does not excite.
      for (const char* equation : {"laplace(u) + 2*pi^2*u = 1", "laplace(u) + 5*pi^2*u = 1"}) {
        EXPECT_THAT([&] { solved(square(equation, cells(n, n) + by(method))); },
                    fails_with<IllPosed>("resonance"))
            << n;
      }
    }
  }
  EXPECT_THAT([] { solved(square("laplace(u) + 2*pi^2*u = 1", cells(700, 500))); },
              fails_with<IllPosed>("resonance"));
  // u = sin(pi x) sin(pi y) / (1 + x) is a mode of this one.
  EXPECT_THAT([] { solved(square("div((1 + x)^2*grad(u)) + 2*pi^2*(1 + x)^2*u = 1")); },
              fails_with<IllPosed>("resonance"));
}

TEST(Resonance, CanComeFromARobinSide) {
  // u = x solves the homogeneous problem.
  const Settings sides{"boundary.all=u_n = 0", "boundary.left=u = 0", "boundary.right=u_n = u"};
  EXPECT_THAT([&] { solved(square("-laplace(u) = 1", sides)); }, fails_with<Error>("resonan|eigenvalue"));
}

TEST(Resonance, NearbyIsSolvedWithAWarning) {
  const Settings exact{"exact=sin(pi*x)*sin(pi*y)", "mesh.cells=200"};
  const Report near = solved(square("laplace(u) + 1.998*pi^2*u = manufactured", exact)).report();
  EXPECT_THAT(near.warnings, warns("near resonance"));
  EXPECT_LT(near.error.value_or(Report::Norms{1}).max, 0.03);
  for (const char* equation :
       {"laplace(u) + 10*u = 1", "laplace(u) + 3.5*pi^2*u = 1", "laplace(u) + 110*u = 1"}) {
    EXPECT_THAT(solved(square(equation)).report().warnings, ::testing::IsEmpty()) << equation;
  }
}

TEST(BadEquation, IsRefusedIfNotElliptic) {
  for (const char* equation :
       {"u_xx - u_yy = 1", "u_xx + u_y = 1", "u_xx + 2*u_xy + u_yy = 1", "(y - 0.9)*u_xx + u_yy = 1",
        "(x - 0.51)*laplace(u) = 1", "div((0.9 - x*y)*grad(u)) = 1"}) {
    EXPECT_THAT([&] { solved(square(equation)); }, fails_with<InputError>("elliptic")) << equation;
  }
}

TEST(BadEquation, NamesTheFormulaThatIsNotFinite) {
  EXPECT_THAT([] { solved(square("-laplace(u) = sqrt(0.9 - y)")); }, fails_with<InputError>("sqrt"));
  EXPECT_THAT([] { solved(square("-laplace(u) = 1", {"boundary.left=u = log(y)"})); },
              fails_with<InputError>("log"));
}

TEST(Limits, AreCheckedBeforeAllocating) {
  EXPECT_THAT([] { solved(square("-laplace(u) = 1", cells(1'000'000, 1'000'000))); },
              fails_with<Error>("memory"));
  EXPECT_THAT([] { solved(square("-laplace(u) = 1", cells(1, 8))); }, fails_with<InputError>("cells"));
}

TEST(Units, ChangeOnlyTheScale) {
  // The equation, a condition, u and the domain each have a unit.
  const auto scaled = [](const std::string& k, const Settings& settings) {
    return solved(parse_problem(MPI_COMM_WORLD, R"toml(
      equation = "-E*L^2*div(k*grad(u)) + E*u = E*U*sin(x/L + 2*y/L)"
      define = { E = 1, C = 1, U = 1, L = 1, k = 1 }
      domain = { x = [0, "L"], y = [0, "L"] }
      boundary = { top = "C*L*u_n + C*u = C*U", all = "u = U*x*y/L^2" }
      mesh = { cells = 24 })toml",
                                Settings{"k=" + k} + settings));
  };
  for (const auto& [k, method] : {std::pair("1", "transform"),
                                  {"1 + x*y/L^2", "multigrid"},
                                  {"if(x + y < 0.9*L, 1, 1e4)", "multigrid"},
                                  {"1 + x*y/L^2", "direct"}}) {
    const Solution plain = scaled(k, by(method));
    for (const std::string unit : {"E", "C", "U", "L"}) {
      for (const double factor : {1e-20, 1e20}) {
        const Solution u = scaled(k, by(method) + Settings{fmt::format("{}={}", unit, factor)});
        std::vector<double> values(u.values().begin(), u.values().end());
        for (double& value : values) value /= unit == "U" ? factor : 1;
        EXPECT_LT(relative_difference(values, plain.values()), 1e-9)
            << k << ", " << method << ", " << unit << factor;
      }
    }
  }
}

}  // namespace
}  // namespace ellix::testing
