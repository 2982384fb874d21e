#include <gtest/gtest.h>

#include <array>
#include <cmath>
#include <numbers>

#include "ellix/error.hpp"
#include "solution/interpolate.hpp"
#include "solution/measure.hpp"
#include "support/sampled_solution.hpp"

namespace ellix::detail {
namespace {

using testing_support::sampled_solution;
using testing_support::stretched_axis;
using testing_support::uniform_axis;

using Function = std::function<double(double, double)>;

double wave(double x, double y) { return std::exp(x) * std::sin(2 * y + 0.5); }

std::vector<Point> scattered_points() {
  std::vector<Point> points{{0, 0}, {1, 1}};
  for (int k = 1; k < 400; ++k)
    points.push_back({std::fmod(k * 0.7548776662, 1), std::fmod(k * 0.569840291, 1)});
  return points;
}

double interpolation_error(const NodalSolution& solution, const Function& u) {
  const std::vector<Point> points = scattered_points();
  const std::vector<double> values = values_at(solution, points);
  double most = 0;
  for (std::size_t p = 0; p < points.size(); ++p)
    most = std::max(most, std::abs(values[p] - u(points[p].x, points[p].y)));
  return most;
}

Problem dirichlet_square() {
  const std::vector side{dirichlet(0.0)};
  return {.y = Interval{}, .boundary = {side, side, side, side}};
}

TEST(Interpolation, IsMoreAccurateThanEachScheme) {
  for (const int order : {2, 4, 6}) {
    const auto error = [&](Index cells) {
      return interpolation_error(
          sampled_solution({stretched_axis(cells), uniform_axis(cells + 1)}, order, wave), wave);
    };
    EXPECT_GT(std::log2(error(12) / error(24)), order + 1) << order;
  }
}

TEST(Interpolation, GivesTheGradientOfACubic) {
  const auto cubic = [](double x, double y) { return x * x * x * y - 2 * y * y * y + x; };
  const std::vector<Point> points = scattered_points();
  const auto gradients =
      gradients_at(sampled_solution({stretched_axis(7), uniform_axis(4)}, 2, cubic), points);
  for (std::size_t p = 0; p < points.size(); ++p) {
    const auto [x, y] = points[p];
    EXPECT_NEAR(gradients[p].x, 3 * x * x * y + 1, 1e-12);
    EXPECT_NEAR(gradients[p].y, x * x * x - 6 * y * y, 1e-12);
  }
}

TEST(Interpolation, NeverReachesAcrossABreak) {
  const auto kinked = [](double x, double y) { return std::abs(x - 0.37) * (1 + y) + x * x; };
  const Axis x = make_axis({}, {.cells = 20, .breaks = {0.37}}, "x");
  EXPECT_LT(interpolation_error(sampled_solution({x, uniform_axis(9)}, 6, kinked), kinked), 1e-13);
}

TEST(Interpolation, DoesNotOvershootBesideAnUnresolvedLayer) {
  const auto layer = [](double x, double) { return x - std::exp((x - 1) / 1e-6); };
  const NodalSolution solution = sampled_solution({uniform_axis(10)}, 2, layer);
  EXPECT_NEAR(values_at(solution, std::array{Point{0.85}})[0], 0.85, 1e-13);
}

TEST(Interpolation, KeepsTheFineCellsOfALayerMeshOutOfTheCoarseOnes) {
  const auto layer = [](double x, double) { return std::exp(-x / 1e-9) + x * x; };
  const Axis x = make_axis({}, {.cells = 32, .kind = Mesh::Kind::shishkin, .eps = 1e-9}, "x");
  // What is left of the layer at the transition is 32^-2.
  for (const int order : {2, 6})
    EXPECT_LT(interpolation_error(sampled_solution({x}, order, layer), layer), 1e-3);
}

TEST(Interpolation, UsesStoredDerivatives) {
  const auto quintic = [](double x, double) { return std::pow(x, 5); };
  NodalSolution solution = sampled_solution({stretched_axis(2)}, 6, quintic);
  for (const double x : solution.grid.x.nodes) {
    solution.u_x.push_back(5 * std::pow(x, 4));
    solution.u_xx.push_back(20 * std::pow(x, 3));
  }
  EXPECT_LT(interpolation_error(solution, quintic), 1e-14);
  EXPECT_NEAR(gradients_at(solution, std::array{Point{0.5}})[0].x, 5.0 / 16, 1e-13);
}

TEST(Interpolation, IgnoresTheOneSidedDerivativesAtABreak) {
  const auto kinked = [](double x, double) { return std::abs(x - 0.37) + std::pow(x, 5); };
  NodalSolution solution = sampled_solution({make_axis({}, {.cells = 10, .breaks = {0.37}}, "x")}, 6, kinked);
  for (const double x : solution.grid.x.nodes) {
    solution.u_x.push_back(std::copysign(1, x - 0.37) + 5 * std::pow(x, 4));
    solution.u_xx.push_back(20 * std::pow(x, 3));
  }
  EXPECT_LT(interpolation_error(solution, kinked), 1e-14);
}

TEST(Interpolation, RefusesAPointOutside) {
  const NodalSolution solution = sampled_solution({uniform_axis(4), uniform_axis(4)}, 2, wave);
  EXPECT_THROW(static_cast<void>(values_at(solution, std::array{Point{0.5, 1.001}})), InputError);
  EXPECT_THROW(static_cast<void>(values_at(solution, std::array{Point{std::nan(""), 0}})), InputError);
}

TEST(Resample, AgreesWithPointsWhateverRowsARankWants) {
  for (const Index rows : {1, 13}) {
    const NodalSolution solution = sampled_solution({uniform_axis(9), stretched_axis(rows)}, 4, wave);
    const std::vector x{0.0, 0.21, 0.5, 1.0};
    const std::vector y{0.0, 0.1, 0.15, 0.6, 0.99};
    std::vector<Point> points;
    for (const double row : y) {
      for (const double column : x) points.push_back({column, row});
    }
    const std::vector<double> wanted = values_at(solution, points);
    const std::size_t count = solution.comm.rank() == 1 ? 0 : y.size();
    const std::vector<double> values = resample(solution, x, std::span(y).first(count));
    ASSERT_EQ(values.size(), count * x.size());
    for (std::size_t p = 0; p < values.size(); ++p) EXPECT_NEAR(values[p], wanted[p], 1e-14);
  }
}

TEST(Measure, TheIntegralAndTheFluxesKeepTheOrder) {
  using std::numbers::e;
  Problem problem = dirichlet_square();
  problem.equation.x = {.conductivity = 3.0, .factor = -1.0};
  problem.equation.y.conductivity = [](double x, double) { return std::exp(x); };
  const double along_y = (std::cos(0.5) - std::cos(2.5)) / 2;
  const double along_x = (e * e - 1) / 2;
  const std::array wanted{(e - 1) * along_y, 3 * along_y, -3 * e * along_y, 2 * std::cos(0.5) * along_x,
                          -2 * std::cos(2.5) * along_x};
  for (const int order : {2, 4, 6}) {
    const auto error = [&](Index cells) {
      NodalSolution solution = sampled_solution({stretched_axis(cells), uniform_axis(cells)}, order, wave);
      measure(solution, problem);
      const auto [left, right, bottom, top] = solution.report.flux;
      const std::array found{solution.report.integral, left, right, bottom, top};
      double most = 0;
      for (std::size_t k = 0; k < found.size(); ++k) most = std::max(most, std::abs(found[k] - wanted[k]));
      return most;
    };
    EXPECT_GT(std::log2(error(16) / error(32)), order - 0.3) << order;
  }
}

TEST(Measure, AFluxConditionGivesItsOwnFlux) {
  Problem problem = dirichlet_square();
  problem.boundary.left = {neumann(0.0)};
  Condition lower_half = neumann(4.0);
  lower_half.where = [](double, double y) { return y < 0.5 ? 1.0 : 0.0; };
  problem.boundary.right = {lower_half, neumann(-1.0)};
  NodalSolution solution = sampled_solution({uniform_axis(3), uniform_axis(4)}, 2, wave);
  measure(solution, problem);
  EXPECT_EQ(solution.report.flux.left, 0);
  EXPECT_NEAR(solution.report.flux.right, -1.5, 1e-15);
}

TEST(Measure, ErrorNormsAreThoseOfTheDifference) {
  Problem problem = dirichlet_square();
  problem.exact = [](double x, double y) { return wave(x, y) + 0.25 * std::sin(std::numbers::pi * y); };
  NodalSolution solution = sampled_solution({stretched_axis(5, {0, 2}), uniform_axis(8)}, 2, wave);
  measure(solution, problem);
  const Report::Norms error = solution.report.error.value_or(Report::Norms{});
  EXPECT_NEAR(error.max, 0.25, 1e-14);
  EXPECT_NEAR(error.l2, 0.25, 1e-14);
}

TEST(Measure, AnExactSolutionThatIsUndefinedAtANodeGetsAWarning) {
  Problem problem{.boundary = {.left = {dirichlet(1.0)}, .right = {dirichlet(1.0)}}};
  problem.exact = [](double x) { return std::sin(x) / x; };
  NodalSolution solution = sampled_solution({uniform_axis(4)}, 2, [](double, double) { return 1.0; });
  measure(solution, problem);
  EXPECT_NEAR(solution.report.error.value_or(Report::Norms{}).max, 1 - std::sin(1), 1e-15);
  EXPECT_EQ(solution.report.warnings.size(), 1U);
}

TEST(Measure, ASolutionThatIsNotFiniteOnOneRankIsRefusedOnAll) {
  NodalSolution solution =
      sampled_solution({uniform_axis(4), uniform_axis(8)}, 2, [](double, double y) { return 1 / (1 - y); });
  EXPECT_THROW(measure(solution, dirichlet_square()), NotConverged);
}

}  // namespace
}  // namespace ellix::detail
