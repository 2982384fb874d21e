// FFTW's own sine and cosine transforms are not vectorised. Its complex FFT is, so these are built on it.
#include "solve/transform/row_transform.hpp"

#include <algorithm>
#include <cmath>
#include <complex>
#include <numbers>

#include "assemble/stencil/band.hpp"
#include "formula/simd.hpp"
#include "parallel/streaming.hpp"
#include "solve/transform/fft.hpp"

namespace ellix::detail {
namespace {

using std::numbers::pi;
using Complex = std::complex<double>;
using In = RowPair<const double>;
using Out = RowPair<double>;

/// The eigenvalue of the mode that turns through 2 pi turns / period in each cell.
double eigenvalue(Index turns, Index period) {
  const double sine =
      std::sin(pi * static_cast<double>(std::min(turns, period - turns)) / static_cast<double>(period));
  return 4 * sine * sine;
}

/// exp(-2 pi i turns / period)
Complex root_of_unity(Index turns, Index period) {
  return std::polar(1.0, -2 * pi * static_cast<double>(turns % period) / static_cast<double>(period));
}

/// Twice the distance from the end node to the point of symmetry, in cells.
Index half_cells_to(Wall wall) { return wall == Wall::zero ? 2 : (wall == Wall::mirror_at_face ? 1 : 0); }

/// The period of the row's continuation, up to sign.
Index period_of(const RowShape& shape) {
  if (shape.low == Wall::periodic) return shape.size;
  return 2 * (shape.size - 1) + half_cells_to(shape.low) + half_cells_to(shape.high);
}

ELLIX_VECTORISED void interleave(In rows, double* complex, Index n) {
#pragma omp simd
  for (Index i = 0; i < n; ++i) {
    complex[2 * i] = rows.first[i];
    complex[2 * i + 1] = rows.second[i];
  }
}

ELLIX_VECTORISED void separate(const double* complex, Out rows, Index n) {
  in_chunks(
      {0, n},
      [=](Index first, Index end) {
#pragma omp simd
        for (Index i = first; i < end; ++i) {
          rows.first[i] = complex[2 * i];
          rows.second[i] = complex[2 * i + 1];
        }
      },
      rows.first, rows.second);
}

/// Any walls, by an FFT over the whole period. A mode is cos(theta (i + shift)), or the sine behind a zero
/// wall, and so the sum of two frequencies.
class Padded final : public RowTransform {
public:
  explicit Padded(const RowShape& shape) : size_(shape.size), period_(period_of(shape)), fft_(period_) {
    // theta = pi (2k + zeros) / period
    const Index zeros = (shape.low == Wall::zero ? 1 : 0) + (shape.high == Wall::zero ? 1 : 0);
    const Complex phase = shape.low == Wall::zero ? Complex(0, 0.5) : Complex(0.5, 0);
    for (Index k = 0; k < size_; ++k) {
      const Index half_turns = 2 * k + zeros;
      const bool flat = half_turns == 0 || half_turns == period_;
      eigenvalues.push_back(eigenvalue(half_turns, 2 * period_));
      norms.push_back(static_cast<double>(period_) / (flat ? 2 : 4));
      ramp_.push_back(root_of_unity(zeros * k, 2 * period_));
      shift_.push_back(phase * root_of_unity(half_turns * half_cells_to(shape.low), 4 * period_));
      opposite_.push_back((2 * period_ - k - zeros) % period_);
    }
  }

  void forward(In rows, Out modes) override {
    Complex* input = cleared_input();
    for (Index i = 0; i < size_; ++i) input[i] = times(at(ramp_, i), {rows.first[i], rows.second[i]});
    const auto* output = reinterpret_cast<const Complex*>(fft_.run());
    for (Index k = 0; k < size_; ++k) {
      const Complex mode =
          times(at(shift_, k), output[k]) + times(std::conj(at(shift_, k)), output[at(opposite_, k)]);
      modes.first[k] = mode.real();
      modes.second[k] = mode.imag();
    }
  }

  void backward(In modes, Out rows) override {
    Complex* input = cleared_input();
    for (Index k = 0; k < size_; ++k) {
      const Complex mode(modes.first[k], modes.second[k]);
      input[k] += times(at(shift_, k), mode);
      input[at(opposite_, k)] += times(std::conj(at(shift_, k)), mode);
    }
    const auto* output = reinterpret_cast<const Complex*>(fft_.run());
    for (Index i = 0; i < size_; ++i) {
      const Complex value = times(at(ramp_, i), output[i]);
      rows.first[i] = value.real();
      rows.second[i] = value.imag();
    }
  }

private:
  /// Without the operator's slow care for infinities.
  static Complex times(Complex a, Complex b) {
    return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
  }

  Complex* cleared_input() {
    std::fill_n(fft_.input(), 2 * period_, 0.0);
    return reinterpret_cast<Complex*>(fft_.input());
  }

  Index size_;
  Index period_;
  Fft fft_;
  std::vector<Complex> ramp_;
  std::vector<Complex> shift_;
  std::vector<Index> opposite_;
};

/// The Hartley transform: modes cos + sin, from the frequencies k and n - k.
ELLIX_VECTORISED void hartley_from(const double* z, Out out, Index n) {
  out.first[0] = z[0];
  out.second[0] = z[1];
#pragma omp simd
  for (Index k = 1; k < n; ++k) {
    const double* mirror = z + 2 * (n - k);
    out.first[k] = ((z[2 * k] - z[2 * k + 1]) + (mirror[0] + mirror[1])) / 2;
    out.second[k] = ((z[2 * k] + z[2 * k + 1]) + (mirror[1] - mirror[0])) / 2;
  }
}

class Periodic final : public RowTransform {
public:
  explicit Periodic(Index size) : size_(size), fft_(size) {
    for (Index k = 0; k < size; ++k) eigenvalues.push_back(eigenvalue(k, size));
    norms.assign(eigenvalues.size(), static_cast<double>(size));
  }

  void forward(In rows, Out modes) override {
    interleave(rows, fft_.input(), size_);
    hartley_from(fft_.run(), modes, size_);
  }
  void backward(In modes, Out rows) override { forward(modes, rows); }

private:
  Index size_;
  Fft fft_;
};

struct Twiddles {
  const double* real;
  const double* imag;
};

/// z[i] = w[i] (s[i] + I s[n - i]), for the complex row s read in the direction `Step`.
template <Index Step>
void twist_along(In s, Twiddles w, double* z, Index n) {
  z[0] = s.first[0];
  z[1] = s.second[0];
#pragma omp simd
  for (Index i = 1; i < n; ++i) {
    const double real = s.first[Step * i] - s.second[Step * (n - i)];
    const double imag = s.second[Step * i] + s.first[Step * (n - i)];
    z[2 * i] = w.real[i] * real - w.imag[i] * imag;
    z[2 * i + 1] = w.real[i] * imag + w.imag[i] * real;
  }
}

/// The transpose: s[i] = w[i] g[i] + conj(w[i]) g[n - i].
template <Index Step>
void untwist_along(In g, Twiddles w, Out s, Index n) {
  s.first[0] = g.first[0];
  s.second[0] = g.second[0];
#pragma omp simd
  for (Index i = 1; i < n; ++i) {
    s.first[Step * i] =
        w.real[i] * (g.first[i] + g.first[n - i]) - w.imag[i] * (g.second[i] - g.second[n - i]);
    s.second[Step * i] =
        w.real[i] * (g.second[i] + g.second[n - i]) + w.imag[i] * (g.first[i] - g.first[n - i]);
  }
}

ELLIX_VECTORISED void twist(In s, bool reversed, Twiddles w, double* z, Index n) {
  reversed ? twist_along<-1>(s + (n - 1), w, z, n) : twist_along<1>(s, w, z, n);
}

ELLIX_VECTORISED void untwist(In g, bool reversed, Twiddles w, Out s, Index n) {
  reversed ? untwist_along<-1>(g, w, s + (n - 1), n) : untwist_along<1>(g, w, s, n);
}

/// A mirror at one end node and a zero wall at the other, by an FFT of the row's own length (Makhoul, IEEE
/// Trans. ASSP 28, 1980). Mode p is cos(pi (2p + 1/2) i / n), with i counted from the mirror.
class QuarterWave final : public RowTransform {
public:
  QuarterWave(Index size, bool reversed)
      : size_(size), reversed_(reversed), fft_(size), real_(size), imag_(size) {
    for (Index p = 0; p < size; ++p) {
      eigenvalues.push_back(eigenvalue(4 * p + 1, 4 * size));
      const Complex twiddle = 0.5 * root_of_unity(p, 4 * size);
      real_[p] = twiddle.real();
      imag_[p] = twiddle.imag();
    }
    norms.assign(eigenvalues.size(), static_cast<double>(size) / 2);
  }

  void forward(In rows, Out modes) override {
    twist(rows, reversed_, {real_.data(), imag_.data()}, fft_.input(), size_);
    separate(fft_.run(), modes, size_);
  }

  void backward(In modes, Out rows) override {
    interleave(modes, fft_.input(), size_);
    const Out spectrum{fft_.input(), fft_.input() + size_};
    separate(fft_.run(), spectrum, size_);
    untwist(spectrum, reversed_, {real_.data(), imag_.data()}, rows, size_);
  }

private:
  Index size_;
  bool reversed_;
  Fft fft_;
  Buffer<double> real_;
  Buffer<double> imag_;
};

/// For a row of 2 half + 1 values: even[i] = row[i] + row[2 half - i] and the middle value, and the
/// differences.
ELLIX_VECTORISED void fold(const double* row, double* even, double* odd, Index half) {
#pragma omp simd
  for (Index i = 0; i < half; ++i) {
    even[i] = row[i] + row[2 * half - i];
    odd[i] = row[i] - row[2 * half - i];
  }
  even[half] = row[half];
}

ELLIX_VECTORISED void unfold(const double* even, const double* odd, double* row, Index half) {
#pragma omp simd
  for (Index i = 0; i < half; ++i) {
    row[i] = even[i] + odd[i];
    row[2 * half - i] = even[i] - odd[i];
  }
  row[half] = even[half];
}

/// Like walls, and a node in the middle. Each mode is even or odd about it, which leaves two rows of half the
/// length: a quarter wave, and a row with like walls again. In all, that is half the work of `Padded`.
class Folded final : public RowTransform {
public:
  explicit Folded(const RowShape& shape)
      : half_(shape.size / 2),
        stride_((half_ / 8 + 17) * 8),
        scratch_(4 * stride_),
        even_(make_row_transform({half_ + 1, shape.low, Wall::mirror_at_node})),
        odd_(make_row_transform({half_, shape.low, Wall::zero})) {
    for (const RowTransform* part : {even_.get(), odd_.get()}) {
      eigenvalues.insert(eigenvalues.end(), part->eigenvalues.begin(), part->eigenvalues.end());
      for (const double norm : part->norms) norms.push_back(2 * norm);
    }
  }

  void forward(In rows, Out modes) override {
    fold(rows.first, even().first, odd().first, half_);
    fold(rows.second, even().second, odd().second, half_);
    even_->forward(even(), modes);
    odd_->forward(odd(), modes + (half_ + 1));
  }

  void backward(In modes, Out rows) override {
    even_->backward(modes, even());
    odd_->backward(modes + (half_ + 1), odd());
    unfold(even().first, odd().first, rows.first, half_);
    unfold(even().second, odd().second, rows.second, half_);
  }

private:
  [[nodiscard]] Out even() const noexcept { return {scratch_.data(), scratch_.data() + stride_}; }
  [[nodiscard]] Out odd() const noexcept { return even() + 2 * stride_; }

  Index half_;
  Index stride_;
  Buffer<double> scratch_;
  std::unique_ptr<RowTransform> even_;
  std::unique_ptr<RowTransform> odd_;
};

}  // namespace

std::unique_ptr<RowTransform> make_row_transform(const RowShape& shape) {
  constexpr Index shortest_to_fold = 16;
  if (shape.low == Wall::periodic) return std::make_unique<Periodic>(shape.size);
  if (shape.low != Wall::mirror_at_face && shape.high != Wall::mirror_at_face) {
    if (shape.low != shape.high) return std::make_unique<QuarterWave>(shape.size, shape.low == Wall::zero);
    if (shape.size % 2 == 1 && shape.size >= shortest_to_fold) return std::make_unique<Folded>(shape);
  }
  return std::make_unique<Padded>(shape);
}

bool is_slow(const RowShape& shape) {
  // FFTW has code for the primes up to 13. Each larger one costs about a twentieth of a solve for each unit
  // of its size.
  constexpr Index largest_fast_prime = 13;
  Index rest = period_of(shape);
  Index slow_primes = 0;
  for (Index divisor = 2; rest > 1; ++divisor) {
    if (divisor * divisor > rest) divisor = rest;
    for (; rest % divisor == 0; rest /= divisor) slow_primes += divisor > largest_fast_prime ? divisor : 0;
  }
  return slow_primes > 40;
}

}  // namespace ellix::detail
