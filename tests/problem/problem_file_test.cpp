#include "ellix/problem_file.hpp"

#include <gmock/gmock.h>

#include <cmath>
#include <numbers>

#include "ellix/error.hpp"
#include "problem/field_source.hpp"

namespace ellix::detail {
namespace {

using testing::HasSubstr;
using Overrides = std::vector<std::string>;

constexpr std::string_view plate = R"toml(title = "Plate"
equation = "-div(k*grad(u)) = f"
exact = "x^3*y^2"
[define]
k = "if(x < 0.5, 1, eps)"
f = "1 + x*y"
eps = 1e-3
[domain]
x = [0, 1]
y = [0, 2]
[boundary]
left = "u_x = 3"
all = "u = exact"
[mesh.x]
cells = 10
)toml";

ProblemFile parsed(const Overrides& overrides, std::string_view text = plate) {
  return parse_problem(MPI_COMM_WORLD, text, overrides);
}
Equation equation(const std::string& text) { return parsed({"equation=" + text}).problem.equation; }

std::string refusal(const Overrides& overrides, std::string_view text = plate) {
  try {
    static_cast<void>(parsed(overrides, text));
  } catch (const InputError& error) {
    return error.what();
  }
  return "accepted";
}

std::string edited(std::string_view from, std::string_view to) {
  std::string text(plate);
  const std::size_t at = text.find(from);
  return text.substr(0, at).append(to).append(text, at + from.size());
}

TEST(Equation, AFluxFormKeepsItsConductivityAndAbsorbsLikeTerms) {
  const Equation e = equation("-div(k*grad(u)) - 2*u_xx + y*u_x = 3*u + f");
  EXPECT_EQ(constant_value(e.x.factor), 1);
  EXPECT_EQ(e.x.conductivity(0.7, 0), 2.001);
  EXPECT_EQ(e.y.conductivity(0.7, 0), 0.001);
  EXPECT_TRUE(e.x.conductivity.source().may_jump());
  EXPECT_EQ(e.x.velocity(0, 0.25), 0.25);
  EXPECT_EQ(constant_value(e.reaction), -3);
  EXPECT_EQ(e.source(2, 3), 7);
}

TEST(Equation, OtherFormsAreExpandedByTheProductRule) {
  const Equation e = equation("-dx(x^2*u_x) - f*u_xx - u_yy + dx(x*y*u) + dy(y^2*u_x) = 0");
  EXPECT_EQ(constant_value(e.x.conductivity), 1);
  EXPECT_EQ(e.x.factor(2, 3), 4 + 7);
  EXPECT_EQ(e.x.velocity(2, 3), -4 + 6 + 6);
  EXPECT_EQ(e.mixed(2, 3), 9);
  EXPECT_EQ(e.reaction(2, 3), 3);
  EXPECT_THAT(refusal({"equation=dx(k*u_x) + f*laplace(u) = 0"}), HasSubstr("jumps"));
}

TEST(Equation, ManufacturedDataComeFromTheExactSolution) {
  const Problem p = parsed({"equation=-laplace(u) + u = manufactured",
                            "boundary.bottom=2*u_n + u = manufactured", "domain.y=[1, 2]"})
                        .problem;
  EXPECT_EQ(p.equation.source(2, 3), -(12 * 9 + 16) + 72);
  EXPECT_EQ(p.boundary.bottom[0].g(2, 1), -2 * 16 + 8);
}

TEST(Boundary, ConditionsTakeTheOutwardDerivative) {
  const Boundary b =
      parsed({"boundary.right=-52*u_n = 750*(u - 20)", "boundary.bottom=u(x, 0) = x",
              R"(boundary.top=[{where = "x < 0.5", condition = "u = 1"}, {condition = "u_y = 0"}])"})
          .problem.boundary;
  EXPECT_TRUE(is_zero(b.left[0].a));
  EXPECT_EQ(b.left[0].g(0, 0) / b.left[0].b(0, 0), -3);
  EXPECT_EQ(b.right[0].a(1, 0), -750);
  EXPECT_EQ(b.right[0].b(1, 0), -52);
  EXPECT_EQ(b.right[0].g(1, 0), -15000);
  EXPECT_TRUE(is_zero(b.bottom[0].b));
  ASSERT_EQ(b.top.size(), 2);
  EXPECT_EQ(b.top[0].where(0.7, 2), 0);
  EXPECT_EQ(b.top[1].b(0.7, 2), 1);
}

TEST(ProblemFile, ATypoGetsItsPlaceItsLineAndASuggestion) {
  EXPECT_EQ(refusal({}, edited("1 + x*y", "π + sinn(x)")),
            "problem:6:10: unknown name 'sinn'; did you mean 'sin'?\n"
            "    f = \"π + sinn(x)\"\n"
            "             ^~~~");
  EXPECT_THAT(refusal({}, edited("cells", "cels")),
              HasSubstr("problem:15:1: unknown key 'cels'; did you mean 'cells'?"));
}

TEST(ProblemFile, RefusalsNameTheCause) {
  const std::vector<std::pair<const char*, const char*>> overrides{
      {"epss=1", "did you mean 'eps'"},
      {"cells=8", "mesh.cells"},
      {"mesh.cells=0", "cells must be"},
      {"mesh.cells=2.5", "whole"},
      {"solver.scheme=order5", "did you mean"},
      {"solver.tol=0", "tolerance"},
      {"domain.x=[1, 0]", "empty"},
      {"domain.x=[0, k]", "not a constant"},
      {"eps=0,5", "decimal comma"},
      {"k=1 + k", "itself"},
      {"define.x=1", "meaning already"},
      {"boundary.left=periodic", "must be periodic"},
      {"boundary.top=u_x = 0", "along the side"},
      {"boundary.top=0", "an equation"},
      {"boundary.top=periodc", "did you mean 'periodic'"},
      {"boundary.top=u_yy = 0", "second derivative"},
      {"boundary.top=[\"u = 0\", \"u = 1\"]", "two conditions"},
      {"boundary.top={where = \"x < 0.5\", condition = \"u = 1\"}", "from 0.5 to 1"},
      {"equation=u_xx + u_y = 0", "not elliptic"},
      {"equation=laplace(u) = 1/0", "infinite"},
      {"mesh.x.layer=top", "left, right, both"},
      {"mesh.x.kind=map", "needs the key"},
      {"mesh.x.map=x", "not a constant"},
      {"eps", "name=value"}};
  for (const auto& [change, cause] : overrides) EXPECT_THAT(refusal({change}), HasSubstr(cause)) << change;
  EXPECT_THAT(refusal({}, edited("all =", "right =")), HasSubstr("bottom side is missing"));
  EXPECT_THAT(refusal({}, edited("all =", "left =")), HasSubstr("twice"));
  EXPECT_THAT(refusal({}, edited("left =", "ALL =")), HasSubstr("twice"));
  EXPECT_THAT(refusal({}, edited("[0, 1]", "[0, 0,5]")), HasSubstr("not a comma"));
}

TEST(ProblemFile, LimitsAreEnforced) {
  EXPECT_THAT(refusal({}, std::string(plate) + std::string(1 << 20, '#')), HasSubstr("1 MiB"));
  EXPECT_THAT(refusal({}, edited("10", std::string(100'000, '['))), HasSubstr("deeper than 200"));
  std::string dotted;
  for (int i = 0; i < 100'000; ++i) dotted += "a.";
  EXPECT_THAT(refusal({}, dotted + "a = 1"), HasSubstr("deeper than 200"));
  EXPECT_THROW(static_cast<void>(read_problem(MPI_COMM_WORLD, "no_such_file.toml")), FileError);
}

TEST(ProblemFile, OverridesWinOverTheFile) {
  const ProblemFile file =
      parsed({"mesh.cells=[64,32]", "ε=2*pi", "Solver.Method=MultiGrid", "solver.scheme=Five_Point"});
  EXPECT_EQ(file.options.x.cells, 64);
  EXPECT_EQ(file.options.y.cells, 32);
  EXPECT_EQ(name(file.options.method), "multigrid");
  EXPECT_EQ(file.options.scheme, Scheme::five_point);
  EXPECT_EQ(file.constant("eps/2"), std::numbers::pi);
  EXPECT_EQ(parsed({"mesh.cells=8x6"}).options.y.cells, 6);
  EXPECT_EQ(parsed({"mesh.x.cells=5", "mesh.cells=8"}).options.x.cells, 5);
}

TEST(ProblemFile, MeshFormulasSeeTheirOwnKeys) {
  const Options options =
      parsed({"mesh.x.kind=graded", "mesh.x.eps=2*eps", "mesh.x.transition=lambda*eps*log10(N)",
              "mesh.x.breaks=[\"1/3\"]", "mesh.y.map=s^2"})
          .options;
  EXPECT_DOUBLE_EQ(options.x.transition(1000), 0.012);
  EXPECT_THAT(options.x.breaks, testing::ElementsAre(1.0 / 3));
  EXPECT_EQ(options.y.map(0.5), 0.25);
}

TEST(ProblemFile, IsReadAsPeopleSaveAndTypeIt) {
  std::string utf16 = "\xFF\xFE";
  std::string crlf;
  for (const char c : plate) {
    utf16 += {c, '\0'};
    crlf += c == '\n' ? "\r\n" : std::string(1, c);
  }
  for (const std::string& text :
       {utf16, utf16.substr(2), crlf, std::string("\xEF\xBB\xBF").append(plate),
        edited("[domain]\nx", "[Domain]\nX"), edited("eps = 1e-3", "ε\u00A0= 1.D-3  # it's small"),
        edited("\"1 + x*y\"", "“1 + x·y”"), edited("\"1 + x*y\"", "1 + x*y"),
        edited("\"1 + x*y\"", "\"\"\"\n1 +\\\n x*y\"\"\""), edited("[0, 2]", "[0, max(1, 2),]"),
        edited("1e-3", "0.000_1e1")}) {
    const ProblemFile file = parsed({}, text);
    EXPECT_EQ(file.problem.equation.x.conductivity(1, 0), 1e-3) << text;
    EXPECT_EQ(file.problem.equation.source(2, 3), 7) << text;
    EXPECT_EQ(file.problem.y->high, 2) << text;
  }
  EXPECT_EQ(parsed({}, edited("Plate",
                              "Gr\xF6\xDF"
                              "e in \xB0"
                              "C"))
                .origin.title,
            "Größe in °C");
  // The second byte of the last character is a backslash.
  EXPECT_EQ(parsed({}, edited("Plate", "\xB2\xB4\xCB\xC9\xD5\x5C")).origin.title, "泊松誠");
}

TEST(ProblemFile, TheUnknownMayHaveAnotherName) {
  const Overrides heat{"unknown=T", "equation=-ΔT = 1", "boundary.left=T_n = 0", "boundary.all=T = 20"};
  EXPECT_EQ(parsed(heat).problem.boundary.top[0].g(0, 0), 20);
}

TEST(ProblemFile, NanIsTracedToItsDefinitionAndItsPoint) {
  const Field source = quotient(parsed({}, edited("1 + x*y", "sqrt(0.9 - y)")).problem.equation.source, 2.0);
  EXPECT_THAT([&] { static_cast<void>(sample(source, std::vector{0.25}, 1.5)); },
              testing::ThrowsMessage<InputError>(testing::AllOf(
                  HasSubstr("NaN"), HasSubstr("(0.25, 1.5)"), HasSubstr("\"sqrt(0.9 - y)\" (problem:6:6)"))));
}

}  // namespace
}  // namespace ellix::detail
