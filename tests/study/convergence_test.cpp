#include "study/convergence.hpp"

#include <gmock/gmock.h>

#include "support/problems_1d.hpp"

namespace ellix::detail::test_1d {
namespace {

std::vector<Report> study(const ProblemFile& file, const std::vector<Index>& cells,
                          std::span<const Point> probes = {}) {
  std::vector<MeshSize> sizes(cells.size());
  std::transform(cells.begin(), cells.end(), sizes.begin(), [](Index n) { return MeshSize{n, n}; });
  return study_convergence(Comm(MPI_COMM_WORLD), file.problem, file.options, sizes, probes).rows;
}

TEST(Convergence, GivesTheOrdersThatMaAndGePrint) {
  const std::vector<Report> rows =
      study(sample_problem("bcd6_problem4", {"eps=1"}), {8, 16, 32}, std::array{Point{1}});
  ASSERT_EQ(rows.size(), 3);
  EXPECT_FALSE(rows[0].order || rows[0].error_estimate);
  EXPECT_NEAR(rows[1].order.value(), 6.42, 0.01);
  EXPECT_NEAR(rows[2].order.value(), 6.89, 0.01);
  EXPECT_EQ(rows[1].cells, std::vector<Index>{16});
  EXPECT_EQ(rows[1].probes.at(0).u, 1);
}

TEST(Convergence, WithoutAnExactSolutionUsesSuccessiveOnesAtAnyRatio) {
  for (const std::string name : {"bcd6_problem2", "insulated_sides"}) {
    ProblemFile file = sample_problem(name);
    if (!file.problem.y) file.options.scheme = Scheme::central;
    const double error = study(file, {100}).back().error.value().max;
    file.problem.exact.reset();
    const std::vector<Report> rows = study(file, {30, 45, 100});
    EXPECT_FALSE(rows[1].order);
    EXPECT_NEAR(rows[2].order.value(), 2, 0.05) << name;
    EXPECT_NEAR(rows[2].error_estimate.value(), error, 0.05 * error) << name;
  }
}

TEST(Convergence, TheEstimateFollowsALoweredOrder) {
  const ProblemFile file = typed_problem("-u'' = manufactured", "sqrt(x)");
  const Report last = study(file, {64, 128, 256}).back();
  EXPECT_NEAR(last.order.value(), 0.5, 0.05);
  EXPECT_NEAR(last.error_estimate.value(), last.error.value().max, 0.2 * last.error->max);
}

TEST(Convergence, SubdividesListedNodes) {
  const ProblemFile file = typed_problem("-u'' + u = manufactured", "exp(2*x)",
                                         {"mesh.x.kind=nodes", "mesh.x.nodes=[0, 0.1, 0.5, 1]"});
  EXPECT_NEAR(study(file, {3, 24, 48}).back().order.value(), 2, 0.05);
}

TEST(Convergence, NeedsGrowingMeshesAndNoTolerance) {
  ProblemFile file = typed_problem("u'' = 1", "");
  EXPECT_THROW(study(file, {}), InputError);
  EXPECT_THROW(study(file, {16, 8}), InputError);
  file.options.tol = 1e-6;
  EXPECT_THROW(study(file, {8, 16}), InputError);
}

}  // namespace
}  // namespace ellix::detail::test_1d
