#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <utility>

#include "ellix/error.hpp"
#include "parallel/hdf5_file.hpp"
#include "problem/data/data_file.hpp"

namespace ellix::detail {
namespace {

class Hdf5Array final : public Array {
public:
  Hdf5Array(Hdf5File file, std::string dataset, const std::vector<Index>& shape)
      : Array(shape.size() >= 2 ? shape[shape.size() - 2] : 1, shape.back()),
        file_(std::move(file)),
        dataset_(std::move(dataset)),
        dimensions_(shape.size()) {}

  [[nodiscard]] std::span<const double> read(IndexRange rows, IndexRange columns,
                                             std::vector<double>& buffer) const override {
    const QuietHdf5 quiet;
    std::vector<IndexRange> block(dimensions_, {0, 1});
    block.insert(block.end(), {rows, columns});
    buffer = file_.read(dataset_, std::span(block).last(dimensions_), std::move(buffer));
    return buffer;
  }

private:
  Hdf5File file_;
  std::string dataset_;
  std::size_t dimensions_;
};

std::string choose_dataset(const Hdf5File& file, const DataRequest& request) {
  std::vector<std::string> names = file.array_names();
  std::vector<std::string> fields = names;
  std::erase_if(fields, [&](const std::string& name) { return file.is_scale(name); });
  std::string name = "/" + request.name;
  if (!request.dataset.empty()) {
    name = request.dataset;
  } else if (!file.is_array(name) && (fields.size() == 1 || names.size() == 1)) {
    name = fields.size() == 1 ? fields[0] : names[0];
  } else if (!file.is_array(name) && file.text("/", "ellix_version")) {
    name = "/u";
  }
  if (!file.is_array(name)) {
    names.resize(std::min<std::size_t>(names.size(), 20));
    throw InputError(fmt::format("{} has no dataset '{}'; set `dataset` to one of: {}", request.path.string(),
                                 name, fmt::join(names, ", ")));
  }
  if (!file.holds_numbers(name))
    throw InputError(
        fmt::format("the dataset '{}' of {} does not hold real numbers", name, request.path.string()));
  return name;
}

std::shared_ptr<const Array> transposed(const Array& array) {
  const auto values = std::make_shared<const std::vector<double>>(all_values(array));
  return raw_array({values, reinterpret_cast<const std::byte*>(values->data())},
                   {.big_endian = std::endian::native == std::endian::big,
                    .rows = array.columns(),
                    .columns = array.rows(),
                    .row_stride = sizeof(double),
                    .column_stride = array.columns() * Index{sizeof(double)}});
}

}  // namespace

DataFile read_hdf5(const DataRequest& request) {
  const QuietHdf5 quiet;
  Hdf5File file(request.path, Hdf5File::Mode::read, "cannot read " + request.path.string());
  const std::string name = choose_dataset(file, request);
  const std::vector<Index> shape = file.shape(name);
  const std::size_t dropped = std::max<std::size_t>(shape.size(), 2) - 2;
  const auto is_usable = [](Index size) { return size > 0 && size < Index{1} << 31U; };
  if (shape.empty() || !std::ranges::all_of(shape, is_usable) ||
      std::ranges::any_of(std::span(shape).first(dropped), [](Index size) { return size != 1; })) {
    throw InputError(fmt::format("the dataset '{}' of {} has the shape ({}); it must be (ny, nx) or (nx)",
                                 name, request.path.string(), fmt::join(shape, ", ")));
  }

  // The attributes are those of the CF conventions.
  DataFile data{.decoding = {.scale = file.number(name, "scale_factor").value_or(1),
                             .offset = file.number(name, "add_offset").value_or(0)}};
  for (const char* attribute : {"_FillValue", "missing_value"}) {
    if (const auto marker = file.number(name, attribute); marker && !std::isnan(*marker))
      data.decoding.missing.push_back(*marker);
  }
  bool swapped = false;
  for (std::size_t axis = 0; axis < shape.size() - dropped; ++axis) {
    const std::size_t dimension = shape.size() - 1 - axis;
    const std::optional<std::string> scale = file.scale_of(name, static_cast<unsigned>(dimension));
    if (!scale || shape[dimension] == 1 || !file.holds_numbers(*scale) ||
        file.shape(*scale) != std::vector{shape[dimension]})
      continue;
    data.positions[axis] = file.read(*scale, std::array{IndexRange{0, shape[dimension]}});
    const std::string label = std::filesystem::path(*scale).filename();
    const auto is_one_of = [&](std::initializer_list<std::string> names) {
      return std::ranges::find(names, label) != names.end();
    };
    swapped = swapped || (!request.axes[1].empty() && label != request.axes[axis] &&
                          (axis == 0 ? is_one_of({request.axes[1], "y", "lat", "latitude"})
                                     : is_one_of({request.axes[0], "x", "lon", "longitude"})));
  }
  data.values = std::make_shared<Hdf5Array>(std::move(file), name, shape);
  if (swapped) {
    data.values = transposed(*data.values);
    std::swap(data.positions[0], data.positions[1]);
  }
  for (const std::size_t axis : {0U, 1U}) {
    std::vector<double>& positions = data.positions[axis];
    if (positions.empty() || positions.front() < positions.back()) continue;
    std::ranges::reverse(positions);
    (axis == 0 ? data.decoding.reverse_columns : data.decoding.reverse_rows) = true;
  }
  return data;
}

}  // namespace ellix::detail
