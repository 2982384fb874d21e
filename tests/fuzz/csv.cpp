// A data file, in any encoding.
#include "problem/csv.hpp"

#include <cstdint>
#include <cstdlib>

#include "ellix/error.hpp"
#include "problem/text.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace ellix;
  try {
    const std::string text = detail::decode_text({reinterpret_cast<const char*>(data), size}, "data");
    const auto array =
        detail::parse_csv(std::make_shared<formula::Document>(formula::Document{"data", text}));
    if (array->rows() < 1 || array->columns() < 1) std::abort();
    std::vector<double> buffer;
    static_cast<void>(array->read({0, array->rows()}, {0, array->columns()}, buffer));
  } catch (const InputError&) {
    return 0;
  }
  return 0;
}
