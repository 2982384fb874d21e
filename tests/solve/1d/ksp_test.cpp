#include <gmock/gmock.h>

#include <numeric>
#include <random>

#include "solve/1d/linear_system.hpp"
#include "solve/1d/row_sum_lu.hpp"
#include "solve/1d/row_sum_thomas.hpp"
#include "support/problems_1d.hpp"

namespace ellix::detail::test_1d {
namespace {

using testing::DoubleNear;
using testing::HasSubstr;
using testing::Pointwise;

System1D random_tridiagonal(Index size, bool cyclic, std::mt19937& random) {
  std::uniform_real_distribution entry(-2.0, -0.5);
  System1D system(1, cyclic, size, 2 * size);
  for (Index i = 0; i < size; ++i) {
    if (cyclic || i > 0) system.add((i + size - 1) % size, entry(random));
    if (cyclic || i + 1 < size) system.add((i + 1) % size, entry(random));
    system.close_row(i, -entry(random) / 10);
  }
  return system;
}

TEST(Elimination1D, AllKindsAgree) {
  std::mt19937 random(1);
  for (const Index size : {1, 2, 7, 38}) {
    for (const bool cyclic : {false, true}) {
      const System1D system = random_tridiagonal(size, cyclic, random);
      std::vector<double> b(static_cast<std::size_t>(size));
      for (double& value : b) value = std::uniform_real_distribution(-1.0, 1.0)(random);
      std::vector<double> wanted(b.size());
      LinearSolver(linear_system(system, Elimination::pivoted)).solve(b.data(), wanted.data());

      const BandedLu lu(system);
      std::vector<double> x = b;
      lu.solve(x);
      EXPECT_THAT(x, Pointwise(DoubleNear(1e-12), wanted));
      // With y solving the transposed system for ones, y·b is the sum of x.
      std::vector<double> y(b.size(), 1);
      lu.solve_transposed(y);
      EXPECT_NEAR(std::inner_product(y.begin(), y.end(), b.begin(), 0.0), std::reduce(x.begin(), x.end()),
                  1e-11);

      const std::optional<RowSumThomas> thomas = RowSumThomas::of(system);
      EXPECT_EQ(thomas.has_value(), !cyclic || size <= 2);
      const std::optional<RowSumLu> envelope = RowSumLu::of(system);
      ASSERT_EQ(envelope.has_value(), !cyclic || size < 32);
      if (!envelope) continue;
      envelope->solve(b.data(), x.data());
      EXPECT_THAT(x, Pointwise(DoubleNear(1e-12), wanted));
      if (!thomas) continue;
      thomas->solve(b.data(), b.data());
      EXPECT_THAT(b, Pointwise(DoubleNear(1e-12), wanted));
    }
  }
}

// The listed rows are the plain twin of the shared ones, and are summed in long double.
TEST(System1D, SharedRowsAgreeWithTheSameRowsListed) {
  constexpr Index nodes = 300, stride = 2;
  std::mt19937 random(2);
  const auto drawn = [&](Index count, double mean, double spread) {
    Buffer<double> values(count);
    for (double& value : values.span())
      value = mean + spread * std::uniform_real_distribution(-1.0, 1.0)(random);
    return values;
  };
  const std::vector<NodeRow> forms{{{{drawn(nodes, 3, 1), {{-2, -1}, {2, -1}}},
                                     {drawn(nodes, 0, 1e-6), {{-2, 1}, {1, 0.3}}},
                                     {drawn(nodes, 0, 1e-3), {{2, -1}}}},
                                    drawn(nodes, 1e-3, 1e-4)},
                                   {{{2.0, {{-1, 0.1}, {1, 1}, {2, 0.5}, {3, 0.2}}}}}};
  System1D shared(stride, true), listed(stride, true);
  shared.add_nodes(forms, nodes);
  for (Index row = 0; row < stride * nodes; ++row) {
    const Index node = row / stride;
    for (const auto& [factor, terms] : forms.data()[row % stride].differences) {
      for (const auto& [offset, weight] : terms)
        listed.add((stride * (node + nodes) + offset) % (stride * nodes), 1.0L * factor[node] * weight);
    }
    listed.close_row(stride * node, forms.data()[row % stride].row_sum[node]);
  }
  shared.scale_each_row();
  listed.scale_each_row();
  const Buffer<double> x = drawn(stride * nodes, 0.75, 0.2);
  std::vector<double> b(stride * nodes), wanted = b, found = b;
  // With the rounded product as the right side, the residual is all in the extra digits.
  listed.residual(nullptr, x.data(), b.data());
  listed.residual(b.data(), x.data(), wanted.data());
  shared.residual(b.data(), x.data(), found.data());
  EXPECT_THAT(found, Pointwise(DoubleNear(10 * std::numeric_limits<long double>::epsilon()), wanted));
}

TEST(Elimination1D, PivotsWhereTheThomasAlgorithmMeetsAZero) {
  // h² c = 2 makes the whole diagonal zero. The scheme is exact for a parabola.
  EXPECT_LT(nodal_error(typed_problem("u'' + 2*65^2*u = manufactured", "x^2",
                                      {"solver.scheme=central", "mesh.cells=65"})),
            1e-12);
}

TEST(Elimination1D, KeepsItsDigitsAtAnyContrast) {
  const ProblemFile file = typed_problem("-(if(x < 0.25 or x > 0.75, 1, 1e14)*u')' = 0",
                                         "min(x, 0.25) + max(x - 0.75, 0)", {"mesh.cells=4000"});
  EXPECT_LT(nodal_error(file), 1e-12);
}

/// Solves with PETSc options, which it takes away again.
Report report_with(const std::string& scheme,
                   const std::vector<std::pair<std::string, std::string>>& options) {
  ProblemFile file =
      typed_problem("-((1 + x)*u')' + u = manufactured", "exp(x)", {"solver.scheme=" + scheme});
  const double direct_error = nodal_error(file);
  file.options.petsc_prefix = "line_";
  for (const auto& [key, value] : options)
    check(PetscOptionsSetValue(nullptr, ("-line_" + key).c_str(), value.c_str()));
  Report report{.warnings = {outcome(file)}};
  if (report.warnings[0] == "solved") {
    EXPECT_NEAR(nodal_error(file), direct_error, 3e-9);
    report = solved(file).report;
  }
  for (const auto& option : options)
    check(PetscOptionsClearValue(nullptr, ("-line_" + option.first).c_str()));
  return report;
}

TEST(PetscOptions1D, ObeysPetscOptionsUnderItsPrefix) {
  const Report::LinearSolver plain = report_with("bcd6", {}).solver;
  EXPECT_EQ(plain.method + " " + plain.ksp + " " + plain.pc, "direct preonly shell");
  EXPECT_LT(plain.residual, 1e-12);

  const Report::LinearSolver chosen = report_with("fve", {{"ksp_type", "cg"}, {"pc_type", "jacobi"}}).solver;
  EXPECT_EQ(chosen.method + " " + chosen.ksp + " " + chosen.pc, "petsc cg jacobi");
  EXPECT_GT(chosen.iterations, 10);
  EXPECT_EQ(report_with("bcd6", {{"pc_type", "ilu"}}).solver.ksp, "gmres");
  EXPECT_EQ(report_with("collocation", {{"pc_type", "lu"}}).solver.pc, "lu");
}

TEST(PetscOptions1D, AnIterationThatStopsShortIsAnError) {
  EXPECT_THAT(report_with("central", {{"pc_type", "none"}, {"ksp_max_it", "3"}}).warnings,
              testing::ElementsAre(HasSubstr("3: the linear solver (gmres with none) did not converge")));
}

}  // namespace
}  // namespace ellix::detail::test_1d
