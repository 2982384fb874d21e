// The published results of Ma and Ge (2019) and of Li and Xiong (2020).
#include <gmock/gmock.h>

#include <fstream>
#include <sstream>

#include "support/problems_1d.hpp"

namespace ellix::detail::test_1d {
namespace {

using testing::HasSubstr;

Settings split(const std::string& text, char separator) {
  Settings parts;
  std::istringstream stream(text);
  for (std::string part; std::getline(stream, part, separator);) parts.push_back(part);
  return parts;
}

std::vector<Settings> table_rows(const std::string& name) {
  std::ifstream file(ELLIX_SOURCE_DIR "/drivers/bench/" + name);
  std::vector<Settings> rows;
  std::string line;
  for (std::getline(file, line); std::getline(file, line);) rows.push_back(split(line, ','));
  return rows;
}

TEST(MaAndGe, EveryRowOfTheTables) {
  const std::vector<Settings> rows = table_rows("bcd6_tables.csv");
  ASSERT_EQ(rows.size(), 80);
  for (const Settings& row : rows) {
    SCOPED_TRACE(fmt::format("table {}, {} on {} cells", row[0], row[3], row[4]));
    Settings settings = split(row[2], ' ');
    settings.insert(settings.end(), {"solver.scheme=" + row[3], "mesh.cells=" + row[4]});
    const double ours = nodal_error(sample_problem(row[1], settings));
    const double printed = std::stod(row[5]);
    // Below 1e-10 the paper shows its own rounding, which may fall on either side of the truncation error.
    if (printed >= 1e-10) {
      EXPECT_NEAR(ours, printed, 0.01 * printed);
    } else {
      EXPECT_LE(ours, row[3] == "bcd6" ? 1.05 * printed : printed + 1e-11);
    }
  }
}

TEST(MaAndGe, RoundingDoesNotGrowWithTheMesh) {
  EXPECT_LT(nodal_error(sample_problem("bcd6_problem3", {"mesh.cells=20000"})), 1e-14);
}

TEST(MaAndGe, TheDerivativesComeWithTheSolution) {
  const NodalSolution solution =
      solved(typed_problem("u'' - u' = manufactured", "sin(3*x)", {"mesh.cells=100"}));
  EXPECT_EQ(solution.report.scheme, "bcd6");
  for (std::size_t i = 0; i <= 100; ++i) {
    EXPECT_NEAR(solution.u_x[i], 3 * std::cos(3 * solution.grid.x.nodes[i]), 1e-8);
    EXPECT_NEAR(solution.u_xx[i], -9 * std::sin(3 * solution.grid.x.nodes[i]), 1e-5);
  }
}

TEST(MaAndGe, TheSweepsReachTheTableOrSayThatTheyDiverge) {
  const ProblemFile file = sample_problem("bcd6_problem2", {"solver.method=sweeps", "mesh.cells=20"});
  EXPECT_NEAR(nodal_error(file), 4.67e-8, 4.67e-10);
  const Report::LinearSolver solver = solved(file).report.solver;
  EXPECT_EQ(solver.method, "sweeps");
  EXPECT_GT(solver.iterations, 100);
  EXPECT_THAT(outcome(typed_problem("u'' + 100*u = 1", "", {"solver.method=sweeps"})),
              testing::AllOf(testing::StartsWith("3: "), HasSubstr("the sweeps diverge"),
                             HasSubstr("--method direct")));
}

TEST(LiAndXiong, EveryRowOfTheTables) {
  const std::vector<Settings> rows = table_rows("fve_tables.csv");
  ASSERT_EQ(rows.size(), 18);
  for (const Settings& row : rows) {
    const ProblemFile file =
        sample_problem("fve_layer", {"mesh.x.mu=" + row[1], "mesh.x.transition=lambda*eps*log10(N)"});
    const NodalSolution solution = solved(file);
    const std::size_t node = std::stoul(row[2]);
    const double x = solution.grid.x.nodes[node];
    const double printed = std::stod(row[4]);
    EXPECT_NEAR(x, std::stod(row[3]), 1e-14);
    EXPECT_NEAR((*file.problem.exact)(x)-solution.u[node], printed, 1e-4 * std::abs(printed));
  }
}

/// The paper's example, its mirror image, and a reaction problem with a layer at each end.
ProblemFile layer_problem(const std::string& layer, double eps) {
  const std::string width = fmt::format("eps={}", eps);
  if (layer == "left") return sample_problem("fve_layer", {width});
  if (layer == "right") {
    return sample_problem("fve_layer",
                          {width, "mesh.x.layer=right", "equation=-eps*u'' + u' + u = -1",
                           "exact=((exp(m2) - 1)*exp(m1*(1 - x)) + (1 - exp(m1))*exp(m2*(1 - x))) / "
                           "(exp(m2) - exp(m1)) - 1"});
  }
  return sample_problem("fve_layer", {width, "mesh.x.layer=both", "equation=-eps^2*u'' + u = 1",
                                      "exact=1 - (exp(-x/eps) + exp((x - 1)/eps)) / (1 + exp(-1/eps))"});
}

TEST(LiAndXiong, ConvergenceIsUniformInEps) {
  for (const std::string layer : {"left", "right", "both"}) {
    for (const double eps : {1e-2, 1e-4, 1e-6, 1e-8, 1e-10}) {
      SCOPED_TRACE(fmt::format("{}, eps = {}", layer, eps));
      ProblemFile file = layer_problem(layer, eps);
      EXPECT_GT(observed_order(file, 256), 1.7);
      file.options.x.cells = 1024;
      // With two layers each has half the cells, and so four times the error.
      EXPECT_LT(nodal_error(file), layer == "both" ? 4 * 6e-6 : 6e-6);
    }
  }
}

TEST(LiAndXiong, SecondOrderAtTheNodesAndFirstForTheDerivative) {
  // A fixed transition keeps the factor ln N out of the orders.
  ProblemFile file = sample_problem("fve_layer", {"mesh.x.transition=0.03"});
  EXPECT_NEAR(observed_order(file, 500), 2, 0.05);

  const auto slope_error = [&](Index cells) {
    file.options.x.cells = cells;
    const NodalSolution solution = solved(file);
    const std::vector<double>& x = solution.grid.x.nodes;
    const double m1 = file.constant("m1");
    const double m2 = file.constant("m2");
    double most = 0;
    for (std::size_t i = 1; i < x.size(); ++i) {
      const double exact =
          (std::expm1(m2) * m1 * std::exp(m1 * x[i]) - std::expm1(m1) * m2 * std::exp(m2 * x[i])) /
          (std::exp(m2) - std::exp(m1));
      most = std::max(most, std::abs((solution.u[i] - solution.u[i - 1]) / (x[i] - x[i - 1]) - exact));
    }
    return most;
  };
  EXPECT_NEAR(std::log2(slope_error(500) / slope_error(1000)), 1, 0.05);
}

}  // namespace
}  // namespace ellix::detail::test_1d
