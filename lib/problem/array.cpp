#include "problem/array.hpp"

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

}  // namespace

std::shared_ptr<const Array> borrowed_array(Index rows, Index columns, std::span<const double> values) {
  return std::make_shared<MemoryArray>(rows, columns, values);
}

std::shared_ptr<const Array> owned_array(Index rows, Index columns, std::vector<double> values) {
  return std::make_shared<MemoryArray>(rows, columns, std::move(values));
}

}  // namespace ellix::detail
