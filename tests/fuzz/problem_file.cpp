// A problem file, and after a form feed one override.
#include <algorithm>
#include <cstdint>
#include <string_view>

#include "ellix/error.hpp"
#include "formula/spelling.hpp"
#include "problem/sections.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  std::string input(reinterpret_cast<const char*>(data), size);
  // An input that may name a data file gets no path separators, so it stays in the fuzzer's scratch folder.
  const std::string lower = ellix::formula::lower_case(input);
  if (lower.find("file") != std::string::npos || lower.find("data") != std::string::npos) {
    std::replace_if(
        input.begin(), input.end(), [](char c) { return c == '/' || c == '\\'; }, '*');
  }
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
