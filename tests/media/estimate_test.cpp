// The error estimate and the fluxes of linear problems, against closed forms.
#include <numbers>
#include <random>

#include "support/typed.hpp"

namespace ellix::testing {
namespace {

using std::numbers::pi;

bool warns_of_error(const Report& report) {
  return std::ranges::any_of(report.warnings,
                             [](const std::string& w) { return w.find("error") != std::string::npos; });
}

// Waves, peaks and fronts of every width, on meshes from hopeless to fine. A miss is a large error without a
// warning, and a false alarm is a warning about a small one.
TEST(Estimate, NeitherMissesNorCriesWolf) {
  std::mt19937 random(1);  // NOLINT(cert-msc32-c,cert-msc51-cpp): the cases are to be the same in every run.
  const auto draw = [&](double low, double high) {
    return low * std::pow(high / low, std::uniform_real_distribution(0.0, 1.0)(random));
  };
  const std::array shapes{"sin(x/w + 1)*cos(Y)", "exp(-((x - a)^2 + (Y - 0.43)^2*P)/w^2) + x",
                          "tanh((x - a)/w) + Y"};
  int large = 0;
  int small = 0;
  for (std::size_t k = 0; k < 90; ++k) {
    const bool plane = k % 2 == 0;
    const double width = draw(0.004, 0.5);
    const double place = draw(0.2, 0.8);
    const std::string text = fmt::format(
        R"t(equation = "-div((1 + x)*grad(u)) = manufactured"; exact = "{}"; boundary.all = "u = exact"; define = {{w = {}, a = {}, P = {}}}; mesh.cells = {})t",
        shapes[k % 3], width, place, plane ? 1 : 0, std::round(draw(8, 80)));
    std::string filled;
    for (const char c : text) filled += c != 'Y' ? std::string(1, c) : plane ? "y" : "0";
    const ProblemFile file = typed(filled, plane);
    const Solution u = solution_of(file);
    std::vector<Point> points;
    for (int i = -200; i <= 200; ++i)
      points.insert(points.end(),
                    {{0.5 + i / 400.0, 0.43}, {std::clamp(place + i * width / 50, 0.0, 1.0), 0.43}});
    const std::vector<double> values = u(points);
    double error = u.report().error.value().max;
    for (std::size_t p = 0; p < points.size(); ++p)
      error = std::max(error, std::abs(values[p] - file.problem.exact.value()(points[p].x, points[p].y)));
    const double share = error / (u.report().range.high - u.report().range.low);
    large += share > 0.1 ? 1 : 0;
    small += share < 0.01 ? 1 : 0;
    const bool underrated = share > 0.05 && error > 3 * u.report().error_estimate.value_or(0);
    EXPECT_TRUE((share <= 0.1 && !underrated) || warns_of_error(u.report())) << "a miss: " << filled;
    EXPECT_TRUE(share >= 0.01 || !warns_of_error(u.report())) << "a false alarm: " << filled;
    EXPECT_TRUE(share >= 0.01 || u.report().error_estimate.value() > error / 3) << "too low: " << filled;
  }
  EXPECT_GE(large, 10);
  EXPECT_GE(small, 10);
}

TEST(Fluxes, BalanceSourcesOfEveryKind) {
  for (const auto& [source, total] :
       std::vector<std::pair<std::string, double>>{{"3", 3},
                                                   {"2*delta(x - 0.31)*delta(y - 0.6)", 2},
                                                   {"delta(x - 0.31)", 1},
                                                   {"if(x < 0.31, 1, 0)", 0.31}}) {
    const std::string text =
        R"t(boundary = {left = "u = 0", top = "u_n + u = 0", all = "u = y"}; mesh.cells = 17; equation = "-div(if(x + y < 0.8, 1, 1e3)*grad(u)) = )t" +
        source + "\"";
    const auto [left, right, bottom, top] = solution_of(typed(text, true)).flux();
    EXPECT_NEAR(left + right + bottom + top, total, 1e-5) << source;
  }
}

TEST(Fluxes, CarryTheWeightOfTheCoordinates) {
  const auto ball = typed(
      R"t(equation = "-laplace(u) = 6"; coordinates = "spherical"; domain.r = [0, 2]; boundary.right = "u = 0"; solver.tol = 1e-9)t",
      false);
  EXPECT_NEAR(solution_of(ball).flux().right, 64 * pi, 1e-6);
  const auto rod = typed(
      R"t(equation = "-laplace(u) = 4"; coordinates = "cylindrical"; domain = {r = [0, 1], z = [0, 3]}; boundary = {right = "u = 0", all = "u_n = 0"})t",
      true);
  // The source is integrated to second order, on 64 cells.
  EXPECT_NEAR(solution_of(rod).flux().right, 12 * pi, 12 * pi / (64 * 64));
}

TEST(Formulas, TakeAJumpUnderADerivativeAndSpecialFunctions) {
  for (
      const char* text :
      {R"t(equation = "dx(u' - if(x < 0.3, 1, 0)) = 0"; exact = "min(x, 0.3) - 0.3*x"; boundary.all = "u = 0")t",
       R"t(equation = "u'' + u'/x + u = 0"; exact = "besselj(0, x)"; boundary = {left = "regular", right = "u = exact"})t",
       R"t(equation = "u'' = x*u"; exact = "airyai(x)"; domain.x = [-8, 3]; boundary.all = "u = exact")t",
       R"t(equation = "x^2*u'' + u' - 2*u = 1"; exact = "(x^2 + x - 2)/5"; boundary = {left = "regular", right = "u = 0"})t"})
    EXPECT_LT(solution_of(typed(text, false, {"solver.tol=1e-9"})).report().error.value().max, 1e-9) << text;
}

}  // namespace
}  // namespace ellix::testing
