#pragma once

#include <vector>

#include "solve/transform/complex_rows.hpp"

namespace ellix::detail {

/// Cooley and Tukey's FFT for 1, 3 or 5 times a power of two, with every butterfly on whole vectors. FFTW's
/// estimated plans work on interleaved numbers in narrower vectors, and take from 1.3 to 4 times as long.
///
/// The row is a polynomial, whose values at the roots of unity are wanted. Each pass splits a remainder
/// modulo x^length - c into those modulo its factors, so a block has the same twiddles throughout.
class VectorFft final : public Fft {
public:
  [[nodiscard]] static bool takes(Index size);

  explicit VectorFft(Index size);
  void run(RowPair<const double> in, RowPair<double> out, ReadAhead& ahead) override;
  [[nodiscard]] RowPair<double> room() const noexcept override { return work_.rows(); }

  /// What `convolve` needs of a kernel: its transform and the last twiddles, in the order of the blocks.
  struct Filter {
    ComplexRow spectrum;
    ComplexRow twiddles;
  };
  [[nodiscard]] Filter filter(RowPair<const double> kernel);
  /// How many entries `convolve` reads and writes: half of them, or a little more.
  [[nodiscard]] Index window() const noexcept { return (passes_.front().radix + 1) / 2 * passes_[1].length; }
  /// rows = factors * the cyclic convolution of factors * rows, within the window. The rest of `rows` counts
  /// as zero, and is overwritten. It sorts nothing, and so takes little more than one transform.
  void convolve(RowPair<double> rows, RowPair<const double> factors, const Filter& filter,
                ReadAhead& ahead) const;

  struct Pass {
    Index radix;
    /// Of each block before the pass.
    Index length;
    /// For each block, the powers of its twiddle from the first on.
    std::vector<Complex> twiddles{};
    /// For each block, the lowest frequency that it leads to.
    std::vector<Index> frequencies{};
  };

private:
  Index size_;
  std::vector<Pass> passes_;
  /// The lowest frequency of each block that the passes leave.
  std::vector<Index> frequencies_{0};
  ComplexRow work_;
  /// Blocks of eight, in the order of their frequencies.
  ComplexRow sorted_;
  /// The powers 1 to 7 of their twiddles, a run for each.
  ComplexRow last_twiddles_;
};

}  // namespace ellix::detail
