#include <gtest/gtest.h>
#include <rapidcheck.h>
#include <sys/resource.h>

#include <cmath>

#include "ellix/output.hpp"
#include "support/sampled_solution.hpp"
#include "support/scratch_folder.hpp"

namespace ellix::detail {
namespace {

using testing_support::sampled_solution;
using testing_support::ScratchFolder;
using testing_support::stretched_axis;
using testing_support::uniform_axis;

Solution constant_plane(double value) {
  return Solution(
      sampled_solution({uniform_axis(200), uniform_axis(300)}, 2, [=](double, double) { return value; }));
}

bool equal(std::span<const double> a, std::span<const double> b) {
  return std::equal(a.begin(), a.end(), b.begin(), b.end());
}

// Every rank draws the same cases, since the seed is fixed and a verdict is shared before it is given.
TEST(ResultFile, WhatIsWrittenIsReadBackExactly) {
  const ScratchFolder folder;
  const Comm comm(MPI_COMM_WORLD);
  int cases = 0;
  const auto property = [&] {
    const Index nx = *rc::gen::inRange(2, 40);
    const Index ny = *rc::gen::inRange(0, 12);
    const double scale = std::pow(10, *rc::gen::inRange(-200, 200));
    Grid grid{make_axis({-1, 1}, {.cells = nx, .breaks = {0.1}}, "x")};
    if (ny > 0) grid.y = stretched_axis(ny);
    const auto u = [&](double x, double y) { return scale * (std::abs(x - 0.1) + std::sin(7 * x * y + x)); };
    NodalSolution nodal = sampled_solution(grid, 2 * *rc::gen::inRange(1, 4), u);
    nodal.report.integral = scale;
    nodal.report.warnings = {"a \"quoted\" ε"};
    const Solution written(std::move(nodal));
    const std::filesystem::path path = folder / std::to_string(++cases);
    const Report stored = written.write(path);

    const Solution read = read_solution(MPI_COMM_WORLD, path);
    const bool same_between_nodes = std::abs(read(0.11, 0.4) - written(0.11, 0.4)) <= 1e-13 * scale;
    const bool same = equal(read.x(), written.x()) && equal(read.y(), written.y()) &&
                      equal(read.values(), written.values()) && to_json(read.report()) == to_json(stored);
    RC_ASSERT(!comm.any(!same || !same_between_nodes));
  };
  EXPECT_TRUE(rc::check(property));
}

TEST(ResultFile, AWriteThatFailsOnOneRankFailsOnAllAndKeepsTheEarlierResult) {
  const ScratchFolder folder;
  const Comm comm(MPI_COMM_WORLD);
  constant_plane(1).write(folder / "result.h5");
  rlimit before{};
  ASSERT_EQ(getrlimit(RLIMIT_FSIZE, &before), 0);
  const rlimit tight{comm.rank() == comm.size() - 1 ? 100'000 : before.rlim_cur, before.rlim_max};
  const Solution second = constant_plane(2);
  ASSERT_EQ(setrlimit(RLIMIT_FSIZE, &tight), 0);
  bool refused = false;
  try {
    second.write(folder / "result.h5");
  } catch (const FileError&) {
    refused = true;
  }
  ASSERT_EQ(setrlimit(RLIMIT_FSIZE, &before), 0);
  EXPECT_TRUE(refused);
  EXPECT_EQ(read_solution(MPI_COMM_WORLD, folder / "result.h5")(0.5, 1), 1);
  EXPECT_EQ(std::distance(std::filesystem::directory_iterator(folder / ""), {}), 2);
}

TEST(ResultFile, TheReaderRefusesWhatIsNoResult) {
  const ScratchFolder folder;
  folder.write("text.h5", "equation = 1\n");
  EXPECT_THROW(static_cast<void>(read_solution(MPI_COMM_WORLD, folder / "text.h5")), FileError);
  EXPECT_THROW(static_cast<void>(read_solution(MPI_COMM_WORLD, folder / "missing.h5")), FileError);
}

// Made by: ellix solve tests/io/format1.toml. Five-point differences are exact for its solution.
TEST(ResultFile, FormatVersion1StillOpens) {
  const Solution u = read_solution(MPI_COMM_WORLD, ELLIX_SOURCE_DIR "/tests/io/format1.h5");
  EXPECT_EQ(u.report().cells, (std::vector<Index>{6, 4}));
  EXPECT_EQ(u.report().scheme, "five-point");
  EXPECT_NEAR(u(1.3, 0.6), 1.3 * 1.3 + 3 * 0.6, 1e-8);
}

}  // namespace
}  // namespace ellix::detail
