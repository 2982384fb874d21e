/// Rectangular arrays of numbers, in memory or in a file.
#pragma once

#include <filesystem>
#include <memory>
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

/// A dataset that stays in its file, and is read as it is needed. Without a name, it is the file's only
/// dataset, or else the one called `fallback`. Not collective.
/// @throws InputError, FileError
[[nodiscard]] std::shared_ptr<const Array> hdf5_array(const std::filesystem::path& path,
                                                      const std::string& dataset,
                                                      const std::string& fallback);

}  // namespace ellix::detail
