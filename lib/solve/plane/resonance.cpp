// Inverse iteration finds the eigenvalue mu of  A v = mu M v  that is nearest zero, with M the control
// volumes. The same mode on a second mesh then gives the differential operator's own eigenvalue, by
// extrapolation.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <cstdint>

#include "ellix/error.hpp"
#include "solution/interpolate.hpp"
#include "solve/plane/well_posed.hpp"

namespace ellix::detail {
namespace {

/// Nearer than this to an eigenvalue, relative to the term that resonates, a problem gets a warning.
constexpr double near = 1e-2;

struct Mode {
  /// In a node buffer.
  Buffer<double> vector{};
  double eigenvalue = 0;
  /// The size of the terms that lower the eigenvalue, in the same units.
  double drive = 0;
  /// The cosine between the vector and its image: one for an eigenvector.
  double alignment = 0;

  /// No eigenvalue that the vector holds much of is nearer to zero than this, relative to the drive.
  [[nodiscard]] double distance() const { return std::abs(eigenvalue) * alignment / drive; }
};

Problem homogeneous(Problem problem) {
  problem.equation.source = 0.0;
  Boundary& sides = problem.boundary;
  for (std::vector<Condition>* side : {&sides.left, &sides.right, &sides.bottom, &sides.top}) {
    for (Condition& piece : *side) piece.g = 0.0;
  }
  return problem;
}

/// A start that holds some of every mode, and is the same on any number of ranks.
Mode scrambled(const FivePointSystem& system) {
  const Stencil& stencil = system.scheme().stencil();
  Mode mode{.vector = system.node_buffer()};
  double* values = system.unknowns_in(mode.vector);
  for (Index n = 0; n < stencil.local_size(); ++n) {
    auto bits =
        static_cast<std::uint64_t>(stencil.rows().begin * stencil.columns + n + 1) * 0x9E3779B97F4A7C15U;
    bits = (bits ^ (bits >> 31U)) * 0xD6E8FEB86659FD93U;
    values[n] = std::ldexp(static_cast<double>((bits ^ (bits >> 29U)) >> 11U), -53) - 0.5;
  }
  return mode;
}

/// Minus the part of a row's sum that a reaction or Robin term makes negative.
double drive_at(const Stencil& stencil, const StencilRow& row, Index i, Index j) {
  double drive = std::max(0.0, -row[band::row_sum][i]);
  const auto outward = [&](bool at_end, band::Name name) {
    drive += at_end ? std::max(0.0, -row[name][i]) : 0;
  };
  outward(i == 0, band::west);
  outward(i == stencil.columns - 1, band::east);
  outward(j == 0, band::south);
  outward(j == stencil.slabs.rows() - 1, band::north);
  return drive;
}

void inverse_step(FivePointSystem& system, Mode& mode) {
  const Stencil& stencil = system.scheme().stencil();
  const Buffer<double>& volumes = system.unit_source();
  const Buffer<double> b = system.node_buffer();
  const Buffer<double> image = system.node_buffer();
  const double* v = system.unknowns_in(mode.vector);
  double* w = system.unknowns_in(image);
  for (Index n = 0; n < volumes.size(); ++n) b[n] = std::abs(volumes[n]) * v[n];
  system.solve(b.data(), w, 0, 1e-5);

  enum : std::size_t { vv, vw, ww, driven };
  std::array<double, 4> sums{};
  for (Index j = stencil.rows().begin, n = 0; j < stencil.rows().end; ++j) {
    const StencilRow row = stencil.row(j);
    for (Index i = 0; i < stencil.columns; ++i, ++n) {
      sums[vv] += b[n] * v[n];
      sums[vw] += b[n] * w[n];
      sums[ww] += std::abs(volumes[n]) * w[n] * w[n];
      sums[driven] += drive_at(stencil, row, i, j) * w[n] * w[n];
    }
  }
  stencil.comm.sum(sums);
  const double growth = std::sqrt(sums[ww] / sums[vv]);
  for (Index n = 0; n < volumes.size(); ++n) w[n] /= growth;
  mode = {image, sums[vv] / sums[vw], sums[driven] / sums[ww], std::abs(sums[vw]) / (sums[vv] * growth)};
}

Mode nearest_mode(FivePointSystem& system) {
  Mode mode = scrambled(system);
  for (int step = 1; step <= 10; ++step) {
    inverse_step(system, mode);
    if (step >= 3 && (mode.alignment > 0.9999 || mode.distance() > 0.5)) break;
  }
  return mode;
}

/// Uses up `mode`.
Mode same_mode_on(FivePointSystem& other, FivePointSystem& system, const Mode& mode, const Problem& problem) {
  const BoundaryNodes zeros = system.scheme().right_side(homogeneous(problem), system.node_buffer().data());
  const Plane& plane = other.scheme().plane();
  const IndexRange rows = other.scheme().stencil().rows();
  const auto part = [](const ControlVolumes& volumes, Index first, Index count) {
    return std::span(volumes.axis.nodes)
        .subspan(static_cast<std::size_t>(volumes.unknowns.begin + first), static_cast<std::size_t>(count));
  };
  const std::vector<double> values =
      resample(system.to_nodes(zeros, mode.vector), part(plane.x, 0, plane.x.count()),
               part(plane.y, rows.begin, rows.size()));
  Mode moved{.vector = other.node_buffer()};
  std::copy(values.begin(), values.end(), other.unknowns_in(moved.vector));
  inverse_step(other, moved);
  return moved;
}

/// Whether a much coarser mesh shows every eigenvalue to be far from zero.
bool plainly_clear(const FivePointSystem& system, const Problem& problem) {
  const auto factor = [](const Axis& axis) {
    return std::min(1.0, 192.0 / static_cast<double>(axis.cells()));
  };
  const double x_factor = factor(system.grid().x);
  const double y_factor = factor(system.grid().y.value());
  if (x_factor * y_factor > 0.25) return false;
  FivePointSystem coarse(system.comm(), problem, rescaled(system.grid(), x_factor, y_factor),
                         system.options());
  return nearest_mode(coarse).distance() > 3 * near;
}

std::optional<std::string> judge(FivePointSystem& system, const Problem& problem) {
  if (plainly_clear(system, problem)) return std::nullopt;
  const Mode mode = nearest_mode(system);
  if (mode.alignment < 0.95 || !(mode.distance() < 1)) return std::nullopt;

  const Grid& grid = system.grid();
  const bool refine =
      std::min(grid.x.cells(), grid.y.value().cells()) < 64 || system.scheme().stencil().size() < 20'000;
  const double factor = refine ? 2 : 0.5;
  FivePointSystem other(system.comm(), problem, rescaled(grid, factor, factor), system.options());
  const Mode moved = same_mode_on(other, system, mode, problem);

  // All relative to the drive. The truncation error goes as h^2, and what extrapolation leaves as its square.
  const double discrete = mode.eigenvalue / mode.drive;
  const double ratio = 1 / (factor * factor);
  const double exact = (ratio * discrete - moved.eigenvalue / mode.drive) / (ratio - 1);
  const double truncation = std::abs(exact - discrete);
  if (std::abs(exact) <= truncation * std::clamp(8 * truncation, 0.05, 0.25) + 1e-12) {
    throw IllPosed(
        fmt::format("the problem is at resonance: zero is an eigenvalue of its operator, as closely as this "
                    "mesh can tell (a "
                    "relative {:.1e}), so there is no solution or there are many. Change the reaction or "
                    "Robin coefficient",
                    std::max(std::abs(exact), 0.05 * truncation)));
  }
  if (std::abs(discrete) < 1e-3 * truncation) {
    throw IllPosed(
        "the mesh is at resonance, though the problem is not: its truncation error has moved an eigenvalue "
        "to zero. Use more cells");
  }
  if (std::abs(exact) > near && std::abs(exact) > 10 * truncation) return std::nullopt;
  return fmt::format(
      "the problem is near resonance: an eigenvalue is a relative {:.1e} away, and the mesh moves it by "
      "{:.1e}. That mode of the solution may be off by {:.2g}%",
      std::abs(exact), truncation, 100 * truncation / std::abs(discrete));
}

}  // namespace

std::optional<std::string> check_resonance(FivePointSystem& system, const Problem& problem) {
  if (!system.scheme().may_resonate()) return std::nullopt;
  if (system.options().progress) system.options().progress("looking for resonance");
  try {
    return judge(system, problem);
  } catch (const NotConverged& failure) {
    throw NotConverged(std::string(failure.what()) +
                       ". The reaction or Robin term has the sign that can resonate, so the problem may be "
                       "at an eigenvalue");
  }
}

}  // namespace ellix::detail
