// A problem file, and after a form feed one override.
#include <algorithm>
#include <cstdint>
#include <string_view>

#include "ellix/error.hpp"
#include "problem/sections.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  std::string input(reinterpret_cast<const char*>(data), size);
  // This keeps the paths of data files inside the scratch folder that the fuzzer runs in.
  std::replace(input.begin(), input.end(), '/', '*');
  const std::size_t split = input.find('\f');
  std::vector<std::string> overrides;
  if (split != std::string::npos) overrides.push_back(input.substr(split + 1));
  try {
    static_cast<void>(ellix::detail::interpret(std::string_view(input).substr(0, split), {}, overrides));
  } catch (const ellix::Error&) {
    return 0;
  }
  return 0;
}
