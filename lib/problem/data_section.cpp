#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "ellix/error.hpp"
#include "formula/spelling.hpp"
#include "parallel/hdf5_file.hpp"
#include "problem/array_field.hpp"
#include "problem/csv.hpp"
#include "problem/sections.hpp"
#include "problem/text.hpp"

namespace ellix::detail {
namespace {

constexpr std::size_t largest_text_array = std::size_t{1} << 30U;

/// The nodes or the edges of `count` values that span an interval; none for a single value.
std::vector<double> even_positions(const Interval& interval, Index count, Centring centring) {
  if (count == 1) return {};
  const Index cells = centring == Centring::cells ? count : count - 1;
  std::vector<double> positions;
  for (Index i = 0; i <= cells; ++i) {
    positions.push_back(
        std::lerp(interval.low, interval.high, static_cast<double>(i) / static_cast<double>(cells)));
  }
  return positions;
}

}  // namespace

std::shared_ptr<const Array> Reading::array(const Setting& table, const Setting& file,
                                            const std::string& name) {
  std::string typed = file.text().text;
  std::error_code ignored;
  if (!std::filesystem::exists(folder / typed, ignored)) std::replace(typed.begin(), typed.end(), '\\', '/');
  const std::filesystem::path path = folder / typed;
  if (!std::filesystem::is_regular_file(path, ignored)) {
    throw FileError(fmt::format("{}: cannot read {}: there is no such file", file.value.place.label(),
                                formula::abridged(path.string())));
  }
  inputs.push_back(path);
  const Setting* dataset = table.find("dataset");
  if (is_hdf5_file(path)) {
    const std::string dataset_name = dataset != nullptr ? dataset->text().text : "";
    try {
      return hdf5_array(path, dataset_name, name);
    } catch (const InputError& error) {
      (dataset != nullptr ? *dataset : file).fail(error.what());
    }
  }
  const std::string bytes = read_bytes(path, largest_text_array + 1);
  if (dataset != nullptr || path.extension() == ".h5")
    throw FileError("cannot read " + path.string() + ": it is not an HDF5 file");
  if (bytes.size() > largest_text_array)
    file.fail("a text file of more than 1 GiB is too large; save the array as HDF5");
  const Setting* header = table.find("header");
  return parse_csv(std::make_shared<formula::Document>(
                       formula::Document{path.string(), decode_text(bytes, path.string())}),
                   header != nullptr ? std::optional(header->truth()) : std::nullopt);
}

Field read_data(Reading& reading, const Setting& entry, const Problem& problem) {
  if (entry.kind != Setting::Kind::text) entry.allow_only({"file", "dataset", "at", "header"});
  const Setting* file = entry.kind == Setting::Kind::text ? &entry : entry.find("file");
  if (file == nullptr) entry.key.fail("this array has no 'file'");
  const Setting* at = entry.find("at");
  const Centring centring =
      at != nullptr && at->choice({"nodes", "cells"}) == 1 ? Centring::cells : Centring::nodes;
  std::shared_ptr<const Array> values = reading.array(entry, *file, entry.key.text);

  if (!problem.y) {
    if (values->rows() > 1 && values->columns() > 1) {
      file->fail(fmt::format(
          "a 1D problem takes one row or one column of values, without positions, but this file has {} rows "
          "and {} columns{}",
          values->rows(), values->columns(),
          values->columns() == 2 ? "; if its commas are decimal commas, end each line with ';'" : ""));
    }
    std::vector<double> buffer;
    const std::span<const double> line = values->read({0, values->rows()}, {0, values->columns()}, buffer);
    values = owned_array(1, std::ssize(line), {line.begin(), line.end()});
  }
  std::vector<double> x = even_positions(problem.x, values->columns(), centring);
  std::vector<double> y = even_positions(problem.y.value_or(Interval{}), values->rows(), centring);
  return array_field(std::move(x), std::move(y), std::move(values), centring,
                     fmt::format("the array '{}' from {}", entry.key.text, reading.inputs.back().string()));
}

}  // namespace ellix::detail
