#include <gtest/gtest.h>

#include <array>
#include <cmath>

#include "ellix/ellix.hpp"
#include "ellix/petsc.hpp"
#include "parallel/petsc.hpp"

namespace ellix {
namespace {

/// -div(k grad u) = source on the unit square, with u = g all round.
Problem square(const Field& source, const Field& g, const Field& k = 1.0) {
  const std::vector side{dirichlet(g)};
  return {.y = Interval{},
          .equation = {.x = {.conductivity = k}, .y = {.conductivity = k}, .source = source},
          .boundary = {side, side, side, side}};
}

Options cells(Index x, Index y) { return {.x = {.cells = x}, .y = {.cells = y}}; }

int world_rank() {
  int rank = 0;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  return rank;
}

TEST(Api, ASolutionGivesValuesGradientsAndABalance) {
  const Field paraboloid = [](double x, double y) { return x * x + 2 * y * y; };
  const std::array probes{Point{0.3, 0.7}};
  const Solution u = solve(MPI_COMM_WORLD, square(-6.0, paraboloid), cells(40, 30), probes);
  EXPECT_NEAR(u(0.123, 0.456), paraboloid(0.123, 0.456), 1e-8);
  EXPECT_NEAR(u.report().probes.at(0).u, 1.07, 1e-8);
  EXPECT_NEAR(u.gradient(0.3, 0.7).x, 0.6, 1e-7);
  EXPECT_NEAR(u.gradient(0.3, 0.7).y, 2.8, 1e-7);
  EXPECT_NEAR(u.integral(), 1, 1e-3);
  EXPECT_NEAR(u.flux().right, -2, 1e-7);
  EXPECT_NEAR(u.flux().top, -4, 1e-7);
  EXPECT_EQ(std::ssize(u.values()), u.rows().size() * 41);
}

TEST(Api, AProblemCanComeFromText) {
  const ProblemFile file = parse_problem(MPI_COMM_WORLD, R"(
      equation = "-u'' = c"
      define.c = 1
      domain.x = [0, 1]
      boundary.all = "u = 0")",
                                         {"c=8"});
  const Solution u = solve(MPI_COMM_WORLD, file.problem, file.options);
  EXPECT_NEAR(u(0.5), 1, 1e-10);
  EXPECT_NEAR(u.flux().left, 4, 1e-8);
  EXPECT_NEAR(u.integral(), 2.0 / 3, 1e-10);
}

TEST(Api, EachSubCommunicatorSolvesItsOwnProblem) {
  const int colour = world_rank() % 2;
  MPI_Comm half = MPI_COMM_NULL;
  MPI_Comm_split(MPI_COMM_WORLD, colour, 0, &half);
  int size = 0;
  MPI_Comm_size(half, &size);
  const Field plane = [=](double x, double) { return colour + x; };
  const Field k = [](double, double y) { return 1 + y; };
  const Solution u = solve(half, square(0.0, plane, k), cells(20 + colour, 17));
  MPI_Comm_free(&half);
  EXPECT_EQ(u.report().ranks, size);
  EXPECT_NEAR(u(0.25, 0.5), colour + 0.25, 1e-8);
}

TEST(Api, ASolverTakesNewDataAndLeavesEarlierSolutionsAlone) {
  for (const Method method : {Method::transform, Method::multigrid, Method::direct}) {
    Options options = cells(24, 18);
    options.method = method;
    Solver solver(MPI_COMM_WORLD, square(0.0, 5.0), options);
    const Solution first = solver.solve();

    std::vector<double> source(solver.x().size() * static_cast<std::size_t>(solver.rows().size()), -2.0);
    const std::span my_y(solver.y().begin() + solver.rows().begin, solver.y().begin() + solver.rows().end);
    solver.set_source(Field::at_nodes(solver.x(), my_y, source));
    for (const double scale : {1.0, -3.0}) {
      std::fill(source.begin(), source.end(), -2 * scale);
      for (const Side side : {Side::left, Side::right, Side::bottom, Side::top}) {
        solver.set_boundary_value(side, [=](double x) { return scale * x * x; });
      }
      EXPECT_NEAR(solver.solve()(0.4, 0.3), scale * 0.16, 1e-8) << name(method);
    }
    EXPECT_NEAR(first(0.4, 0.3), 5, 1e-8) << name(method);
  }
}

TEST(Api, PetscUsersCanSolveTheSystemThemselves) {
  using detail::check;
  Options options = cells(12, 10);
  options.petsc_prefix = "mine_";
  Solver solver(MPI_COMM_WORLD, square(0.0, 7.0), options);
  const char* prefix = nullptr;
  check(KSPGetOptionsPrefix(petsc_ksp(solver), &prefix));
  EXPECT_STREQ(prefix, "mine_");

  Mat matrix = petsc_matrix(solver);
  detail::OwnedVec x;
  check(MatCreateVecs(matrix, x.out(), nullptr));
  detail::OwnedKsp ksp;
  check(KSPCreate(MPI_COMM_WORLD, ksp.out()));
  check(KSPSetOperators(ksp.get(), matrix, matrix));
  check(KSPSetTolerances(ksp.get(), 1e-13, 0, PETSC_DEFAULT, 1000));
  check(KSPSolve(ksp.get(), petsc_right_side(solver), x.get()));
  PetscReal greatest = 0;
  check(VecMax(x.get(), nullptr, &greatest));
  EXPECT_NEAR(greatest, 7, 1e-9);
}

TEST(Api, ErrorsAreTypedAndReachEveryRank) {
  const auto attempt = [](const Problem& problem, const Options& options) {
    static_cast<void>(solve(MPI_COMM_WORLD, problem, options));
  };
  const Field throws_at_the_top = [](double, double y) {
    return y < 0.9 ? 1.0 : throw std::domain_error("mine");
  };
  EXPECT_THROW(attempt(square(throws_at_the_top, 0.0), cells(16, 32)), Error);
  EXPECT_THROW(attempt(Problem{}, {}), InputError);
  Problem closed = square(1.0, 0.0);
  const std::vector insulated{neumann(0.0)};
  closed.boundary = {insulated, insulated, insulated, insulated};
  EXPECT_THROW(attempt(closed, cells(16, 16)), IllPosed);
  EXPECT_THROW(Solver(MPI_COMM_WORLD, square(0.0, 0.0), {.tol = 1e-6}), InputError);
  EXPECT_THROW(Solver(MPI_COMM_WORLD, square(0.0, 0.0)).set_boundary_value(Side::top, 1.0, 1), InputError);
}

TEST(Scale, EfficiencyIsTheRatePerRankAgainstTheFirstRow) {
  // A machine on which a quarter of the work is serial.
  const auto amdahl = [](Cells mesh, int ranks) {
    const Index unknowns = mesh.x * mesh.y;
    return Report{.cells = {mesh.x, mesh.y},
                  .unknowns = unknowns,
                  .seconds = {.solve = static_cast<double>(unknowns) * (0.25 + 0.75 / ranks)}};
  };
  const std::array meshes{Cells{10, 10}};
  const Study strong = scale(meshes, std::array{1, 3}, Scaling::strong, amdahl);
  EXPECT_DOUBLE_EQ(strong.rows.at(1).unknowns_per_second.value_or(0), 2);
  EXPECT_DOUBLE_EQ(strong.rows.at(1).efficiency.value_or(0), 2.0 / 3);
  const Study weak = scale(meshes, std::array{1, 2, 6}, Scaling::weak, amdahl);
  EXPECT_EQ(weak.rows.at(1).cells, (std::vector<Index>{10, 20}));
  EXPECT_EQ(weak.rows.at(2).cells, (std::vector<Index>{20, 30}));
  EXPECT_THROW(static_cast<void>(scale(meshes, std::array{2, 1}, Scaling::strong, amdahl)), InputError);
}

}  // namespace
}  // namespace ellix
