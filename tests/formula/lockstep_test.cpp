#include <gmock/gmock.h>

#include <cmath>
#include <stdexcept>
#include <string>

#include "formula/lockstep.hpp"

namespace ellix::detail {
namespace {

double at(const Field::Batch& function, double x, double y) {
  double value = 0;
  function({&x, 1}, {&y, 1}, {&value, 1});
  return value;
}

/// x^2 - y, which counts its calls and refuses a negative y.
Field::Batch counted(int& calls) {
  return gathered([&calls](auto x, auto y, auto values) {
    ++calls;
    for (std::size_t n = 0; n < x.size(); ++n) {
      if (y[n] < 0) throw std::domain_error("negative");
      values[n] = x[n] * x[n] - y[n];
    }
  });
}

TEST(Lockstep, ThousandsOfBisectionsShareTheirCalls) {
  int calls = 0;
  const Field::Batch function = counted(calls);
  const std::vector<double> roots = results_in_lockstep(3000, [&](std::size_t n) {
    Interval bracket{0, 64};
    for (int halving = 0; halving < 40; ++halving) {
      const double middle = (bracket.low + bracket.high) / 2;
      (at(function, middle, static_cast<double>(n)) > 0 ? bracket.high : bracket.low) = middle;
    }
    return bracket.low;
  });
  for (std::size_t n = 0; n < roots.size(); ++n) ASSERT_NEAR(roots[n], std::sqrt(n), 1e-10);
  EXPECT_LE(calls, 3 * 40);
}

TEST(Lockstep, EachOfTwoFunctionsGetsItsOwnPoints) {
  int calls = 0;
  const Field::Batch square = counted(calls);
  const Field::Batch copy = gathered([](auto x, auto, auto values) { std::ranges::copy(x, values.begin()); });
  const std::vector<double> results = results_in_lockstep(50, [&](std::size_t n) {
    const auto x = static_cast<double>(n);
    return n % 3 == 0 ? at(square, x, 1) : at(square, at(copy, x, 0), 1);
  });
  for (std::size_t n = 0; n < results.size(); ++n) EXPECT_EQ(results[n], static_cast<double>(n * n) - 1);
  EXPECT_LE(calls, 2);
}

TEST(Lockstep, AnExceptionUnwindsEveryTask) {
  int calls = 0;
  const Field::Batch function = counted(calls);
  const auto held = std::make_shared<int>();
  const auto task = [&](std::size_t n) {
    const std::vector copies(2, held);
    at(function, 1, n == 7 ? -1 : 1);
  };
  EXPECT_THROW(in_lockstep(20, task), std::domain_error);
  EXPECT_EQ(held.use_count(), 1);
}

TEST(Lockstep, TheFirstTasksExceptionWinsThoughItComesLast) {
  int calls = 0;
  const Field::Batch function = counted(calls);
  const auto task = [&](std::size_t n) {
    for (std::size_t k = n; k < 5; ++k) at(function, 1, 1);
    throw std::runtime_error(std::to_string(n));
  };
  EXPECT_THAT([&] { in_lockstep(5, task); }, testing::ThrowsMessage<std::runtime_error>("0"));
}

}  // namespace
}  // namespace ellix::detail
