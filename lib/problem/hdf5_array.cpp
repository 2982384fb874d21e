#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <array>
#include <utility>

#include "ellix/error.hpp"
#include "parallel/hdf5_file.hpp"
#include "problem/array.hpp"

namespace ellix::detail {
namespace {

class Hdf5Array final : public Array {
public:
  Hdf5Array(Hdf5File file, std::string dataset, const std::vector<Index>& shape)
      : Array(shape.size() == 2 ? shape[0] : 1, shape.back()),
        file_(std::move(file)),
        dataset_(std::move(dataset)),
        dimensions_(shape.size()) {}

  [[nodiscard]] std::span<const double> read(IndexRange rows, IndexRange columns,
                                             std::vector<double>& buffer) const override {
    const QuietHdf5 quiet;
    const std::array block{rows, columns};
    buffer = file_.read(dataset_, std::span(block).last(dimensions_), std::move(buffer));
    return buffer;
  }

private:
  Hdf5File file_;
  std::string dataset_;
  std::size_t dimensions_;
};

}  // namespace

std::shared_ptr<const Array> hdf5_array(const std::filesystem::path& path, const std::string& dataset,
                                        const std::string& fallback) {
  const QuietHdf5 quiet;
  Hdf5File file(path, Hdf5File::Mode::read, "cannot read " + path.string());
  std::vector<std::string> names = file.array_names();
  const std::string name = !dataset.empty() ? dataset : names.size() == 1 ? names[0] : "/" + fallback;
  if (!file.is_array(name)) {
    names.resize(std::min<std::size_t>(names.size(), 20));
    throw InputError(fmt::format("{} has no dataset '{}'; set `dataset` to one of: {}", path.string(), name,
                                 fmt::join(names, ", ")));
  }
  if (!file.holds_numbers(name)) {
    throw InputError(fmt::format("the dataset '{}' of {} does not hold real numbers", name, path.string()));
  }
  const std::vector<Index> shape = file.shape(name);
  const auto is_usable = [](Index size) { return size > 0 && size < Index{1} << 31U; };
  if (shape.empty() || shape.size() > 2 || !std::all_of(shape.begin(), shape.end(), is_usable)) {
    throw InputError(fmt::format("the dataset '{}' of {} has the shape ({}); it must be (ny, nx) or (nx)",
                                 name, path.string(), fmt::join(shape, ", ")));
  }
  return std::make_shared<Hdf5Array>(std::move(file), name, shape);
}

}  // namespace ellix::detail
