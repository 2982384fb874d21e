#include "solve/transform/vector_fft.hpp"

#include <array>
#include <bit>
#include <utility>

#include "formula/simd.hpp"
#include "solve/unrolled.hpp"

namespace ellix::detail {
namespace {

using In = RowPair<const double>;
using Out = RowPair<double>;
using Pass = VectorFft::Pass;

/// With fewer, there is no pass before the one that sorts.
constexpr Index shortest = 64;

template <std::size_t Radix>
using Points = std::array<Complex, Radix>;

Points<2> butterfly(const Points<2>& a) { return {a[0] + a[1], a[0] - a[1]}; }

Points<3> butterfly(const Points<3>& a) {
  const Complex sum = a[1] + a[2], middle = a[0] - 0.5 * sum;
  const Complex side = (std::numbers::sqrt3 / 2) * (a[1] - a[2]).turned();
  return {a[0] + sum, middle + side, middle - side};
}

Points<4> butterfly(const Points<4>& a) {
  const Points<2> even = butterfly(Points<2>{a[0], a[2]}), odd = butterfly(Points<2>{a[1], a[3]});
  return {even[0] + odd[0], even[1] + odd[1].turned(), even[0] - odd[0], even[1] - odd[1].turned()};
}

Points<5> butterfly(const Points<5>& a) {
  // Of one fifth and of two fifths of a turn.
  constexpr double cos1 = 0.30901699437494742410, sin1 = 0.95105651629515357212;
  constexpr double cos2 = -0.80901699437494742410, sin2 = 0.58778525229247312917;
  const Points<2> outer = butterfly(Points<2>{a[1], a[4]}), inner = butterfly(Points<2>{a[2], a[3]});
  const Complex near = a[0] + cos1 * outer[0] + cos2 * inner[0],
                far = a[0] + cos2 * outer[0] + cos1 * inner[0];
  const Complex near_side = (sin1 * outer[1] + sin2 * inner[1]).turned();
  const Complex far_side = (sin2 * outer[1] - sin1 * inner[1]).turned();
  return {a[0] + outer[0] + inner[0], near + near_side, far + far_side, far - far_side, near - near_side};
}

Points<8> butterfly(const Points<8>& a) {
  const Points<4> even = butterfly(Points<4>{a[0], a[2], a[4], a[6]});
  const Points<4> odd = butterfly(Points<4>{a[1], a[3], a[5], a[7]});
  const auto eighth = [](Complex z) { return (std::numbers::sqrt2 / 2) * (z + z.turned()); };
  const Complex one = eighth(odd[1]), two = odd[2].turned(), three = eighth(odd[3]).turned();
  return {even[0] + odd[0], even[1] + one, even[2] + two, even[3] + three,
          even[0] - odd[0], even[1] - one, even[2] - two, even[3] - three};
}

/// The butterfly of value(0), value(1), ..., with twiddle(k) on all points but the first: before it, or after
/// it for the transpose.
template <std::size_t Radix, bool Transposed, class Value, class Twiddle>
Points<Radix> twiddled_butterfly(Value value, Twiddle twiddle) {
  Points<Radix> points;  // NOLINT(cppcoreguidelines-pro-type-member-init)
  unrolled<Radix>([&](auto k) { points[k] = value(Index{k}); });
  if constexpr (Transposed) points = butterfly(points);
  unrolled<Radix - 1>([&](auto k) { points[k + 1] = points[k + 1] * twiddle(Index{k} + 1); });
  return Transposed ? points : butterfly(points);
}

template <std::size_t Radix>
void store_all(Out out, Index first, Index distance, const Points<Radix>& points) {
  unrolled<Radix>([&](auto k) { store(out, first + Index{k} * distance, points[k]); });
}

/// Splits one block. Its parts begin `distance` apart in `out`.
template <std::size_t Radix, bool Transposed>
void split_block(In in, const Complex* powers, Index part, Out out, Index distance, ReadAhead& ahead) {
  std::array<Complex, Radix> twiddles;  // NOLINT(cppcoreguidelines-pro-type-member-init)
  unrolled<Radix - 1>([&](auto k) { twiddles[k] = powers[k]; });
  for (Index first = 0; first < part; first += lanes) {
    ahead.fetch<Transposed ? 0 : 1>();
    for_each_lane({0, lanes}, [&](Index lane) {
      const Index i = first + lane;
      store_all(out, i, distance,
                twiddled_butterfly<Radix, Transposed>([&](Index k) { return load(in, k * part + i); },
                                                      [&](Index k) { return twiddles.data()[k - 1]; }));
    });
  }
}

template <std::size_t Radix, bool Transposed>
void split_each(const Pass& pass, IndexRange entries, const In in, const Out out, ReadAhead& ahead) {
  const Index length = pass.length, part = length / Index{Radix};
  const Complex* twiddles = pass.twiddles.data() + entries.begin / length * Index{Radix - 1};
  for (Index first = entries.begin; first < entries.end; first += length, twiddles += Radix - 1)
    split_block<Radix, Transposed>(in + first, twiddles, part, out + first, part, ahead);
}

/// Calls use(radix) with a constant.
template <class Use>
void with_radix(Index radix, Use use) {
  if (radix == 4) return use(std::integral_constant<std::size_t, 4>{});
  if (radix == 2) return use(std::integral_constant<std::size_t, 2>{});
  if (radix == 3) return use(std::integral_constant<std::size_t, 3>{});
  use(std::integral_constant<std::size_t, 5>{});
}

ELLIX_VECTORISED void split_blocks(const Pass& pass, IndexRange entries, In in, Out out, ReadAhead& ahead) {
  ReadAhead own = ahead;
  with_radix(pass.radix, [&](auto radix) { split_each<radix, false>(pass, entries, in, out, own); });
  ahead = own;
}

ELLIX_VECTORISED void merge_blocks(const Pass& pass, IndexRange entries, Out rows) {
  ReadAhead unused{};
  with_radix(pass.radix, [&](auto radix) { split_each<radix, true>(pass, entries, rows, rows, unused); });
}

/// The pass that leaves blocks of one vector, each at the place of its lowest frequency.
ELLIX_VECTORISED void split_and_sort(const Pass& pass, IndexRange entries, const In in, const Out out,
                                     ReadAhead& ahead) {
  const Index distance = std::ssize(pass.frequencies) * lanes;
  const Complex* twiddles = pass.twiddles.data();
  const Index* frequencies = pass.frequencies.data();
  for (Index n = entries.begin / (4 * lanes); n < entries.end / (4 * lanes); ++n)
    split_block<4, false>(in + 4 * lanes * n, twiddles + 3 * n, lanes, out + lanes * frequencies[n], distance,
                          ahead);
}

/// In the tables of the last pass, where the run for point k of every block begins. The runs are staggered,
/// or they would compete for the same cache sets.
Index run_of(Index k, Index blocks) { return k * (blocks + lanes); }

ELLIX_VECTORISED void finish(const In in, const In twiddles, Index blocks, const Out out, ReadAhead& ahead) {
  for_each_lane<4>({0, blocks}, ahead, [&](Index n) {
    store_all(
        out, n, blocks,
        twiddled_butterfly<lanes, false>([&](Index k) { return load(in, lanes * n + k); },
                                         [&](Index k) { return load(twiddles, run_of(k, blocks) + n); }));
  });
}

/// Swapping the real and imaginary parts, before and after, turns a transform into its inverse.
Out swapped(Out rows) { return {rows.second, rows.first}; }

/// The first pass of a convolution, which has no twiddles, or the last pass back.
template <std::size_t Radix, bool Back>
void outer_butterfly(const Out rows, const In factors, Index i, Index part) {
  constexpr std::size_t used = (Radix + 1) / 2;
  Points<Radix> points{};
  unrolled<Back ? Radix : used>([&](auto k) {
    const Index place = Index{k} * part + i;
    points[k] = Back ? load(swapped(rows), place) : load(rows, place) * load(factors, place);
  });
  points = butterfly(points);
  unrolled<Back ? used : Radix>([&](auto k) {
    const Index place = Index{k} * part + i;
    store(rows, place, Back ? Complex{points[k].imag, points[k].real} * load(factors, place) : points[k]);
  });
}

ELLIX_VECTORISED void outer_pass(const Pass& pass, bool back, const Out rows, const In factors) {
  const Index part = pass.length / pass.radix;
  with_radix(pass.radix, [&](auto radix) {
    constexpr std::size_t count = radix;
    if (back)
      return for_each_lane({0, part}, [=](Index i) { outer_butterfly<count, true>(rows, factors, i, part); });
    for_each_lane({0, part}, [=](Index i) { outer_butterfly<count, false>(rows, factors, i, part); });
  });
}

/// The last pass, the product with the spectrum, and the first pass back.
ELLIX_VECTORISED void apply_filter(const Out rows, const In twiddles, const In spectrum, Index blocks,
                                   IndexRange entries) {
  for_each_lane({entries.begin / lanes, entries.end / lanes}, [&](Index n) {
    const auto twiddle = [&](Index k) { return load(twiddles, run_of(k, blocks) + n); };
    const Points<lanes> modes =
        twiddled_butterfly<lanes, false>([&](Index k) { return load(rows, lanes * n + k); }, twiddle);
    const auto filtered = [&](Index k) {
      const Complex product = modes.data()[k] * load(spectrum, run_of(k, blocks) + n);
      return Complex{product.imag, product.real};
    };
    store_all(swapped(rows), lanes * n, 1, twiddled_butterfly<lanes, true>(filtered, twiddle));
  });
}

Index odd_part(Index size) { return size >> std::countr_zero(static_cast<std::size_t>(size)); }

/// The last pass is of radix four.
Index next_radix(Index length) {
  if (odd_part(length) > 1) return odd_part(length);
  return std::countr_zero(static_cast<std::size_t>(length / lanes)) % 2 == 0 ? 4 : 2;
}

}  // namespace

bool VectorFft::takes(Index size) {
  return size >= shortest && odd_part(size) <= 5 && size % (4 * lanes) == 0;
}

VectorFft::VectorFft(Index size)
    : size_(size), work_(size), sorted_(size), last_twiddles_(size + lanes * lanes) {
  for (Index length = size; length > lanes; length /= passes_.back().radix) {
    const Index radix = next_radix(length);
    Pass& pass = passes_.emplace_back(Pass{radix, length, {}, std::exchange(frequencies_, {})});
    for (const Index frequency : pass.frequencies) {
      for (Index k = 0; k < radix; ++k) {
        if (k > 0) pass.twiddles.push_back(root_of_unity(k * frequency * (length / radix), size));
        frequencies_.push_back(frequency + k * (size / length));
      }
    }
  }
  const Index blocks = size / lanes;
  for (Index k = 1; k < lanes; ++k) {
    for (Index n = 0; n < blocks; ++n)
      store(last_twiddles_.rows(), run_of(k, blocks) + n, root_of_unity(k * n, size));
  }
}

// Each part of the first pass goes through all the others while it is in the cache.
void VectorFft::run(In in, Out out, ReadAhead& ahead) {
  const Out work = work_.rows();
  split_blocks(passes_.front(), {0, size_}, in, work, ahead);
  for (IndexRange part{0, passes_[1].length}; part.begin < size_; part = {part.end, part.end + part.size()}) {
    for (std::size_t n = 1; n + 1 < passes_.size(); ++n) split_blocks(passes_[n], part, work, work, ahead);
    split_and_sort(passes_.back(), part, work, sorted_.rows(), ahead);
  }
  finish(sorted_.rows(), last_twiddles_.rows(), size_ / lanes, out, ahead);
}

VectorFft::Filter VectorFft::filter(In kernel) {
  const ComplexRow spectrum(size_);
  ReadAhead ahead{spectrum.rows().first, spectrum.rows().second};
  run(kernel, spectrum.rows(), ahead);
  Filter result{ComplexRow(size_ + lanes * lanes), ComplexRow(size_ + lanes * lanes)};
  const Index blocks = size_ / lanes;
  for (Index k = 0; k < lanes; ++k) {
    for (Index n = 0; n < blocks; ++n) {
      const Index frequency = frequencies_.data()[n], place = run_of(k, blocks) + n;
      store(result.spectrum.rows(), place,
            (1 / static_cast<double>(size_)) * load(spectrum.rows(), frequency + k * blocks));
      store(result.twiddles.rows(), place, load(last_twiddles_.rows(), run_of(k, blocks) + frequency));
    }
  }
  return result;
}

void VectorFft::convolve(Out rows, In factors, const Filter& filter, ReadAhead& ahead) const {
  outer_pass(passes_.front(), false, rows, factors);
  for (IndexRange part{0, passes_[1].length}; part.begin < size_; part = {part.end, part.end + part.size()}) {
    for (std::size_t n = 1; n < passes_.size(); ++n) split_blocks(passes_[n], part, rows, rows, ahead);
    apply_filter(rows, filter.twiddles.rows(), filter.spectrum.rows(), size_ / lanes, part);
    for (std::size_t n = passes_.size() - 1; n > 0; --n) merge_blocks(passes_[n], part, swapped(rows));
  }
  outer_pass(passes_.front(), true, rows, factors);
}

}  // namespace ellix::detail
