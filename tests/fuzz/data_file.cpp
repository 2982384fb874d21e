// A data file, in any format but HDF5.
#include "problem/data/data_file.hpp"

#include <cstdint>
#include <cstdlib>

#include "ellix/error.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace ellix;
  try {
    const detail::Bytes bytes{{std::shared_ptr<void>(), reinterpret_cast<const std::byte*>(data)},
                              static_cast<Index>(size)};
    const detail::DataFile file =
        detail::parse_data_file(bytes, {.path = "data", .axes = {"x", size % 2 == 0 ? "y" : ""}});
    const auto array = detail::decoded(file.values, file.decoding);
    if (array->rows() < 1 || array->columns() < 1) std::abort();
    std::vector<double> buffer;
    static_cast<void>(array->read({array->rows() - 1, array->rows()}, {0, array->columns()}, buffer));
  } catch (const InputError&) {
    return 0;
  }
  return 0;
}
