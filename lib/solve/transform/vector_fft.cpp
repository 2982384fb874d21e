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

/// The doubles in the widest vector. Blocks of this length are finished side by side.
constexpr Index lanes = 8;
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

/// The butterfly of value(0), and of value(k) twiddle(k) for the others. Its results go to put(k, result).
template <std::size_t Radix, class Value, class Twiddle, class Put>
void twiddled_butterfly(Value value, Twiddle twiddle, Put put) {
  Points<Radix> points;  // NOLINT(cppcoreguidelines-pro-type-member-init)
  points[0] = value(0);
  unrolled<Radix - 1>([&](auto k) { points[k + 1] = value(Index{k} + 1) * twiddle(Index{k} + 1); });
  const Points<Radix> results = butterfly(points);
  unrolled<Radix>([&](auto k) { put(Index{k}, results[k]); });
}

/// Splits one block. Its parts begin `distance` apart in `out`.
template <std::size_t Radix>
void split_block(In in, const Complex* powers, Index part, Out out, Index distance) {
  std::array<Complex, Radix> twiddles;  // NOLINT(cppcoreguidelines-pro-type-member-init)
  unrolled<Radix - 1>([&](auto k) { twiddles[k] = powers[k]; });
  for (Index first = 0; first < part; first += lanes) {
    for_each_lane({0, lanes}, [&](Index lane) {
      const Index i = first + lane;
      twiddled_butterfly<Radix>([&](Index k) { return load(in, k * part + i); },
                                [&](Index k) { return twiddles.data()[k - 1]; },
                                [&](Index k, Complex z) { store(out, k * distance + i, z); });
    });
  }
}

ELLIX_VECTORISED void split_blocks(const Pass& pass, IndexRange blocks, const In in, const Out out) {
  const Index length = pass.length, part = length / pass.radix;
  const auto loop = [&]<std::size_t Radix>() {
    const Complex* twiddles = pass.twiddles.data();
    for (Index n = blocks.begin; n < blocks.end; ++n)
      split_block<Radix>(in + n * length, twiddles + n * Index{Radix - 1}, part, out + n * length, part);
  };
  if (pass.radix == 4) return loop.operator()<4>();
  if (pass.radix == 2) return loop.operator()<2>();
  pass.radix == 3 ? loop.operator()<3>() : loop.operator()<5>();
}

/// The pass that leaves blocks of one vector, each at the place of its lowest frequency.
ELLIX_VECTORISED void split_and_sort(const Pass& pass, IndexRange blocks, const In in, const Out out) {
  const Index distance = std::ssize(pass.frequencies) * lanes;
  const Complex* twiddles = pass.twiddles.data();
  const Index* frequencies = pass.frequencies.data();
  for (Index n = blocks.begin; n < blocks.end; ++n)
    split_block<4>(in + 4 * lanes * n, twiddles + 3 * n, lanes, out + lanes * frequencies[n], distance);
}

ELLIX_VECTORISED void finish(const In in, const In twiddles, Index blocks, const Out out) {
  for_each_lane({0, blocks}, [&](Index n) {
    twiddled_butterfly<lanes>([&](Index k) { return load(in, lanes * n + k); },
                              [&](Index k) { return load(twiddles, (k - 1) * (blocks + lanes) + n); },
                              [&](Index k, Complex z) { store(out, k * blocks + n, z); });
  });
}

Index odd_part(Index size) { return size >> std::countr_zero(static_cast<std::size_t>(size)); }

}  // namespace

bool VectorFft::takes(Index size) {
  return size >= shortest && odd_part(size) <= 5 && size % (4 * lanes) == 0;
}

VectorFft::VectorFft(Index size)
    : size_(size), work_(size), sorted_(size), last_twiddles_(size + lanes * lanes) {
  std::vector<Index> frequencies{0};
  for (Index length = size; length > lanes; length /= passes_.back().radix) {
    const bool power_of_four = std::countr_zero(static_cast<std::size_t>(length / lanes)) % 2 == 0;
    const Index radix = odd_part(length) > 1 ? odd_part(length) : (power_of_four ? 4 : 2);
    Pass& pass = passes_.emplace_back(Pass{radix, length, {}, std::exchange(frequencies, {})});
    for (const Index frequency : pass.frequencies) {
      for (Index k = 0; k < radix; ++k) {
        if (k > 0) pass.twiddles.push_back(root_of_unity(k * frequency * (length / radix), size));
        frequencies.push_back(frequency + k * (size / length));
      }
    }
  }
  const Index blocks = size / lanes;
  for (Index k = 1; k < lanes; ++k) {
    for (Index n = 0; n < blocks; ++n)
      store(last_twiddles_.rows(), (k - 1) * (blocks + lanes) + n, root_of_unity(k * n, size));
  }
}

// Each part of the first pass goes through all the others while it is in the cache.
void VectorFft::run(In in, Out out) {
  const Out work = work_.rows();
  split_blocks(passes_.front(), {0, 1}, in, work);
  const Index part = passes_[1].length;
  for (Index first = 0; first < size_; first += part) {
    const auto blocks = [&](const Pass& pass) {
      return IndexRange{first / pass.length, (first + part) / pass.length};
    };
    for (std::size_t n = 1; n + 1 < passes_.size(); ++n)
      split_blocks(passes_[n], blocks(passes_[n]), work, work);
    split_and_sort(passes_.back(), blocks(passes_.back()), work, sorted_.rows());
  }
  finish(sorted_.rows(), last_twiddles_.rows(), size_ / lanes, out);
}

}  // namespace ellix::detail
