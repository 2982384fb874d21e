#include <gtest/gtest.h>
#include <rapidcheck/gtest.h>

#include <random>

#include "solve/nonlinear/collocation_system.hpp"
#include "solve/nonlinear/plane_system.hpp"
#include "study/nonlinear/line_mesh.hpp"
#include "support/typed.hpp"

namespace ellix::testing {
namespace {

/// A smooth formula that is finite for all values of its names.
std::string random_formula(const std::vector<std::string>& names, int depth) {  // NOLINT(misc-no-recursion)
  if (depth == 0) return *rc::gen::elementOf(names);
  const std::vector<std::string> forms{
      "({0} + {1})", "({0} - {1})",    "{0}*{1}",          "{0}/(2 + cos({1}))", "sin({0})",
      "atan({0})",   "exp(tanh({0}))", "log(1 + ({0})^2)", "sqrt(1 + ({0})^2)",  "(2 + sin({0}))^cos({1})",
      "erf({0})"};
  const std::string first = random_formula(names, depth - 1);
  return fmt::format(fmt::runtime(*rc::gen::elementOf(forms)), first, random_formula(names, depth - 1));
}

std::vector<double> drawn(std::size_t size, std::mt19937& random) {
  std::vector<double> values(size);
  std::ranges::generate(values, [&] { return std::uniform_real_distribution(-0.5, 0.5)(random); });
  return values;
}

/// The inverse of the Jacobian must take a central difference of the residual back to its direction.
void check_jacobian(detail::NonlinearSystem& system, const std::vector<double>& x,
                    const std::vector<double>& direction) {
  const std::size_t size = x.size();
  std::vector<double> f(size), difference(size), back(size), moved(size);
  for (const double h : {1e-5, -1e-5}) {
    for (std::size_t i = 0; i < size; ++i) moved[i] = x[i] + h * direction[i];
    RC_ASSERT(system.residual(moved, f));
    for (std::size_t i = 0; i < size; ++i) difference[i] += f[i] / (2 * h);
  }
  RC_ASSERT(system.residual(x, f));
  system.linearise(x);
  system.solve(difference, back, 1e-10);
  for (std::size_t i = 0; i < size; ++i) RC_ASSERT(std::abs(back[i] - direction[i]) < 1e-7);
}

RC_GTEST_PROP(Jacobian, AgreesWithDifferences, (unsigned seed)) {
  const std::vector<std::string> names{"x", "u", "u'", "v", "p", "0.7"};
  const std::string text = fmt::format(
      R"t(unknowns = ["u", "v"]; parameters.p = 1; equation = ["dx((if(x < 0.4, 3, 5) + sin({}))*u') = 0.1*{}", "v' = 0.1*{}"];)t"
      R"t(boundary = {{left = ["u = 0.1*{}", "v = 1"], right = "u = 0", both = "p = 0.1*u(0)*v(1)"}})t",
      random_formula({"x", "u"}, 1), random_formula(names, 3), random_formula(names, 3),
      random_formula(names, 2));
  const detail::Ode ode(typed(text, false).problem);
  detail::LineProblem problem(ode, {0, 1});
  const detail::LineMesh mesh = fitted_mesh(ode, {0, 0.2, 0.7, 1});
  detail::CollocationSystem system(problem, mesh);
  const std::size_t size = mesh.cells() * ode.layout.stride() + ode.layout.states;
  std::mt19937 random(seed);
  const std::vector<double> x = drawn(size, random);
  check_jacobian(system, x, drawn(size, random));
}

// For smooth data. Where data jump they are sampled between the nodes, and the Jacobian is lumped.
RC_GTEST_PROP(Jacobian, AgreesWithDifferencesInThePlane, (unsigned seed)) {
  const std::vector<std::string> names{"x", "y", "u", "0.7"};
  const std::string reaction = random_formula(names, 3);
  const ProblemFile file = typed(fmt::format(R"t(equation = "-div((3 + x*y)*grad(u)) + u^3 = 0.1*{}";)t"
                                             R"t(boundary = {{top = "u_n + u = 0.1*{}", all = "u = x"}})t",
                                             reaction, random_formula(names, 2)),
                                 true);
  const detail::Axis axis = detail::make_axis({0, 1}, {.cells = 6}, "x");
  detail::PlaneSystem system(detail::Comm(MPI_COMM_WORLD), file.problem, file.options, {axis, axis},
                             formula::number(0), std::nullopt);
  const std::size_t size = system.values().size();
  std::mt19937 random(seed);
  const std::vector<double> x = drawn(size, random);
  std::vector<double> direction = drawn(size, random);
  // Newton's method starts with the given values in place, and never moves them.
  const IndexRange rows = system.scheme().node_slabs().of(detail::Comm(MPI_COMM_WORLD).rank());
  for (std::size_t i = 0; i < size; ++i) {
    if (i % 7 == 0 || i % 7 == 6 || (i < 7 && rows.begin == 0)) direction[i] = 0;
  }
  check_jacobian(system, x, direction);
}

double between(double low, double high) {
  return std::lerp(low, high, *rc::gen::resize(100, rc::gen::inRange(0, 1000)) / 1000.0);
}

/// A positive conductivity and a rising reaction, so that the solution is unique.
std::string manufactured(const std::string& exact) {
  const std::vector<std::string> conductivities{"1", "1 + u^2", "exp(u)", "2 + sin(u + x)"};
  const std::vector<std::string> reactions{"u^3", "sinh(u)", "exp(u)", "atan(5*u)"};
  const std::string conductivity = *rc::gen::elementOf(conductivities);
  const std::string reaction = *rc::gen::elementOf(reactions);
  return fmt::format(
      R"t(equation = "-div(({})*grad(u)) + {}*{} = manufactured"; exact = "{}"; boundary.all = "u = exact")t",
      conductivity, between(0, 30), reaction, exact);
}

RC_GTEST_PROP(Manufactured, IsSolvedToTheToleranceOnALine, ()) {
  const double height = between(0.1, 2);
  const std::string text =
      manufactured(fmt::format("{}*sin({}*x + 1) + tanh((x - 0.4)*30)", height, between(0, 12)));
  RC_LOG() << text;
  const Report report = solution_of(typed(text, false)).report();
  RC_ASSERT(report.error.value().max <= report.error_estimate.value() + 1e-13);
  RC_ASSERT(report.error_estimate.value() <= 1e-8 * size_of(report));
}

RC_GTEST_PROP(Manufactured, IsWithinTheEstimateInThePlane, ()) {
  const double height = between(0.1, 1.5);
  const std::string text = manufactured(fmt::format("{}*sin({}*x + 1)*cos(2*y)", height, between(0, 4)));
  RC_LOG() << text;
  const Report report = solution_of(typed(text, true, {"mesh.cells=12"})).report();
  RC_ASSERT(report.error.value().max <= 1.5 * report.error_estimate.value());
  RC_ASSERT(report.error.value().max <= 0.1 * size_of(report));
}

}  // namespace
}  // namespace ellix::testing
