/// Rectangular arrays of numbers, in memory or in a file.
#pragma once

#include <cstddef>
#include <filesystem>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "ellix/types.hpp"

namespace ellix::detail {

class Array {
public:
  Array(Index rows, Index columns) : rows_(rows), columns_(columns) {}
  virtual ~Array() = default;

  [[nodiscard]] Index rows() const noexcept { return rows_; }
  [[nodiscard]] Index columns() const noexcept { return columns_; }

  /// A block, row by row: in the array's own memory if it lies there in one piece, or else in `buffer`.
  /// @throws FileError, on this rank only.
  [[nodiscard]] virtual std::span<const double> read(IndexRange rows, IndexRange columns,
                                                     std::vector<double>& buffer) const = 0;

private:
  Index rows_;
  Index columns_;
};

[[nodiscard]] std::shared_ptr<const Array> borrowed_array(Index rows, Index columns,
                                                          std::span<const double> values);
[[nodiscard]] std::shared_ptr<const Array> owned_array(Index rows, Index columns, std::vector<double> values);

/// Numbers of any real type, at any strides.
struct RawLayout {
  enum class Kind { signed_integer, unsigned_integer, real };
  Kind kind = Kind::real;
  /// 1, 2, 4 or 8 bytes.
  Index width = 8;
  bool big_endian = false;
  Index rows = 0;
  Index columns = 0;
  /// In bytes.
  Index row_stride = 0;
  Index column_stride = 0;
};

/// `first` keeps the memory alive. Rows are converted as they are read.
[[nodiscard]] std::shared_ptr<const Array> raw_array(std::shared_ptr<const std::byte> first,
                                                     const RawLayout& layout);

/// How the values of a file differ from what they stand for.
struct Decoding {
  bool reverse_rows = false;
  bool reverse_columns = false;
  double scale = 1;
  double offset = 0;
  /// Stored values that mark a missing one, as NaN does; and what to use in its place.
  std::vector<double> missing{};
  std::optional<double> fill{};
};

[[nodiscard]] std::shared_ptr<const Array> decoded(std::shared_ptr<const Array> stored, Decoding decoding);

/// Row by row.
[[nodiscard]] std::vector<double> all_values(const Array& array);

}  // namespace ellix::detail
