#include "solve/multigrid/acceleration.hpp"

#include <cmath>

#include "parallel/memory.hpp"

namespace ellix::detail {
namespace {

/// A vector that keeps less than this share of its square beside the others is dropped: single precision
/// leaves nothing of it.
constexpr double least_independence = 1e-10;

/// The correction minimises the energy of the error over z and the correction before.
class ConjugateGradients final : public Acceleration {
public:
  explicit ConjugateGradients(const Level& level)
      : level_(level), p_(level.shape, level.rows), product_(level.shape, {0, 1}) {}

  void restart() override {
    p_energy_ = 0;
    sums_ = {};
  }

  void measure(Index j) override {
    const auto [first, shape] = level_.part(j);
    level_.residual_row(j, level_.stencil.zeros(), product_[0]);
    const std::array<double, 4> products =
        dots(shape, level_.z[j] + first, p_energy_ > 0 ? p_[j] + first : level_.stencil.zeros(),
             product_[0] + first, level_.b[j] + first);
    for (std::size_t n = 0; n < sums_.size(); ++n) sums_[n] += products[n];
  }

  void choose(bool /*slow*/) override {
    level_.stencil.grid.comm.sum(sums_);
    const double zz = -sums_[0], zr = sums_[1], pz = -sums_[2], pr = sums_[3];
    const double determinant = zz * p_energy_ - pz * pz;
    const bool both = determinant > least_independence * zz * p_energy_ && p_energy_ > 0;
    of_z_ = both ? (zr * p_energy_ - pr * pz) / determinant : (zz > 0 ? zr / zz : 1);
    of_p_ = both ? (pr * zz - zr * pz) / determinant : 0;
    p_energy_ = of_z_ * zr + of_p_ * pr;
    sums_ = {};
  }

  const float* correction(Index j) override {
    const auto [first, shape] = level_.part(j);
    combine(shape, static_cast<float>(of_z_), level_.z[j] + first, static_cast<float>(of_p_),
            of_p_ != 0 ? p_[j] + first : level_.stencil.zeros(), p_[j] + first);
    return p_[j];
  }

private:
  const Level& level_;
  SplitRows p_;
  SplitRows product_;
  double p_energy_ = 0;
  /// The products of z, and then of p, with -A z and with the residual.
  std::array<double, 4> sums_{};
  double of_z_ = 0;
  double of_p_ = 0;
};

class Anderson final : public Acceleration {
public:
  explicit Anderson(const Level& level) : level_(level), work_(level.shape, {0, 1}) {
    while (history_.size() < first_slots) add_slot();
  }

  void restart() override {
    used_ = 0;
    newest_ = 0;
    sums_ = {};
  }

  void measure(Index j) override {
    if (used_ == 0) return;
    const auto [first, shape] = level_.part(j);
    const float* z = level_.z[j] + first;
    float* last_z = history_[newest_].z[j] + first;
    float* last_step = history_[newest_].step[j] + first;
    combine(shape, 1, z, -1, last_z, last_z);
    combine(shape, 1, last_step, 1, last_z, last_step);
    for (std::size_t n = 0; n < used_; n += 2) {
      const float* second = history_[std::min(n + 1, used_ - 1)].z[j] + first;
      const std::array<double, 4> products = dots(shape, history_[n].z[j] + first, second, last_z, z);
      for (std::size_t k = 0; k < products.size(); ++k) sums_[2 * n + k] += products[k];
    }
  }

  void choose(bool slow) override {
    const Comm& comm = level_.stencil.grid.comm;
    comm.sum(sums_);
    for (std::size_t n = 0; n < used_; ++n) {
      gram_[n][newest_] = gram_[newest_][n] = sums_[2 * n];
      weights_[n] = sums_[2 * n + 1];
    }
    sums_ = {};
    solve_normal_equations();
    mixed_ = used_;
    const double slot_bytes =
        2 * sizeof(float) * static_cast<double>(level_.rows.size() * level_.shape.columns);
    if (slow && used_ == history_.size() && used_ < most_slots && memory_suffices(comm, slot_bytes))
      comm.together([this] { add_slot(); });
    newest_ = used_ < history_.size() ? used_++ : (newest_ + 1) % used_;
  }

  const float* correction(Index j) override {
    const auto [first, shape] = level_.part(j);
    const Slot& next = history_[newest_];
    const float* z = level_.z[j] + first;
    const float* sum = z;
    for (std::size_t n = 0; n < mixed_; ++n) {
      float* out = (n + 1 == mixed_ ? next.step[j] : work_[0]) + first;
      combine(shape, 1, sum, static_cast<float>(-weights_[n]), history_[n].step[j] + first, out);
      sum = out;
    }
    if (mixed_ == 0) combine(shape, 1, z, 0, z, next.step[j] + first);
    combine(shape, 1, z, 0, z, next.z[j] + first);
    return next.step[j];
  }

private:
  /// Each earlier step takes two fields, so more are kept only while convergence is slow.
  static constexpr std::size_t first_slots = 1;
  static constexpr std::size_t most_slots = 16;

  /// An iteration's z and correction. The next one turns them into the changes in z and in x + z.
  struct Slot {
    SplitRows z;
    SplitRows step;
  };

  void add_slot() { history_.push_back({{level_.shape, level_.rows}, {level_.shape, level_.rows}}); }

  /// Turns `weights_` from the right side into the solution.
  void solve_normal_equations() {
    auto matrix = gram_;
    std::array<double, most_slots> inverses{};
    for (std::size_t k = 0; k < used_; ++k) {
      inverses[k] = matrix[k][k] > least_independence * gram_[k][k] ? 1 / matrix[k][k] : 0;
      for (std::size_t i = k + 1; i < used_; ++i) {
        const double multiplier = matrix[i][k] * inverses[k];
        for (std::size_t c = k + 1; c < used_; ++c) matrix[i][c] -= multiplier * matrix[k][c];
        weights_[i] -= multiplier * weights_[k];
      }
    }
    for (std::size_t k = used_; k-- > 0;) {
      for (std::size_t c = k + 1; c < used_; ++c) weights_[k] -= matrix[k][c] * weights_[c];
      weights_[k] *= inverses[k];
    }
  }

  const Level& level_;
  SplitRows work_;
  std::vector<Slot> history_;
  std::size_t used_ = 0;
  std::size_t newest_ = 0;
  /// The slots that the coming correction draws on.
  std::size_t mixed_ = 0;
  /// For each slot, the products of its change in z with the newest one and with z.
  std::array<double, 2 * most_slots> sums_{};
  std::array<std::array<double, most_slots>, most_slots> gram_{};
  std::array<double, most_slots> weights_{};
};

}  // namespace

std::unique_ptr<Acceleration> conjugate_gradients(const Level& level) {
  return std::make_unique<ConjugateGradients>(level);
}

std::unique_ptr<Acceleration> anderson_acceleration(const Level& level) {
  return std::make_unique<Anderson>(level);
}

}  // namespace ellix::detail
