#include "meshes/axis.hpp"

#include <gmock/gmock.h>
#include <rapidcheck.h>

#include <cmath>

#include "ellix/error.hpp"

namespace ellix::detail {
namespace {

using Kind = Mesh::Kind;
using Layer = Mesh::Layer;
using testing::DoubleNear;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::Pointwise;

std::string refusal(const Mesh& mesh, Interval interval = {}) {
  try {
    static_cast<void>(make_axis(interval, mesh, "x"));
  } catch (const InputError& error) {
    return error.what();
  }
  return "accepted";
}

TEST(Axis, UniformHasEqualCellsAndMidpoints) {
  const Axis axis = make_axis({-1, 1}, {.cells = 4}, "x");
  EXPECT_THAT(axis.nodes, ElementsAre(-1, -0.5, 0, 0.5, 1));
  EXPECT_THAT(axis.faces, ElementsAre(-0.75, -0.25, 0.25, 0.75));
  EXPECT_TRUE(axis.uniform);
  EXPECT_TRUE(make_axis({0.1, 3.14}, {.cells = 16381}, "x").uniform);
}

TEST(Axis, GradedHasTheNodesOfLiAndXiong) {
  const auto transition = [](Index n) { return 2e-3 * std::log10(n); };
  const Axis axis = make_axis({}, {.cells = 1000, .kind = Kind::graded, .transition = transition}, "x");
  const std::vector printed{0.00024, 0.00096, 0.00216, 0.00384, 0.006, 0.2048, 0.4036, 0.6024, 0.8012};
  for (std::size_t k = 0; k < printed.size(); ++k) EXPECT_NEAR(axis.nodes[100 * (k + 1)], printed[k], 1e-15);
  EXPECT_NEAR(axis.faces[0], 0.006 * 1e-6, 1e-22);
  EXPECT_FALSE(axis.uniform);
}

TEST(Axis, TheDualMayBeMidpoints) {
  const Axis axis =
      make_axis({}, {.cells = 8, .kind = Kind::graded, .eps = 0.01, .dual = Mesh::Dual::midpoint}, "x");
  EXPECT_DOUBLE_EQ(axis.faces[0], axis.nodes[1] / 2);
}

TEST(Axis, ShishkinGivesEachOfTwoLayersAQuarter) {
  const Axis axis =
      make_axis({}, {.cells = 8, .kind = Kind::shishkin, .layer = Layer::both, .eps = 0.01}, "x");
  const double tau = 0.02 * std::log(8);
  const double h = (1 - 2 * tau) / 4;
  EXPECT_THAT(axis.nodes, Pointwise(DoubleNear(1e-15),
                                    {0.0, tau / 2, tau, tau + h, 0.5, 0.5 + h, 1 - tau, 1 - tau / 2, 1.0}));
}

TEST(Axis, BakhvalovTakesEqualStepsInTheLayerFunction) {
  const Axis axis = make_axis({}, {.cells = 16, .kind = Kind::bakhvalov, .eps = 1e-4}, "x");
  for (std::size_t i = 0; i <= 8; ++i) {
    EXPECT_NEAR(std::exp(-axis.nodes[i] / 2e-4), 1 - static_cast<double>(i) / 8 * (15.0 / 16), 1e-14);
  }
}

TEST(Axis, AThinLayerAtTheRightMirrorsTheLeftToRounding) {
  const Axis left = make_axis({}, {.cells = 1024, .kind = Kind::graded, .eps = 1e-10}, "x");
  const Axis right =
      make_axis({}, {.cells = 1024, .kind = Kind::graded, .layer = Layer::high, .eps = 1e-10}, "x");
  for (std::size_t i = 0; i <= 512; ++i) EXPECT_EQ(right.nodes[1024 - i], 1 - left.nodes[i]);
}

TEST(Axis, FollowsAMapOrAList) {
  const Axis mapped =
      make_axis({1, 5}, {.cells = 2, .kind = Kind::map, .map = [](double s) { return s * s; }}, "x");
  EXPECT_THAT(mapped.nodes, ElementsAre(1, 2, 5));
  EXPECT_THAT(mapped.faces, ElementsAre(1.25, 3.25));
  const Axis listed = make_axis({0, 8}, {.kind = Kind::nodes, .nodes = {0, 1, 4, 6, 8}, .breaks = {3}}, "x");
  EXPECT_THAT(listed.nodes, ElementsAre(0, 1, 3, 6, 8));
  EXPECT_THAT(listed.breaks, ElementsAre(2));
}

TEST(Axis, BreaksBecomeNodesAndTheCellsBetweenThemStayEqual) {
  const Axis axis = make_axis({}, {.cells = 5, .breaks = {0.46, 1, 0.46}}, "x");
  EXPECT_THAT(axis.nodes, Pointwise(DoubleNear(1e-15), {0.0, 0.23, 0.46, 0.64, 0.82, 1.0}));
  EXPECT_THAT(axis.breaks, ElementsAre(2));
  EXPECT_FALSE(axis.uniform);
  EXPECT_TRUE(make_axis({}, {.cells = 1000, .breaks = {0.3}}, "x").uniform);
}

TEST(Axis, RefusesWhatCannotBeAMesh) {
  EXPECT_THAT(refusal({.cells = 0}), HasSubstr("cells"));
  EXPECT_THAT(refusal({.kind = Kind::graded}), HasSubstr("mesh.x.eps"));
  EXPECT_THAT(refusal({.kind = Kind::graded, .eps = 0.1, .mu = -1}), HasSubstr("mesh.x.mu"));
  EXPECT_THAT(refusal({.cells = 1024, .kind = Kind::graded, .layer = Layer::high, .eps = 1e-10, .mu = 4}),
              HasSubstr("coincide"));
  EXPECT_THAT(refusal({.cells = 1000}, {1e15, 1e15 + 1}), HasSubstr("coincide"));
  EXPECT_THAT(refusal({.kind = Kind::map, .map = [](double s) { return 2 * s; }}), HasSubstr("from 0 to 2"));
  EXPECT_THAT(refusal({.kind = Kind::map, .map = [](double s) { return s * (2 * s - 1); }}),
              HasSubstr("increasing"));
  EXPECT_THAT(refusal({.kind = Kind::nodes, .nodes = {0, 0.6, 0.5, 1}}), HasSubstr("increase"));
  EXPECT_THAT(refusal({.kind = Kind::nodes, .nodes = {0, 0.5}}), HasSubstr("domain"));
  EXPECT_THAT(refusal({.breaks = {1.5}}), HasSubstr("outside"));
  EXPECT_THAT(refusal({.cells = 2, .breaks = {0.1, 0.2}}), HasSubstr("3 cells"));
}

TEST(Axis, EveryMeshIncreasesAndHoldsItsBreaks) {
  EXPECT_TRUE(rc::check([] {
    const auto fraction = [] { return *rc::gen::resize(100, rc::gen::inRange(1, 1000)) / 1000.0; };
    const Interval interval{-fraction(), 3 * fraction()};
    Mesh mesh{.cells = *rc::gen::inRange(6, 300),
              .kind = static_cast<Kind>(*rc::gen::resize(100, rc::gen::inRange(0, 6))),
              .layer = *rc::gen::element(Layer::low, Layer::high, Layer::both),
              .eps = std::pow(10, -7 * fraction()),
              .mu = 1 + 1.5 * fraction(),
              .map = [](double s) { return std::expm1(3 * s) / std::expm1(3); }};
    mesh.nodes = make_axis(interval, {.cells = mesh.cells, .kind = Kind::map, .map = mesh.map}, "x").nodes;
    for (int k = *rc::gen::inRange(0, 5); k > 0; --k) {
      mesh.breaks.push_back(interval.low + (interval.high - interval.low) * fraction());
    }

    const Axis axis = make_axis(interval, mesh, "x");
    RC_ASSERT(axis.cells() == mesh.cells);
    RC_ASSERT(axis.nodes.front() == interval.low && axis.nodes.back() == interval.high);
    for (std::size_t i = 0; i < axis.faces.size(); ++i) {
      RC_ASSERT(axis.nodes[i] < axis.faces[i] && axis.faces[i] < axis.nodes[i + 1]);
    }
    for (const double x : mesh.breaks) {
      RC_ASSERT(std::any_of(axis.breaks.begin(), axis.breaks.end(),
                            [&](Index i) { return axis.nodes[static_cast<std::size_t>(i)] == x; }));
    }
  }));
}

}  // namespace
}  // namespace ellix::detail
