#include <gmock/gmock.h>

#include "parallel/petsc.hpp"
#include "support/smooth_plane_problems.hpp"

namespace ellix::detail::smooth_plane_test {
namespace {

using testing::Contains;
using testing::HasSubstr;

struct Case {
  const char* name;
  const char* equation;
  const char* exact;
  Settings settings;
};

const std::vector<Case>& cases() {
  static const char* const wave = "exp(x/2 - y)*sin(3*x + 2*y)";
  static const std::vector<Case> all{
      {"every term",
       "-(2 + sin(x*y))*u_xx - (1 + x*y/2)*u_xy - (1 + x^2/2)*u_yy + y*u_x - cos(x)*u_y + (1 + x)*u = "
       "manufactured",
       wave,
       {"boundary.top=u_n + 2*u = manufactured", "boundary.left=u_x = manufactured"}},
      {"graded flux form",
       "-div(exp(x*y)*grad(u)) = manufactured",
       wave,
       {"mesh.x.map=expm1(2*s)/expm1(2)", "mesh.y.map=s*(2 + s)/3"}},
      {"two materials",
       "-div(k*grad(u)) = manufactured",
       "sin(3*x - 1.2)*cos(2*y)/k",
       {"define.k=if(x < 0.4, 1, 1e6)", "mesh.x.breaks=[0.4]", "boundary.top=k*u_n = manufactured"}},
      {"only fluxes", "-laplace(u) = manufactured", "cos(pi*x)*exp(y)", {"boundary.all=u_n = manufactured"}},
      {"only fluxes, with a flow",
       "-laplace(u) + 3*u_x = manufactured",
       "cos(pi*x)*exp(y)",
       {"boundary.all=u_n = manufactured"}},
      {"torus", "-laplace(u) = manufactured", "sin(2*pi*x + 1)*cos(2*pi*y)", {"boundary.all=periodic"}},
      {"periodic with a seam",
       "-laplace(u) + u = manufactured",
       "y^2*(1 - y)^2*exp(x + y)",
       {"boundary.bottom=periodic", "boundary.top=periodic"}},
      {"axis", "-dx(x*u_x)/x - u_yy = manufactured", "cos(3*x)*exp(y)", {"boundary.left=regular"}},
      {"axis, written out",
       "u_xx + u_x/x + u_yy = manufactured",
       "cos(3*x)*exp(y)",
       {"boundary.left=regular"}},
      {"bounded with a slope", "x*u_xx + u_x + u_yy = manufactured", wave, {"boundary.left=regular"}},
      {"polar centre",
       "dx(x*u_x)/x + u_yy/x^2 = 0",
       "exp(x*cos(y))*cos(x*sin(y))",
       {"domain.y=[0, '2*pi']", "boundary.left=regular", "boundary.bottom=periodic",
        "boundary.top=periodic"}},
      {"a side in pieces",
       "-laplace(u) = manufactured",
       wave,
       {"boundary.top=[{where = 'x <= 0.5', condition = 'u = exact'}, {condition = 'u_n = manufactured'}]"}},
      {"awkward units",
       "-1e-20*laplace(u) = manufactured",
       "1e20*sin(3e-20*x)*exp(2e-20*y)",
       {"domain.x=[0, 1e20]", "domain.y=[0, 1e20]"}}};
  return all;
}

ProblemFile on_mesh(const Case& c, Scheme scheme, Index nx, Index ny) {
  ProblemFile file = square(c.equation, c.exact, c.settings);
  file.options.scheme = scheme;
  file.options.x.cells = nx;
  file.options.y.cells = ny;
  return file;
}

TEST(HighOrder, KeepsItsOrderAtTheNodesAndBetweenThem) {
  // Terms of fifth order still show in order4 on coarse meshes, and rounding would show in order6 on fine
  // ones.
  for (const auto& [scheme, least, n] : {std::tuple{Scheme::order4, 3.7, 60}, {Scheme::order6, 5.6, 20}}) {
    for (const Case& c : cases()) {
      const ProblemFile coarse = on_mesh(c, scheme, n, n + 3);
      const ProblemFile fine = on_mesh(c, scheme, 2 * n, 2 * n + 6);
      const NodalSolution solution = solved(fine);
      EXPECT_GT(std::log2(error_everywhere(solved(coarse), coarse) / error_everywhere(solution, fine)), least)
          << c.name << ", " << name(scheme);
      EXPECT_THAT(solution.report.warnings, testing::IsEmpty()) << c.name;
    }
  }
}

TEST(HighOrder, IsExactForPolynomialsOnTheSmallestMesh) {
  const ProblemFile file = square("-laplace(u) + x*u_y = manufactured", "x^6 + x^3*y^4 - y^5",
                                  {"solver.scheme=order6", "mesh.cells=7"});
  EXPECT_LT(error_everywhere(solved(file), file), 1e-11);
}

TEST(HighOrder, TheAssembledMatrixIsTheOperator) {
  for (const Case& c : cases()) {
    if (std::string_view(c.name).starts_with("only") || c.name == std::string_view("torus")) continue;
    const ProblemFile file = on_mesh(c, Scheme::order6, 18, 11);
    DiscreteProblem solver(Comm(MPI_COMM_WORLD), file.problem, file.options);
    Mat shell = nullptr;
    check(KSPGetOperators(solver.solver().ksp(), &shell, nullptr));
    OwnedVec u;
    OwnedVec applied;
    OwnedVec difference;
    check(MatCreateVecs(solver.matrix(), u.out(), applied.out()));
    check(VecDuplicate(u.get(), difference.out()));
    check(VecSetRandom(u.get(), nullptr));
    check(MatMult(shell, u.get(), applied.get()));
    check(VecScale(applied.get(), -1));
    check(MatMultAdd(solver.matrix(), u.get(), applied.get(), difference.get()));
    double size = 0;
    double error = 0;
    check(VecNorm(applied.get(), NORM_INFINITY, &size));
    check(VecNorm(difference.get(), NORM_INFINITY, &error));
    EXPECT_LT(error, 1e-12 * size) << c.name;
  }
}

TEST(HighOrder, EveryMethodGivesTheSameSolution) {
  ProblemFile file = on_mesh(cases()[3], Scheme::order6, 24, 17);
  const NodalSolution by_transform = solved(file);
  EXPECT_EQ(by_transform.report.solver.method, "transform");
  for (const Method method : {Method::multigrid, Method::direct}) {
    file.options.method = method;
    const NodalSolution other = solved(file);
    EXPECT_EQ(other.report.solver.method, name(method));
    EXPECT_THAT(std::vector(other.u.begin(), other.u.end()),
                testing::Pointwise(testing::DoubleNear(1e-10),
                                   std::vector(by_transform.u.begin(), by_transform.u.end())));
  }
}

TEST(HighOrder, SaysWhatItCannotDo) {
  const auto with = [](const std::string& equation, Settings settings = {}) {
    settings.insert(settings.begin(), {"solver.scheme=order6", "mesh.cells=16"});
    return square(equation, "1", settings);
  };
  EXPECT_THAT(outcome(with("laplace(u) = 0", {"mesh.cells=6"})),
              HasSubstr("2: the scheme order6 needs at least 7 cells"));
  EXPECT_THAT(outcome(with("div(if(x < 0.3, 1, 9)*grad(u)) = 1")), HasSubstr("jumps between the nodes"));
  EXPECT_THAT(outcome(with("div(if(hypot(x - 0.3, y - 0.4) < 1e-3, 1, 9)*grad(u)) = 1")),
              HasSubstr("jumps between the nodes"));
  EXPECT_THAT(solved(with("laplace(u) = abs(x - 0.3)")).report.warnings,
              Contains(HasSubstr("will not reach its order")));
  EXPECT_THAT(outcome(with("laplace(u) = 1", {"boundary.all=u_n = 0"})),
              HasSubstr("3: the problem has no solution"));
  EXPECT_THAT(outcome(with("laplace(u) + 2*pi^2*u = 1")), HasSubstr("resonance"));
  EXPECT_THAT(
      outcome(with("-1e-3*laplace(u) + u_x = 0",
                   {"boundary.left=u_n = 0", "boundary.top=u_n = 0", "boundary.bottom=u_n = 0",
                    "mesh.x={kind = 'bakhvalov', layer = 'right', eps = 1e-3, lambda = 6, cells = 64}"})),
      testing::StartsWith("3: "));
}

}  // namespace
}  // namespace ellix::detail::smooth_plane_test
