#include "solve/nonlinear/collocation_system.hpp"

#include <cmath>
#include <limits>
#include <numeric>
#include <random>

namespace ellix::detail {

namespace {

constexpr double epsilon = std::numeric_limits<double>::epsilon();
/// An unknown this much smaller than the largest, which rounding changes in its third digit, is zero.
constexpr double vanishing_size = 1e-10;
constexpr double continuity_handicap = 0.01;

/// Gauss elimination of the first `count` columns, with pivots chosen relative to `scales`. It leaves the
/// multipliers below the diagonal, and the pivots' reciprocals on it.
void eliminate(double* rows, std::size_t count, std::size_t width, std::span<double> scales,
               std::size_t* pivots) {
  for (std::size_t j = 0; j < count; ++j) {
    std::size_t pivot = j;
    double largest = 0;
    for (std::size_t i = j; i < scales.size(); ++i) {
      const double size = std::abs(rows[i * width + j]) * scales[i];
      pivot = size > largest ? i : pivot;
      largest = std::max(largest, size);
    }
    double* row = rows + j * width;
    pivots[j] = pivot;
    if (pivot != j) std::swap_ranges(row, row + width, rows + pivot * width);
    std::swap(scales[j], scales[pivot]);
    row[j] = 1 / row[j];
    for (std::size_t i = j + 1; i < scales.size(); ++i) {
      double* other = rows + i * width;
      if (other[j] == 0) continue;
      const double factor = other[j] *= row[j];
#pragma omp simd
      for (std::size_t k = j + 1; k < width; ++k) other[k] -= factor * row[k];
    }
  }
}

}  // namespace

const Ties& LineProblem::joint(const LineMesh& mesh, std::size_t cell) {
  const Interval across{mesh.nodes[cell], mesh.nodes[cell + 1]};
  const auto found = joints_.find(across.low);
  return (found != joints_.end() ? found : joints_.emplace(across.low, Ties::across(ode, across)).first)
      ->second;
}

CollocationSystem::CollocationSystem(LineProblem& problem, const LineMesh& mesh)
    : problem_(problem),
      layout_(problem.ode.layout),
      mesh_(mesh),
      points_(mesh.cells() * stages),
      inner_(layout_.unknowns() * stages),
      quantities_(points_ * layout_.quantities()),
      residuals_(points_ * (layout_.unknowns() + problem.ode.denominator_count)),
      slopes_(points_ * problem.ode.slopes.size()),
      vanishing_(layout_.unknowns()),
      width_(inner_ + 2 * layout_.states),
      blocks_(mesh.cells() * layout_.stride() * width_),
      pivots_(mesh.cells() * inner_),
      links_((mesh.cells() + 1) * 2 * layout_.states * layout_.states),
      row_scales_((mesh.cells() + 1) * layout_.states) {
  const std::vector<double> x = mesh.stage_points();
  known_values_ = problem.ode.values->sample(x);
  known_slopes_ = problem.ode.jacobian->sample(x);
}

bool CollocationSystem::residual(std::span<const double> x, std::span<double> f) {
  const std::size_t n = layout_.states;
  const std::size_t stride = layout_.stride();
  const std::vector<Basis>& bases = Basis::of_stages();
  std::vector<double> end(layout_.quantities());
  for (std::size_t c = 0; c < mesh_.cells(); ++c) {
    const double* cell = &x[c * stride];
    for (std::size_t k = 0; k < stages; ++k)
      evaluate_cell(layout_, cell, mesh_.width(c), bases[k], &quantities_[c * stages + k], points_);
    evaluate_cell(layout_, cell, mesh_.width(c), bases[stages], end.data());
    for (std::size_t s = 0; s < n; ++s) f[c * stride + s] = cell[stride + s] - end[s];
    if (mesh_.joints[c])
      std::copy_n(problem_.joint(mesh_, c)(cell, cell + stride).begin(), n, &f[c * stride]);
  }
  problem_.ode.values->evaluate(points_, known_values_.data(), quantities_.data(), residuals_.data());
  // An iterate that has stepped over a pole, as of u/(K + u), could settle on a solution without meaning.
  for (std::size_t at = layout_.unknowns() * points_; at < residuals_.size(); at += points_) {
    const auto [least, most] = std::ranges::minmax(std::span(&residuals_[at], points_));
    if (least < 0 && most > 0) return false;
  }
  for (std::size_t j = 0; j < layout_.unknowns(); ++j) {
    const double shift = problem_.shifts.empty() ? 0 : problem_.shifts[j];
    for (std::size_t p = 0; p < points_; ++p) {
      const std::size_t at = p / stages * stride + n + j * stages + p % stages;
      f[at] = mesh_.joints[p / stages] ? x[at] : residuals_[j * points_ + p] + shift * x[at];
    }
  }
  std::copy_n(problem_.ends(x.data(), &x[x.size() - n]).begin(), n, &f[x.size() - n]);
  // Beyond this the norm of the residual would overflow.
  return std::ranges::all_of(f, [](double value) { return std::abs(value) < 1e150; });
}

std::vector<double> CollocationSystem::sizes_of(std::span<const double> x) const {
  std::vector<double> sizes(layout_.quantities());
  for (std::size_t at = 0; at < x.size(); at += layout_.stride()) {
    for (std::size_t s = 0; s < std::min(layout_.stride(), x.size() - at); ++s) {
      double& size = sizes[s < layout_.states ? s : layout_.states + (s - layout_.states) / stages];
      size = std::max(size, std::abs(x[at + s]));
    }
  }
  return sizes;
}

void CollocationSystem::weigh(std::span<const double> x, std::span<const double> step) {
  scales_ = sizes_of(x);
  const std::vector<double> steps = step.empty() ? scales_ : sizes_of(step);
  const double length = mesh_.nodes.back() - mesh_.nodes.front();
  for (std::size_t j = 0; j < layout_.unknowns(); ++j) {
    for (std::size_t d = 0; d <= layout_.orders[j]; ++d) {
      double& scale = scales_[layout_.quantity(j, d)];
      scale = std::max(
          {scale, steps[layout_.quantity(j, d)], d > 0 ? scales_[layout_.quantity(j, d - 1)] / length : 0});
      if (scale < 1e-150) scale = 1;
    }
  }
}

double CollocationSystem::norm(std::span<const double> step) const {
  double sum = 0;
  for (std::size_t j = 0; j < layout_.unknowns(); ++j) {
    // An unknown of order zero has no state, and is measured at a stage.
    const bool algebraic = layout_.orders[j] == 0;
    for (std::size_t d = 0; d < std::max<std::size_t>(layout_.orders[j], 1) && !vanishing_[j]; ++d) {
      const double weight = 1 / scales_[layout_.quantity(j, d)];
      for (std::size_t at = algebraic ? layout_.states + j * stages : layout_.first[j] + d; at < step.size();
           at += layout_.stride())
        sum += (step[at] * weight) * (step[at] * weight);
    }
  }
  return std::sqrt(sum / static_cast<double>(mesh_.cells() + 1));
}

void CollocationSystem::fill_equations(std::size_t cell, double* rows) const {
  const double h = mesh_.width(cell);

  for (std::size_t i = 0; i < inner_; ++i)
    rows[i * width_ + i] = mesh_.joints[cell] ? 1 : problem_.shifts.empty() ? 0 : problem_.shifts[i / stages];
  for (std::size_t e = 0; e < problem_.ode.slopes.size() && !mesh_.joints[cell]; ++e) {
    const auto [equation, quantity] = problem_.ode.slopes[e];
    std::size_t j = quantity >= layout_.states ? quantity - layout_.states : 0;
    while (quantity < layout_.states && quantity >= layout_.first[j] + layout_.orders[j]) ++j;
    const std::size_t integrations =
        quantity < layout_.states ? layout_.first[j] + layout_.orders[j] - quantity : 0;
    for (std::size_t k = 0; k < stages; ++k) {
      const Basis& basis = Basis::of_stages()[k];
      double* row = rows + (equation * stages + k) * width_;
      double taylor = slopes_[e * points_ + cell * stages + k];
      double slope = taylor;
      for (std::size_t r = 0; r < integrations; ++r, slope *= h) {
        row[inner_ + quantity + r] += taylor;
        taylor *= h * basis.t / static_cast<double>(r + 1);
      }
      for (std::size_t l = 0; l < stages; ++l)
        row[j * stages + l] += slope * basis.integrals[integrations][l];
    }
  }
}

void CollocationSystem::fill_continuity(std::size_t cell, double* rows) const {
  const std::size_t n = layout_.states;
  if (mesh_.joints[cell]) {
    const std::vector<double> ties = ties_of(cell);
    for (std::size_t s = 0; s < n; ++s) std::copy_n(&ties[n + s * 2 * n], 2 * n, rows + s * width_ + inner_);
    return;
  }
  const double h = mesh_.width(cell);
  const Basis& end = Basis::of_stages()[stages];
  for (std::size_t j = 0; j < layout_.unknowns(); ++j) {
    double power = h;
    for (std::size_t r = 1; r <= layout_.orders[j]; ++r, power *= h) {
      const std::size_t s = layout_.first[j] + layout_.orders[j] - r;
      double* row = rows + s * width_;
      row[inner_ + n + s] = 1;
      double taylor = 1;
      for (std::size_t e = 0; e < r; ++e) {
        row[inner_ + s + e] = -taylor;
        taylor *= h / static_cast<double>(e + 1);
      }
      for (std::size_t k = 0; k < stages; ++k) row[j * stages + k] = -power * end.integrals[r][k];
    }
  }
}

std::vector<double> CollocationSystem::ties_of(std::size_t cell) const {
  if (cell == mesh_.cells()) return problem_.ends(x_.data(), &x_[cell * layout_.stride()]);
  return problem_.joint(mesh_, cell)(&x_[cell * layout_.stride()], &x_[(cell + 1) * layout_.stride()]);
}

// Pivots may come from the continuity rows too. The equations alone can be singular in a cell, as they are
// where a solution like x^2 starts from a singular end.
void CollocationSystem::condense(std::size_t cell, std::vector<double>& scratch) {
  const std::size_t n = layout_.states;
  double* rows = &blocks_[cell * layout_.stride() * width_];
  std::fill_n(rows, layout_.stride() * width_, 0);
  fill_equations(cell, rows);
  fill_continuity(cell, rows + inner_ * width_);
  // Each column is measured by the size that it has if its unknown varies on the scale of the cell.
  double* columns = scratch.data();
  const std::span<double> scales(columns + width_, layout_.stride());
  for (std::size_t j = 0; j < layout_.unknowns(); ++j) {
    double size = scales_[layout_.quantity(j, 0)];
    for (std::size_t d = 0; d < layout_.orders[j]; ++d, size /= mesh_.width(cell))
      columns[inner_ + layout_.first[j] + d] = columns[inner_ + n + layout_.first[j] + d] = size;
    std::fill_n(columns + j * stages, stages, size);
  }
  for (std::size_t i = 0; i < scales.size(); ++i) {
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (std::size_t k = 0; k < width_; ++k) sum += std::abs(rows[i * width_ + k]) * columns[k];
    // The equations are preferred, since they leave the sparser rows.
    scales[i] = (i < inner_ ? 1 : continuity_handicap) / sum;
  }
  eliminate(rows, inner_, width_, scales, &pivots_[cell * inner_]);
  for (std::size_t s = 0; s < n; ++s)
    std::copy_n(rows + (inner_ + s) * width_ + inner_, 2 * n, &links_[(cell * n + s) * 2 * n]);
}

// The rows are those of the low end, those of the cells, and those of the high end.
void CollocationSystem::factor_band() {
  const std::size_t n = layout_.states;
  const std::size_t cells = mesh_.cells();
  const std::size_t before = n - problem_.ends.at_high;
  for (std::size_t row = 0; row < row_scales_.size(); ++row) {
    double largest = 0;
    for (std::size_t t = 0; t < 2 * n; ++t)
      largest = std::max(largest, std::abs(links_[row * 2 * n + t]) * scales_[t < n ? t : t - n]);
    row_scales_[row] = largest > 0 ? 1 / largest : 1;
  }
  band_.emplace(
      std::ssize(row_scales_), problem_.ends.coupled > 0,
      [&](Index place, std::vector<System1D::Entry>& entries) {
        const auto at = static_cast<std::size_t>(place);
        const std::size_t row = at < before ? cells * n + at : at < before + cells * n ? at - before : at;
        const std::size_t low = row >= cells * n ? 0 : row / n * n;
        const std::size_t high = row >= cells * n ? cells * n : low + n;
        entries.clear();
        for (std::size_t t = 0; t < 2 * n; ++t) {
          const double value = links_[row * 2 * n + t] * row_scales_[row] * scales_[t < n ? t : t - n];
          if (value != 0) entries.push_back({static_cast<Index>(t < n ? low + t : high + t - n), value});
        }
      });
}

void CollocationSystem::linearise(std::span<const double> x) {
  const std::size_t n = layout_.states;
  x_.assign(x.begin(), x.end());
  weigh(x, {});
  problem_.ode.jacobian->evaluate(points_, known_slopes_.data(), quantities_.data(), slopes_.data());
  std::vector<double> scratch(width_ + layout_.stride());
  for (std::size_t c = 0; c < mesh_.cells(); ++c) condense(c, scratch);
  std::copy_n(ties_of(mesh_.cells()).data() + n, 2 * n * n, &links_[mesh_.cells() * 2 * n * n]);
  column_scales_ = scales_;
  factor_band();
}

void CollocationSystem::solve(std::span<const double> f, std::span<double> step, double /*accuracy*/) {
  const std::size_t n = layout_.states;
  const std::size_t stride = layout_.stride();
  const std::size_t cells = mesh_.cells();
  const std::size_t before = n - problem_.ends.at_high;
  std::vector<double> states(row_scales_.size());
  std::vector<double> y(width_);
  for (std::size_t c = 0; c < cells; ++c) {
    const double* rows = &blocks_[c * stride * width_];
    std::rotate_copy(&f[c * stride], &f[c * stride + n], &f[c * stride] + stride, y.begin());
    for (std::size_t j = 0; j < inner_; ++j) std::swap(y[j], y[pivots_[c * inner_ + j]]);
    for (std::size_t i = 1; i < stride; ++i)
      y[i] -= std::inner_product(y.data(), y.data() + std::min(i, inner_), rows + i * width_, 0.0);
    std::copy_n(y.begin(), inner_, &step[c * stride + n]);
    for (std::size_t s = 0; s < n; ++s) states[before + c * n + s] = y[inner_ + s] * row_scales_[c * n + s];
  }
  for (std::size_t s = 0; s < n; ++s)
    states[s < before ? s : cells * n + s] = f[cells * stride + s] * row_scales_[cells * n + s];
  band_->solve(states);
  for (std::size_t s = 0; s < states.size(); ++s)
    step[s / n * stride + s % n] = states[s] *= column_scales_[s % n];
  for (std::size_t c = 0; c < cells; ++c) {
    std::copy_n(&states[c * n], 2 * n, &y[inner_]);
    for (std::size_t i = inner_; i-- > 0;) {
      const double* row = &blocks_[(c * stride + i) * width_];
      double& value = step[c * stride + n + i];
      y[i] = value = (value - std::inner_product(row + i + 1, row + width_, &y[i + 1], 0.0)) * row[i];
    }
  }
}

// Each equation is disturbed by one rounding error of its terms, with a random sign.
double CollocationSystem::noise() {
  const std::size_t n = layout_.states;
  const std::size_t stride = layout_.stride();
  // A solution that is zero has no rounding errors, but may still be one of many.
  const bool trivial = std::ranges::all_of(x_, [](double value) { return value == 0; });
  const auto magnitude = [&](double value, std::size_t quantity) {
    return trivial ? scales_[quantity] : std::abs(value);
  };
  std::vector<double> f(x_.size());
  for (std::size_t e = 0; e < problem_.ode.slopes.size(); ++e) {
    const auto [equation, quantity] = problem_.ode.slopes[e];
    for (std::size_t p = 0; p < points_; ++p) {
      if (!mesh_.joints[p / stages])
        f[p / stages * stride + n + equation * stages + p % stages] +=
            std::abs(slopes_[e * points_ + p]) * magnitude(quantities_[quantity * points_ + p], quantity);
    }
  }
  for (std::size_t c = 0; c <= mesh_.cells(); ++c) {
    const bool is_end = c == mesh_.cells();
    const double* low = &x_[is_end ? 0 : c * stride];
    const double* high = &x_[(is_end ? c : c + 1) * stride];
    const std::vector<double> ties = is_end || mesh_.joints[c] ? ties_of(c) : std::vector<double>();
    for (std::size_t s = 0; s < n; ++s) {
      if (ties.empty()) f[c * stride + s] = magnitude(low[s], s) + magnitude(high[s], s);
      for (std::size_t t = 0; t < 2 * n && !ties.empty(); ++t)
        f[c * stride + s] +=
            std::abs(ties[n + s * 2 * n + t]) * magnitude(t < n ? low[t] : high[t - n], t % n);
    }
    // Likewise the derivatives of a constant, which are exactly zero.
    for (std::size_t j = 0; j < layout_.unknowns() && ties.empty(); ++j) {
      for (std::size_t d = 1; d < layout_.orders[j]; ++d)
        f[c * stride + layout_.first[j] + d] +=
            std::abs(low[layout_.first[j]]) / std::pow(mesh_.nodes.back() - mesh_.nodes.front(), d);
    }
  }
  std::minstd_rand random;  // NOLINT(cert-msc32-c,cert-msc51-cpp): every rank must draw the same.
  for (double& value : f) value *= epsilon * std::uniform_real_distribution(-1.0, 1.0)(random);
  std::vector<double> step(f.size());
  solve(f, step, 0);

  const std::vector<double> sizes = sizes_of(x_);
  const std::vector<double> changes = sizes_of(step);
  double largest = 0;
  for (std::size_t j = 0; j < layout_.unknowns(); ++j)
    largest = std::max(largest, sizes[layout_.quantity(j, 0)]);
  for (std::size_t j = 0; j < layout_.unknowns(); ++j) {
    const std::size_t q = layout_.quantity(j, 0);
    vanishing_[j] =
        std::max(sizes[q], changes[q]) < vanishing_size * largest && changes[q] >= 1e-3 * sizes[q];
  }
  return norm(step);
}

bool CollocationSystem::is_real(double slack) const {
  const Ode& ode = problem_.ode;
  if (ode.radicand_count == 0) return true;
  std::vector<double> values(ode.radicand_count * points_);
  ode.radicands->evaluate(points_, ode.radicands->sample(mesh_.stage_points()).data(), quantities_.data(),
                          values.data());
  for (std::size_t r = 0; r < ode.radicand_count; ++r) {
    const auto [least, most] = std::ranges::minmax(std::span(&values[r * points_], points_));
    if (least < -slack * std::abs(most)) return false;
  }
  return true;
}

std::vector<double> CollocationSystem::leading_factors() const {
  std::vector<double> factors(layout_.unknowns());
  for (std::size_t e = 0; e < problem_.ode.slopes.size(); ++e) {
    const auto [equation, quantity] = problem_.ode.slopes[e];
    if (quantity == layout_.states + equation)
      factors[equation] = std::reduce(slopes_.data() + e * points_, slopes_.data() + (e + 1) * points_) /
                          static_cast<double>(points_);
  }
  return factors;
}

}  // namespace ellix::detail
