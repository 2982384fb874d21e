#include "problem/array.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstring>
#include <utility>

namespace ellix::detail {
namespace {

class MemoryArray final : public Array {
public:
  MemoryArray(Index rows, Index columns, std::span<const double> values)
      : Array(rows, columns), values_(values) {}
  MemoryArray(Index rows, Index columns, std::vector<double>&& values)
      : Array(rows, columns), owned_(std::move(values)), values_(owned_) {}

  [[nodiscard]] std::span<const double> read(IndexRange rows, IndexRange columns,
                                             std::vector<double>& buffer) const override {
    const auto part_of = [&](Index row) {
      return values_.subspan(static_cast<std::size_t>(row * this->columns() + columns.begin),
                             static_cast<std::size_t>(columns.size()));
    };
    if (rows.size() == 1) return part_of(rows.begin);
    buffer.clear();
    for (Index row = rows.begin; row < rows.end; ++row) {
      const std::span<const double> part = part_of(row);
      buffer.insert(buffer.end(), part.begin(), part.end());
    }
    return buffer;
  }

private:
  std::vector<double> owned_;
  std::span<const double> values_;
};

/// IEEE 754 half precision, which C++20 has no type for.
struct Half {
  std::uint16_t bits;

  explicit operator double() const {
    const int exponent = bits >> 10 & 31;
    const int fraction = bits & 1023;
    const double size = exponent == 31  ? (fraction == 0 ? HUGE_VAL : std::nan(""))
                        : exponent == 0 ? std::ldexp(fraction, -24)
                                        : std::ldexp(fraction + 1024, exponent - 25);
    return bits >> 15 != 0 ? -size : size;
  }
};

template <class T>
void convert(const std::byte* from, Index stride, bool swapped, std::span<double> to) {
  for (double& value : to) {
    std::array<std::byte, sizeof(T)> bytes{};
    std::memcpy(bytes.data(), from, sizeof(T));
    if (swapped) std::reverse(bytes.begin(), bytes.end());
    value = static_cast<double>(std::bit_cast<T>(bytes));
    from += stride;
  }
}

class RawArray final : public Array {
public:
  RawArray(std::shared_ptr<const std::byte> first, const RawLayout& layout)
      : Array(layout.rows, layout.columns), first_(std::move(first)), layout_(layout) {}

  [[nodiscard]] std::span<const double> read(IndexRange rows, IndexRange columns,
                                             std::vector<double>& buffer) const override {
    constexpr std::array<std::array<decltype(&convert<double>), 4>, 3> converters{
        {{convert<std::int8_t>, convert<std::int16_t>, convert<std::int32_t>, convert<std::int64_t>},
         {convert<std::uint8_t>, convert<std::uint16_t>, convert<std::uint32_t>, convert<std::uint64_t>},
         {convert<std::uint8_t>, convert<Half>, convert<float>, convert<double>}}};
    const auto start = [&](Index row) {
      return first_.get() + row * layout_.row_stride + columns.begin * layout_.column_stride;
    };
    const auto count = static_cast<std::size_t>(columns.size());
    const bool swapped = layout_.big_endian != (std::endian::native == std::endian::big);
    const bool plain =
        layout_.kind == RawLayout::Kind::real && layout_.width == 8 && layout_.column_stride == 8 && !swapped;
    if (plain && rows.size() == 1 &&
        reinterpret_cast<std::uintptr_t>(start(rows.begin)) % alignof(double) == 0)
      return {reinterpret_cast<const double*>(start(rows.begin)), count};
    buffer.resize(static_cast<std::size_t>(rows.size()) * count);
    const auto converter =
        converters.at(static_cast<std::size_t>(layout_.kind))
            .at(static_cast<std::size_t>(std::countr_zero(static_cast<unsigned>(layout_.width))));
    for (Index row = rows.begin; row < rows.end; ++row)
      converter(start(row), layout_.column_stride, swapped,
                {buffer.data() + (row - rows.begin) * columns.size(), count});
    return buffer;
  }

private:
  std::shared_ptr<const std::byte> first_;
  RawLayout layout_;
};

class DecodedArray final : public Array {
public:
  DecodedArray(std::shared_ptr<const Array> stored, Decoding decoding)
      : Array(stored->rows(), stored->columns()), stored_(std::move(stored)), how_(std::move(decoding)) {}

  [[nodiscard]] std::span<const double> read(IndexRange rows, IndexRange columns,
                                             std::vector<double>& buffer) const override {
    const auto mirrored = [](IndexRange range, Index size, bool reverse) {
      return reverse ? IndexRange{size - range.end, size - range.begin} : range;
    };
    const std::span<const double> block =
        stored_->read(mirrored(rows, this->rows(), how_.reverse_rows),
                      mirrored(columns, this->columns(), how_.reverse_columns), buffer);
    const bool changes = how_.scale != 1 || how_.offset != 0 || how_.fill || !how_.missing.empty();
    if (!changes && !how_.reverse_columns && rows.size() == 1) return block;
    if (block.data() != buffer.data()) buffer.assign(block.begin(), block.end());
    // Reversing the whole block reverses both axes.
    if (how_.reverse_rows) std::reverse(buffer.begin(), buffer.end());
    for (Index row = 0; row < rows.size() && how_.reverse_rows != how_.reverse_columns; ++row)
      std::reverse(buffer.begin() + row * columns.size(), buffer.begin() + (row + 1) * columns.size());
    for (double& value : buffer) {
      const bool missing = std::isnan(value) || std::ranges::find(how_.missing, value) != how_.missing.end();
      value = missing ? how_.fill.value_or(std::nan("")) : how_.scale * value + how_.offset;
    }
    return buffer;
  }

private:
  std::shared_ptr<const Array> stored_;
  Decoding how_;
};

}  // namespace

std::shared_ptr<const Array> raw_array(std::shared_ptr<const std::byte> first, const RawLayout& layout) {
  return std::make_shared<RawArray>(std::move(first), layout);
}

std::shared_ptr<const Array> decoded(std::shared_ptr<const Array> stored, Decoding decoding) {
  const bool as_stored = !decoding.reverse_rows && !decoding.reverse_columns && decoding.scale == 1 &&
                         decoding.offset == 0 && !decoding.fill && decoding.missing.empty();
  if (as_stored) return stored;
  return std::make_shared<DecodedArray>(std::move(stored), std::move(decoding));
}

std::vector<double> all_values(const Array& array) {
  std::vector<double> buffer;
  const std::span<const double> values = array.read({0, array.rows()}, {0, array.columns()}, buffer);
  return {values.begin(), values.end()};
}

std::shared_ptr<const Array> borrowed_array(Index rows, Index columns, std::span<const double> values) {
  return std::make_shared<MemoryArray>(rows, columns, values);
}

std::shared_ptr<const Array> owned_array(Index rows, Index columns, std::vector<double> values) {
  return std::make_shared<MemoryArray>(rows, columns, std::move(values));
}

}  // namespace ellix::detail
